"""The sheets of an xlsx workbook as rows of cells."""

import io
import re
import zipfile
import zlib
from typing import Any

from mixcal.formats.files import MAX_CELLS, MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS, MAX_TABLES, MB
from mixcal.formats.tables.grid import Grid, tidy_row
from mixcal.formats.tables.numerals import ambiguous_mark
from mixthermo.errors import InputError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
WORKBOOK_SIGNATURES = (_ZIP, _OLD_EXCEL)
# The column and row of each cell that is more than a format.
_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br\s*=\s*["']([A-Za-z]*+)(\d*+)[^<>]*+(?<!/)>""")
_CELL_WITHOUT_ADDRESS = re.compile(rb"[<:]c(?=[\s>])(?![^<>]*?\br\s*=)")
_ROW = re.compile(rb"""[<:]row\b(?:[^<>]*?\br\s*=\s*["'](\d+))?""")
_STRING_COUNT = re.compile(rb"""uniqueCount\s*=\s*["']\d{8}""")
_MAX_TEXT_BYTES = 100 * MB


def sheet_grids(content: bytes, place: str, sheet: str | None) -> list[Grid]:
    """Every sheet, or the one that has the name or number `sheet`."""
    from python_calamine import CalamineError, CalamineWorkbook

    _check_package(content, place)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = _chosen(book.sheet_names, sheet, place)
        grids, size = [], 0
        for name in names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            size += sum(map(len, rows))
            if size > MAX_CELLS:
                raise InputError(f"{place}: more than the limit of {MAX_CELLS} cells")
            grids.append(_grid(rows, f"{place}, sheet {name}" if len(names) > 1 else place))
    except (CalamineError, OSError, OverflowError) as error:
        raise InputError(f"{place}: the workbook is damaged: {error}") from error
    except BaseException as error:
        # A panic in the Rust library arrives as a class that cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{place}: the workbook is damaged") from error
    return grids


def _check_package(content: bytes, place: str) -> None:
    """Refuse what would swell in memory: the library unpacks all, and fills every gap."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            parts = package.infolist()
            if "xl/workbook.xml" not in package.namelist():
                raise zipfile.BadZipFile
            if len(parts) > 2 * MAX_TABLES or sum(p.file_size for p in parts) > MAX_FILE_BYTES:
                raise InputError(
                    f"{place}: unpacks to more than the limit of {MAX_FILE_BYTES // MB} MB "
                    f"or {MAX_TABLES} sheets"
                )
            # Reading stops at the stated size, and then fails if that was untrue.
            unpacked = [package.open(part).read(part.file_size + 1) for part in parts]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{place}: not an xlsx workbook, or a damaged or locked one; save it as .xlsx or CSV"
        ) from error
    for xml in unpacked:
        _check_extent(xml, place)
    _check_shared_texts(unpacked, place)


def _check_extent(xml: bytes, place: str) -> None:
    cells = _FILLED_CELL.findall(xml)
    rows = max((int(number[:9] or 0) for number in {number for _, number in cells}), default=0)
    columns = max(map(_column_number, {letters for letters, _ in cells}), default=0)
    if _CELL_WITHOUT_ADDRESS.search(xml):
        # Each of these follows the one before it.
        parts = _ROW.split(xml, MAX_ROWS + 1)
        rows = max(rows, len(parts) // 2, *(int(number[:9]) for number in parts[1::2] if number))
        columns += max(len(_CELL_WITHOUT_ADDRESS.findall(row)) for row in parts[::2])
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{place}: a sheet reaches row {rows} and column {columns}, beyond the limit of "
            f"{MAX_ROWS} rows, {MAX_COLUMNS} columns or {MAX_CELLS} cells"
        )


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:4].upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _check_shared_texts(unpacked: list[bytes], place: str) -> None:
    """A text is stored once, but copied into every cell that shows it."""
    tables = [xml for xml in unpacked if re.search(rb"[<:]sst\b", xml[:2000])]
    longest = max((len(text) for xml in tables for text in xml.split(b"si>")[1:]), default=0)
    uses = sum(xml.count(b'"s"') + xml.count(b"'s'") for xml in unpacked)
    if longest * uses > _MAX_TEXT_BYTES or any(map(_STRING_COUNT.search, tables)):
        raise InputError(f"{place}: its texts may pass the limit of {_MAX_TEXT_BYTES // MB} MB")


def _chosen(names: list[str], sheet: str | None, place: str) -> list[str]:
    if len(names) > MAX_TABLES:
        raise InputError(f"{place}: more than the limit of {MAX_TABLES} sheets")
    if sheet is None:
        return names
    found = [name for name in names if name.casefold() == sheet.casefold()]
    found = found or [name for number, name in enumerate(names, 1) if str(number) == sheet]
    if not found:
        raise InputError(f"{place}: no sheet {sheet!r}; there is {', '.join(names[:20])}")
    return found[:1]


def _grid(rows: list[list[Any]], place: str) -> Grid:
    tidy = (tidy_row(n, list(map(_text, cells)), place) for n, cells in enumerate(rows, 1))
    return Grid(place, [row for row in tidy if row.cells])


def _text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # A cell that holds the number 1.234 is not ambiguous, as the text "1.234" would be.
    return text + "0" if ambiguous_mark(text) else text
