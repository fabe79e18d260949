"""The files of data in a folder or an archive. Nothing is unpacked to disk."""

import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

from mixcal.formats.files import MAX_FILE_BYTES, MB
from mixthermo.errors import InputError

_ARCHIVES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_DATA = (".xml", ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError)

Member = tuple[str, bytes | InputError | None]
"""A name, and the content; or why it cannot be read; or None for another kind of file."""


def is_archive(name: str) -> bool:
    return name.lower().endswith(_ARCHIVES)


def is_collection(path: Path) -> bool:
    return path.is_dir() or is_archive(path.name)


def files_in(root: Path) -> Iterator[tuple[str, int, int]]:
    """Each file's name within `root`, its size, and when it changed. Hidden ones are left out.

    An archive is its own one file, with the name "".
    """
    if not root.is_dir():
        try:
            facts = root.stat()
        except OSError as error:
            raise InputError(f"{root}: cannot be read: {error.strerror}") from None
        yield "", facts.st_size, facts.st_mtime_ns
        return
    waiting = [""]
    while waiting:
        folder = waiting.pop()
        try:
            entries = [each for each in os.scandir(root / folder) if each.name[0] != "."]
        except OSError as error:
            raise InputError(f"{root / folder}: cannot be read: {error.strerror}") from None
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                waiting.append(f"{folder}{entry.name}/")
            elif entry.is_file():
                facts = entry.stat()
                yield folder + entry.name, facts.st_size, facts.st_mtime_ns


def members(path: Path, advance: Callable[[int], None]) -> Iterator[Member]:
    """A plain file under the name "", or each file of an archive.

    `advance` is told how many bytes of `path` are done. Damage ends the list with an error.
    """
    try:
        with path.open("rb") as file:
            if not is_archive(path.name):
                yield "", _content(path.name, lambda: file)
                return
            for member in _zipped(file) if path.suffix.lower() == ".zip" else _tarred(file):
                yield member
                advance(file.tell())
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or error
        yield "", InputError(f"cannot be read to its end: {cause}")


def _zipped(file: IO[bytes]) -> Iterator[Member]:
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            if not member.is_dir():
                try:
                    yield member.filename, _content(member.filename, partial(archive.open, member))
                except (*_DAMAGE, RuntimeError) as error:  # The last is for a password.
                    yield member.filename, InputError(f"cannot be unpacked: {error}")


def _tarred(file: IO[bytes]) -> Iterator[Member]:
    with tarfile.open(fileobj=file, mode="r|*") as archive:
        while member := archive.next():
            if member.isfile():
                yield member.name, _content(member.name, partial(archive.extractfile, member))
            archive.members.clear()  # type: ignore[attr-defined]  # It would keep them all.


def _content(name: str, opened: Callable[[], IO[bytes] | None]) -> bytes | InputError | None:
    if not name.lower().endswith(_DATA) or name.rpartition("/")[2].startswith("."):
        return None
    file = opened()
    content = file.read(MAX_FILE_BYTES + 1) if file else b""
    if len(content) > MAX_FILE_BYTES:
        return InputError(f"larger than the limit of {MAX_FILE_BYTES // MB} MB")
    return content
