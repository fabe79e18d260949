"""Writing a file whole or not at all."""

import os
import secrets
from pathlib import Path

from mixcal.errors import Failure
from mixthermo.errors import InputError

SQLITE_MAGIC = b"SQLite format 3\0"


def check_output(path: Path, *, overwrite: bool = False) -> None:
    """Refuse a path that cannot or must not be written. Call it before any long work."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    if not path.exists():
        return
    with path.open("rb") as existing:
        if existing.read(len(SQLITE_MAGIC)) == SQLITE_MAGIC:
            raise InputError(f"{path}: a run file exists here and is never overwritten")
    if not overwrite:
        raise InputError(f"{path}: the file exists; choose another name or remove it")


def write_whole(path: Path, content: str | bytes, *, overwrite: bool = False) -> None:
    """Write beside `path` and rename, so that a failure leaves no half-written file."""
    check_output(path, overwrite=overwrite)
    draft = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise Failure(f"{path}: could not be written: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)
