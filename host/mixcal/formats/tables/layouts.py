"""Layouts that save paper, rearranged to one point a row."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixcal.formats.files import MAX_ROWS
from mixcal.formats.options import property_key
from mixcal.formats.tables.blocks import Block
from mixcal.formats.tables.grid import Row
from mixcal.formats.tables.input_table import InputTable
from mixcal.formats.tables.numerals import is_blank
from mixcal.formats.tables.quantities import PROPERTY_QUANTITIES, TEMPERATURE
from mixcal.formats.tables.units import UNITS, convert, find_unit, words
from mixthermo.errors import InputError

_DEGREES = r"K|[°º]\s?C|℃|deg\s?C|C"
_TEMPERATURE_IN_HEADING = re.compile(
    rf"(?:(?<![^\W_])(?:at|T|θ)[\s_]*(?:[/(_]\s*(?P<before>{_DEGREES})\)?)?[\s_=:]*|(?<![^\s_(\[@,/]))"
    rf"(?P<number>-?[0-9]{{1,4}}(?:[.,][0-9]+)?)[\s_]*(?P<after>{_DEGREES})?(?![^\s_)\],/])",
    re.IGNORECASE,
)


class _Column(NamedTuple):
    """A column of the wide layout."""

    degrees: float
    unit: str
    rest: str
    """The heading without its temperature."""


def one_point_a_row(table: InputTable) -> InputTable:
    return _lengthened(_stacked(table))


def _stacked(table: InputTable) -> InputTable:
    """Journals print x1, HE, x1, HE: the second pair of columns continues the first."""
    headings = table.block.headings
    filled = [index for index, heading in enumerate(headings) if heading]
    starts = [index for index in filled if headings[index] == headings[filled[0]]]
    width = len(filled) // max(len(starts), 1)
    groups = [slice(start, start + width) for start in starts]
    if len(groups) < 2 or width < 2 or width * len(groups) != len(filled):
        return table
    units = table.block.units
    if any((headings[g], units[g]) != (headings[groups[0]], units[groups[0]]) for g in groups):
        return table
    table.check_widths()
    rows = [Row(row.line, row.cells[group]) for group in groups for row in table.block.rows]
    rows = [row for row in rows if not all(map(is_blank, row.cells))]
    block = replace(table.block, headings=headings[groups[0]], units=units[groups[0]], rows=rows)
    return table.rearranged(block, f"{len(groups)} groups of columns are read as one table")


def _lengthened(table: InputTable) -> InputTable:
    """The wide layout has a column for each temperature."""
    block = _with_second_heading(table.block)
    wide = {i: column for i, text in enumerate(block.headings) if (column := _column(text))}
    if not wide or any(map(TEMPERATURE.is_called, block.headings)):
        return table
    if any(map(TEMPERATURE.is_called, table.options.columns)):
        return table
    if len(wide) == 1 and not _names_property(next(iter(wide.values())).rest):
        return table
    table = table.rearranged(block)
    table.check_widths()
    kept = [index for index in range(len(block.headings)) if index not in wide]
    rests = list(dict.fromkeys(column.rest for column in wide.values()))
    by_temperature, remark = _by_temperature(table, wide)
    if len(by_temperature) * len(block.rows) > MAX_ROWS:
        raise InputError(f"{table.name}: more than the limit of {MAX_ROWS} rows")

    def cells(row: list[str], T_K: str, indices: dict[str, int]) -> list[str]:
        places = [*kept, *(indices.get(rest, len(row)) for rest in rests)]
        return [T_K, *(row[i] if i < len(row) else "" for i in places)]

    headings = [rest or _property_heading(table) for rest in rests]
    units = {tuple(cells(block.units, "", indices)) for indices in by_temperature.values()}
    if len(units) > 1:
        raise InputError(f"{table.name}: give every temperature's column the same unit")
    long = replace(
        block,
        headings=["T_K", *(block.headings[i].split(" \\")[0] for i in kept), *headings],
        units=list(units.pop()),
        rows=[
            # The exponent keeps 298.125 from looking like a number with its thousands marked.
            Row(row.line, cells(row.cells, f"{T_K:.12e}", indices))
            for T_K, indices in by_temperature.items()
            for row in block.rows
        ],
    )
    table.options = replace(
        table.options,
        units={k: v for k, v in table.options.units.items() if not TEMPERATURE.is_called(k)},
    )
    return table.rearranged(long, remark)


def _column(heading: str) -> _Column | None:
    for found in _TEMPERATURE_IN_HEADING.finditer(heading[:200]):
        unit = found["after"] or found["before"] or ""
        rest = f"{heading[: found.start()]} {heading[found.end() :]}"
        if unit or not words(rest):
            rest = re.sub(r"\(\s*\)|\[\s*\]", "", rest).strip(" _,@/")
            return _Column(
                float(found["number"].replace(",", ".")), unit, rest if words(rest) else ""
            )
    return None


def _with_second_heading(block: Block) -> Block:
    """Temperatures may stand on a row of their own, under one heading that spans them."""
    second = next((row for row in block.above if row.line > block.line), block.rows[0])
    filled = [index for index, cell in enumerate(second.cells) if cell]
    if len(filled) < 2 or not filled[0] or not all(_column(second.cells[i]) for i in filled):
        return block
    if len(block.headings) > filled[0] + 1:
        return block
    spanning = "".join(block.headings[filled[0] :])
    if TEMPERATURE.is_called(spanning):
        below = [f"{spanning} = {cell}" for cell in second.cells[filled[0] :]]
    else:
        below = [
            f"{spanning} at {cell}" if spanning else cell for cell in second.cells[filled[0] :]
        ]
    headings = (block.headings + [""] * filled[0])[: filled[0]] + below
    rows, left_out = ([r for r in some if r is not second] for some in (block.rows, block.left_out))
    return replace(block, headings=headings, rows=rows, left_out=left_out)


def _by_temperature(
    table: InputTable, wide: dict[int, _Column]
) -> tuple[dict[float, dict[str, int]], str | None]:
    """For each temperature in K, which column holds what; and a remark if the unit was assumed."""
    bare = np.array([column.degrees for column in wide.values() if not column.unit])
    stated, remark = _stated_unit(table), None
    if len(bare) and stated is None:
        evident = TEMPERATURE.evident_unit(bare)
        if evident is None:
            raise InputError(
                f"{table.name}: the temperatures in the headings have no unit; "
                "write 25 °C or 298.15 K, or give `units={'T': '°C'}` or `units={'T': 'K'}`"
            )
        stated, remark = evident.name, f"the headings are read as temperatures in {evident.name}"
    found: dict[float, dict[str, int]] = {}
    for index, column in wide.items():
        unit = find_unit(column.unit or stated or "", UNITS["K"])
        if unit is None:
            raise InputError(f"{table.name}: give `units={{'T': '°C'}}` or `units={{'T': 'K'}}`")
        T_K = float(convert(np.array([column.degrees]), unit, UNITS["K"])[0])
        if found.setdefault(T_K, {}).setdefault(column.rest, index) != index:
            raise InputError(f"{table.name}: two columns are headed {table.heading(index)!r}")
    return found, remark


def _stated_unit(table: InputTable) -> str | None:
    for name, unit in table.options.units.items():
        if TEMPERATURE.is_called(name):
            return unit
    matches = map(TEMPERATURE.match, _captions(table))
    return next((match.unit.name for match in matches if match and match.unit), None)


def _captions(table: InputTable) -> list[str]:
    """The texts around a wide table that may say what its numbers are: "x1 \\ T/K" too."""
    corner = table.block.headings[0].split(" \\")[1:]
    return [*corner, *(cell.lstrip("# ") for row in table.block.above for cell in row.cells)]


def _names_property(text: str) -> bool:
    return any(quantity.is_called(text) for quantity in PROPERTY_QUANTITIES.values())


def _property_heading(table: InputTable) -> str:
    stated, unit = table.note("property", "quantity"), table.note("unit", "units")
    if stated:
        return f"{stated} / {unit}" if unit else stated
    captions = list(filter(_names_property, _captions(table)))
    if len(captions) == 1:
        return captions[0]
    if table.options.property:
        property_key(table.options.property)
        return table.options.property
    raise InputError(
        f"{table.name}: nothing says what the column for each temperature holds; "
        "add a line such as '# property: rho_g_cm3', or give `property='rho_g_cm3'`"
    )
