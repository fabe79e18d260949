"""The one reader of tables: CSV, text columns and workbooks, as people save them.

table = read_table(path, [RATE, WATER])
table.column(RATE)          # in RATE's unit, whichever the file uses
table.skipped()             # tell the user, once every column has been taken
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from mixcal.formats.blocks import find_blocks
from mixcal.formats.decoding import decode_text, read_bytes
from mixcal.formats.grid import Grid, text_grid
from mixcal.formats.options import ReadOptions
from mixcal.formats.quantities import Quantity
from mixcal.formats.table import Table
from mixcal.formats.units import words
from mixcal.formats.workbook import WORKBOOK_SIGNATURES, sheet_grids
from mixthermo.errors import InputError


def _grids(content: bytes, place: str, sheet: str | None) -> list[Grid]:
    if content.startswith(WORKBOOK_SIGNATURES):
        return sheet_grids(content, place, sheet)
    if sheet is not None:
        raise InputError(f"{place}: this is no workbook, so it has no sheet {sheet!r}")
    return [text_grid(decode_text(content, place), place)]


def parse_tables(
    content: bytes,
    place: str,
    quantities: Sequence[Quantity],
    options: ReadOptions,
    *,
    flags: bool = True,
) -> list[Table]:
    """Every table of a file: one for each sheet, and for each repeat of the headings.

    `flags` says whether the user can give --column and the like, so that messages may offer them.
    """
    for name in (*options.columns, *options.units):
        if not any(quantity.is_called(name) for quantity in quantities):
            names = ", ".join(quantity.name for quantity in quantities)
            raise InputError(f"{place}: an option names {name!r}, which is none of {names}")
    named = [words(heading) for heading in options.columns.values() if not heading.isdigit()]

    @cache
    def known(text: str) -> bool:
        return words(text) in named or any(quantity.is_called(text) for quantity in quantities)

    grids = _grids(content, place, options.sheet)
    tables = [
        Table(grid, block, options, flags) for grid in grids for block in find_blocks(grid, known)
    ]
    if not any(tables):
        raise InputError(f"{place}: no rows of numbers")
    return [table for table in tables if len(table)]


def read_table(
    path: Path, quantities: Sequence[Quantity], options: ReadOptions | None = None
) -> Table:
    """Read a file of one table. `quantities` are all that it may hold; they find the headings."""
    tables = parse_tables(
        read_bytes(path), str(path), quantities, options or ReadOptions(), flags=options is not None
    )
    if len(tables) > 1:
        raise InputError(f"{tables[1].place(0)}: a second table starts here; keep one in a file")
    return tables[0]
