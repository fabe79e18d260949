"""The sheets of an xlsx, xls or ods workbook as rows of cells, each as the sheet shows it."""

import io
import zipfile
import zlib

from mixcal.formats.files import MAX_FILE_BYTES, MAX_TABLES, MB
from mixcal.formats.tables.grid import Grid, tidy_row
from mixcal.formats.tables.numerals import is_value
from mixcal.formats.tables.sheets import Sheet, ods_sheets, xls_sheets
from mixcal.formats.tables.xlsx import xlsx_sheets
from mixthermo.errors import InputError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
WORKBOOK_SIGNATURES = (_ZIP, _OLD_EXCEL)


def sheet_grids(content: bytes, place: str, sheet: str | None) -> list[Grid]:
    """Every sheet, or the one that has the name or number `sheet`."""

    def choose(names: list[str]) -> list[str]:
        return _chosen(names, sheet, place)

    if content.startswith(_OLD_EXCEL):
        sheets = xls_sheets(content, place, choose)
    elif "xl/workbook.xml" in (parts := _unpacked(content, place)):
        sheets = xlsx_sheets(content, parts, place, choose)
    else:
        sheets = ods_sheets(parts["content.xml"], place, choose)
    several = len(sheets) > 1
    return [_grid(each, f"{place}, sheet {each.name}" if several else place) for each in sheets]


def _unpacked(content: bytes, place: str) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            parts = package.infolist()
            if not {"xl/workbook.xml", "content.xml"} & set(package.namelist()):
                raise zipfile.BadZipFile
            if len(parts) > 2 * MAX_TABLES or sum(p.file_size for p in parts) > MAX_FILE_BYTES:
                raise InputError(
                    f"{place}: unpacks to more than the limit of {MAX_FILE_BYTES // MB} MB "
                    f"or {MAX_TABLES} sheets"
                )
            if len(set(package.namelist())) < len(parts):
                raise zipfile.BadZipFile
            # Reading stops at the stated size, and then fails if that was untrue.
            return {p.filename: package.open(p).read(p.file_size + 1) for p in parts}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{place}: not a workbook, or a damaged or locked one; save it as .xlsx or CSV"
        ) from error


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


def _grid(sheet: Sheet, place: str) -> Grid:
    rows, filled = sheet.rows, set()
    # A cell that is merged down over rows of numbers holds for each of them.
    for top, bottom, column in sheet.merged_down:
        if top < len(rows) and column < len(rows[top]) and any(map(is_value, rows[top])):
            for index in range(top + 1, min(bottom + 1, len(rows))):
                if (index, column) in filled:
                    break
                filled.add((index, column))
                if any(rows[index]):
                    rows[index] += [""] * (column + 1 - len(rows[index]))
                    rows[index][column] = rows[top][column]
    tidy = (tidy_row(number, cells, place) for number, cells in enumerate(rows, 1))
    return Grid(place, [row for row in tidy if row.cells], sheet=sheet.name)
