"""The sheets of an xlsx workbook."""

import io
import re
import zipfile
from collections import Counter
from html import unescape

from mixcal.formats.files import MAX_ROWS, MAX_TEXT_BYTES
from mixcal.formats.tables.sheets import (
    Choose,
    Sheet,
    cell_text,
    check_extent,
    check_total,
    per_cent,
    raised,
    shows_per_cent,
    too_much_text,
)
from mixthermo.errors import InputError

# The column and row of each cell that is more than a format.
_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br\s*=\s*["']([A-Za-z]*+)(\d*+)[^<>]*+(?<!/)>""")
_CELL_WITHOUT_ADDRESS = re.compile(rb"[<:]c(?=[\s>])(?![^<>]*?\br\s*=)")
_ROW = re.compile(rb"""[<:]row\b(?:[^<>]*?\br\s*=\s*["'](\d+))?""")
_STRING_COUNT = re.compile(rb"""uniqueCount\s*=\s*["']\d{8}""")
_CELL = re.compile(
    rb"<(?P<prefix>(?:\w{1,9}:)?)c(?P<attributes>\s[^<>]*+)(?<!/)>"
    rb"(?:\s*+<(?P=prefix)f\b[^<>]*+(?:(?<=/)>|>[^<>]*+</(?P=prefix)f>))?"
    rb"\s*+<(?P=prefix)v>(?P<value>[^<>]*+)"
)
_SHARED_TEXT = re.compile(rb"""\bt\s*=\s*["']s["'][^<>]*+>\s*+<(?:\w{1,9}:)?v>\s*+(\d{1,9})\s*+<""")
_SUPERSCRIPT = re.compile(
    rb"""(val\s*=\s*["']superscript["'][^<>]*+>(?:\s*+<[^<>]*+>){0,12}?\s*+<(?:\w{1,9}:)?t\b[^<>]*+>)"""
    rb"([^<>&]*+)"
)
_BUILT_IN_PER_CENT = {b"9", b"10"}


def xlsx_sheets(content: bytes, parts: dict[str, bytes], place: str, choose: Choose) -> list[Sheet]:
    """`parts` is the package `content`, unpacked."""
    from python_calamine import CalamineError, CalamineWorkbook

    # Refuse what would swell in memory: the library unpacks all, and fills every gap.
    for xml in parts.values():
        _check_extent(xml, place)
    _check_shared_texts(list(parts.values()), place)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_as_shown(parts) or content))
        sheets, cells = [], 0
        for name in choose(book.sheet_names):
            sheet = book.get_sheet_by_name(name)
            rows = sheet.to_python(skip_empty_area=False)
            check_total(cells := cells + sum(map(len, rows)), place)
            merged = [(top, end, left) for (top, left), (end, _) in sheet.merged_cell_ranges or ()]
            sheets.append(Sheet(name, [list(map(cell_text, row)) for row in rows], merged))
    except (CalamineError, OSError, OverflowError) as error:
        raise InputError(f"{place}: the workbook is damaged: {error}") from error
    except BaseException as error:
        # A panic in the Rust library arrives as a class that cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{place}: the workbook is damaged") from error
    return sheets


def _as_shown(parts: dict[str, bytes]) -> bytes | None:
    """The package with per cent, superscripts and errors as text, which the library would drop.

    None if it has none of these.
    """
    styles = _per_cent_styles(parts.get("xl/styles.xml", b""))

    def cell(found: re.Match[bytes]) -> bytes:
        attributes, value = found["attributes"], found["value"]
        kind = _attribute(attributes, b"t") or b"n"
        if kind == b"n" and (_attribute(attributes, b"s") or b"0") in styles:
            try:
                value = per_cent(float(value)).encode()
            except ValueError:
                return found[0]
        elif kind != b"e":
            return found[0]
        attributes = re.sub(rb"""\st\s*=\s*["']\w*["']""", b"", attributes)
        return b'<%sc%s t="str"><%sv>%s' % (found["prefix"], attributes, found["prefix"], value)

    def superscript(found: re.Match[bytes]) -> bytes:
        return found[1] + raised(found[2].decode(errors="replace")).encode()

    shown = dict(parts)
    for name, xml in parts.items():
        if b"superscript" in xml:
            shown[name] = _SUPERSCRIPT.sub(superscript, xml)
        if name.startswith("xl/worksheets/") and (styles or b't="e"' in xml):
            shown[name] = _CELL.sub(cell, shown[name])
    if shown == parts:
        return None
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as package:
        for name, xml in shown.items():
            package.writestr(zipfile.ZipInfo(name), xml)
    return content.getvalue()


def _per_cent_styles(styles: bytes) -> set[bytes]:
    """The numbers of the styles that show a number in per cent."""
    formats = set(_BUILT_IN_PER_CENT)
    for tag in re.findall(rb"[<:]numFmt\s[^<]*+", styles):
        if shows_per_cent(unescape(_attribute(tag, b"formatCode").decode(errors="replace"))):
            formats.add(_attribute(tag, b"numFmtId"))
    of_cells = b"".join(styles.split(b"cellXfs")[1:2])
    tags = re.findall(rb"[<:]xf\b[^<>]*+", of_cells)
    return {b"%d" % n for n, tag in enumerate(tags) if _attribute(tag, b"numFmtId") in formats}


def _attribute(tag: bytes, name: bytes) -> bytes:
    found = re.search(rb"""\s%s\s*=\s*(["'])(.*?)\1""" % name, tag[:1000])
    return found[2] if found else b""


def _check_extent(xml: bytes, place: str) -> None:
    cells = _FILLED_CELL.findall(xml)
    rows = max((int(number[:9] or 0) for number in {number for _, number in cells}), default=0)
    columns = max(map(_column_number, {letters for letters, _ in cells}), default=0)
    if _CELL_WITHOUT_ADDRESS.search(xml):
        # Each of these follows the one before it.
        parts = _ROW.split(xml, MAX_ROWS + 1)
        rows = max(rows, len(parts) // 2, *(int(number[:9]) for number in parts[1::2] if number))
        columns += max(len(_CELL_WITHOUT_ADDRESS.findall(row)) for row in parts[::2])
    check_extent(rows, columns, place)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:4].upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _check_shared_texts(unpacked: list[bytes], place: str) -> None:
    """A text is stored once, but copied into every cell that shows it."""
    tables = [xml for xml in unpacked if re.search(rb"[<:]sst\b", xml[:2000])]
    sizes = [len(text) for xml in tables for text in re.split(rb"<(?:\w{1,9}:)?si\b", xml)[1:]]
    uses = Counter(int(number) for xml in unpacked for number in _SHARED_TEXT.findall(xml))
    # A use that is written in an unusual way counts as one of the longest text.
    unclear = sum(xml.count(b'"s"') + xml.count(b"'s'") for xml in unpacked) - uses.total()
    size = sum(sizes[number] * count for number, count in uses.items() if number < len(sizes))
    size += unclear * max(sizes, default=0)
    if size > MAX_TEXT_BYTES or any(map(_STRING_COUNT.search, tables)):
        raise too_much_text(place)
