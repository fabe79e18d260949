"""Locks that the operating system releases, however their holder ends."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mixcal.errors import Failure


class Held(Failure):
    """Another process holds the lock."""


@contextmanager
def locked(path: Path, refusal: str) -> Iterator[None]:
    """Hold the lock file `path`, or raise Held(refusal) at once."""
    import fcntl  # not on Windows, where the analysis commands must still import this package

    while True:
        with path.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Held(refusal) from None
            # The last holder may have removed the file between our opening and locking it.
            if os.fstat(file.fileno()).st_nlink:
                try:
                    yield
                finally:
                    path.unlink(missing_ok=True)
                return
