"""Where mixcal keeps what outlives a command."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_VARIABLE = "MIXCAL_HOME"


def home() -> Path:
    """The folder of calibrations, the user's components and each rig's state."""
    return Path(os.environ.get(_VARIABLE) or Path.home() / ".mixcal")


@contextmanager
def temporary_home() -> Iterator[None]:
    """Give this process, and those it starts, an empty home for a while."""
    before = os.environ.get(_VARIABLE, "")
    with tempfile.TemporaryDirectory(prefix="mixcal-") as folder:
        os.environ[_VARIABLE] = folder
        try:
            yield
        finally:
            os.environ[_VARIABLE] = before
