"""A sheet's cells as text, and the readers of xls and ods.

A cell's format can change what it means: 0.1 shown as 10 %, or a raised 1 after -412. Calamine,
which reads xlsx, tells neither, so these two formats are read without it.
"""

import io
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from mixcal.formats.files import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_TEXT_BYTES, MB
from mixcal.formats.markup import parse_xml
from mixcal.formats.tables.numerals import ambiguous_mark
from mixthermo.errors import InputError

Choose = Callable[[list[str]], list[str]]
"""From the names of all sheets, those to read."""

_RAISED = str.maketrans("0123456789-−+abcdefgh", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁺ᵃᵇᶜᵈᵉᶠᵍʰ")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_TABLE, _OFFICE, _TEXT, _STYLE = (_ODS % part for part in ("table", "office", "text", "style"))


class Sheet(NamedTuple):
    name: str
    rows: list[list[str]]
    merged_down: list[tuple[int, int, int]]
    """The first and last row and the first column of each merged range, from 0."""


def cell_text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # A cell that holds the number 1.234 is not ambiguous, as the text "1.234" would be.
    return text + "0" if ambiguous_mark(text) else text


def per_cent(fraction: float) -> str:
    return cell_text(float(Decimal(repr(fraction)).scaleb(2))) + "%"


def shows_per_cent(number_format: str) -> bool:
    """A % in quotes or after a backslash is only text, and does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def raised(text: str) -> str:
    """A superscript in plain text. Words, such as the "exp" of H^exp, stay as they are."""
    return text if re.search("[A-Za-z]{2}", text) else text.translate(_RAISED)


def check_extent(rows: int, columns: int, place: str) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{place}: a sheet reaches row {rows} and column {columns}, beyond the limit of "
            f"{MAX_ROWS} rows, {MAX_COLUMNS} columns or {MAX_CELLS} cells"
        )


def check_total(cells: int, place: str) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{place}: more than the limit of {MAX_CELLS} cells")


def too_much_text(place: str) -> InputError:
    return InputError(f"{place}: its texts pass the limit of {MAX_TEXT_BYTES // MB} MB")


def xls_sheets(content: bytes, place: str, choose: Choose) -> list[Sheet]:
    import xlrd

    sheets, cells = [], 0
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        for name in choose(book.sheet_names()):
            sheet = book.sheet_by_name(name)
            check_extent(sheet.nrows, sheet.ncols, place)
            check_total(cells := cells + sheet.nrows * sheet.ncols, place)
            rows = [
                [_xls_text(book, sheet, row, column) for column in range(sheet.row_len(row))]
                for row in range(sheet.nrows)
            ]
            merged = [(top, end - 1, left) for top, end, left, _ in sheet.merged_cells]
            sheets.append(Sheet(name, rows, merged))
    except InputError:
        raise
    except Exception as error:  # The library meets damage with exceptions of many kinds.
        raise InputError(
            f"{place}: not an xls workbook, or a damaged or locked one; save it as .xlsx or CSV"
        ) from error
    return sheets


def _xls_text(book: Any, sheet: Any, row: int, column: int) -> str:
    import xlrd

    cell = sheet.cell(row, column)
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        return per_cent(cell.value) if shows_per_cent(shown) else cell_text(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
    if cell.ctype in (xlrd.XL_CELL_ERROR, xlrd.XL_CELL_BOOLEAN):
        is_error = cell.ctype == xlrd.XL_CELL_ERROR
        return str(xlrd.error_text_from_code[cell.value] if is_error else bool(cell.value))
    text = str(cell.value)
    for start, font in sheet.rich_text_runlist_map.get((row, column), ()):
        plain = str(cell.value)[start:]
        ends = [at for at, _ in sheet.rich_text_runlist_map[row, column] if at > start]
        if book.font_list[font].escapement == 1:
            run = plain[: ends[0] - start] if ends else plain
            text = text[:start] + raised(run) + text[start + len(run) :]
    return text


def ods_sheets(xml: bytes, place: str, choose: Choose) -> list[Sheet]:
    root = parse_xml(xml, place, most_attributes=MAX_CELLS)
    tables = {t.get(f"{_TABLE}name", ""): t for t in root.iterfind("body/spreadsheet/table")}
    if not tables:
        raise InputError(f"{place}: this OpenDocument file is no spreadsheet")
    superscripts = {
        style.get(f"{_STYLE}name")
        for style in root.iter("style")
        for each in style
        if re.match("super|[1-9]", each.get(f"{_STYLE}text-position", ""))
    }
    sheets, cells, size = [], 0, 0
    for name in choose(list(tables)):
        rows: list[list[str]] = []
        merged, empty = [], 0
        for row in tables[name].iter("table-row"):
            texts, down = _ods_row(row, superscripts, place)
            repeats = _count(row, "number-rows-repeated")
            if not texts:
                empty += repeats  # A sheet may end with a million empty rows.
                continue
            top = len(rows) + empty
            check_extent(top + repeats, len(texts), place)
            check_total(cells := cells + empty + repeats * len(texts), place)
            if (size := size + repeats * sum(map(len, texts))) > MAX_TEXT_BYTES:
                raise too_much_text(place)
            merged += [(top, top + count - 1, column) for column, count in down]
            rows += [*([] for _ in range(empty)), *(list(texts) for _ in range(repeats))]
            empty = 0
        sheets.append(Sheet(name, rows, merged))
    return sheets


def _ods_row(
    row: Element, superscripts: set[str | None], place: str
) -> tuple[list[str], list[tuple[int, int]]]:
    """A row's cells, and the column and height of each that is merged downwards."""
    texts: list[str] = []
    down, empty = [], 0
    for cell in row:
        text = "" if cell.tag != "table-cell" else _ods_text(cell, superscripts)
        repeats = _count(cell, "number-columns-repeated")
        if not text:
            empty += repeats
            continue
        check_extent(1, len(texts) + empty + repeats, place)
        if (height := _count(cell, "number-rows-spanned")) > 1:
            down.append((len(texts) + empty, height))
        texts += [""] * empty + [text] * repeats
        empty = 0
    return texts, down


def _count(element: Element, attribute: str) -> int:
    written = element.get(f"{_TABLE}{attribute}", "1")
    return int(written) if re.fullmatch("[1-9][0-9]{0,9}", written) else 1


def _ods_text(cell: Element, superscripts: set[str | None]) -> str:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = " ".join("".join(_runs(line, superscripts)) for line in cell.iterfind("p"))
    # A formula that failed keeps the value 0, and shows its error.
    if kind not in ("float", "percentage", "currency") or shown.startswith(("#", "Err:")):
        return shown
    try:
        number = float(cell.get(f"{_OFFICE}value", ""))
    except ValueError:
        return shown
    return per_cent(number) if kind == "percentage" else cell_text(number)


def _runs(element: Element, superscripts: set[str | None]) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        inner = (
            " " if child.tag in ("s", "tab", "line-break") else "".join(_runs(child, superscripts))
        )
        yield raised(inner) if child.get(f"{_TEXT}style-name") in superscripts else inner
        yield child.tail or ""
