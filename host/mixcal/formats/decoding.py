"""From a path to bytes, and from bytes to text, whichever program saved them."""

import codecs
import re
from pathlib import Path

from mixcal.formats.limits import MAX_FILE_BYTES, MB
from mixthermo.errors import InputError

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY = re.compile(r"[\x00-\x08]")


def read_bytes(path: Path, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        with path.open("rb") as file:
            content = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if len(content) > limit_bytes:
        raise InputError(f"{path}: larger than the limit of {limit_bytes // MB} MB")
    return content


def decode_text(content: bytes, place: str) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with every line ending in \\n."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if _BINARY.search(text):
            break
        # DOS programs end a file with Ctrl-Z; joined files have a byte-order mark at each joint.
        text = text.rstrip("\x1a").replace("\ufeff", "")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{place}: not text in UTF-8, UTF-16 or Windows-1252")


def _likely_encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    # Without a mark, UTF-16 shows by the zero beside each Latin letter or digit.
    start = content[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return (encoding,)
    return ("utf-8", "cp1252")
