"""Putting each cell under its heading, where the separator alone does not."""

import re
from dataclasses import replace

from mixcal.formats.tables import spaced
from mixcal.formats.tables.blocks import Block, column_groups
from mixcal.formats.tables.grid import Grid, Row
from mixcal.formats.tables.numerals import is_value

_SAMPLE_ROWS = 1000
_REMARKS = re.compile("remark|note|comment|excluded", re.IGNORECASE)


def with_columns_placed(block: Block, grid: Grid) -> Block:
    if grid.separator == " " and block.headings:
        width = max(len(row) for row in (block.headings, *(span.cells for span in block.spans)))
        return _lined_up(_with_digits_joined(block, grid, width), grid, width)
    if grid.separator != "\t" or block.units or block.spans:
        return block
    # Columns that were lined up by eye have more tabs in some rows than in others.
    headings = list(filter(None, block.headings))
    if any(len(row.cells) - row.cells.count("") != len(headings) for row in block.rows):
        return block
    rows = [Row(r.line, list(filter(None, r.cells))) if "" in r.cells else r for r in block.rows]
    return replace(block, headings=headings, rows=rows)


def _with_digits_joined(block: Block, grid: Grid, width: int) -> Block:
    """0.997 05 is one number, where the rows show that their digits are grouped."""
    sample = [(grid.lines[row.line - 1], row.cells) for row in block.rows[:_SAMPLE_ROWS]]
    counts = [(len(cells), len(spaced.groups_joined(line, cells))) for line, cells in sample]
    # If joining would leave no row whole, the short numbers are a column.
    grouped = any(apart > joined >= width for apart, joined in counts) or (
        any(joined >= width for _, joined in counts)
        and any(re.search(r"[.,][0-9]{3} 0[0-9]{1,2}\b(?![.,])", line) for line, _ in sample)
    )
    rows = []
    for row in block.rows:
        line = grid.lines[row.line - 1]
        cells = spaced.groups_joined(line, row.cells) if grouped else row.cells
        if len(cells) > width:
            cells = spaced.with_wide_gaps(line, cells)
        elif len(cells) == width - 1 and re.search(r" [a-d*]+$", cells[-1]):
            cells = [*cells[:-1], *cells[-1].rsplit(" ", 1)]  # No footnote mark, but a column.
        rows.append(row if cells is row.cells else Row(row.line, cells))
    return replace(block, rows=rows)


def _lined_up(block: Block, grid: Grid, width: int) -> Block:
    """Between spaces an empty cell leaves no trace, so only its place in the line can tell."""
    if all(len(row.cells) >= width for row in block.rows) and len(block.units) in (0, width):
        return block
    full = [row for row in block.rows if len(row.cells) == width][:_SAMPLE_ROWS]
    headed = [Row(block.line, block.headings)] if len(block.headings) == width else []
    places = [spaced.spans(grid.lines[row.line - 1], row.cells) for row in headed + full]
    extents = spaced.column_extents(places) or ()
    units = block.units
    if 0 < len(units) < width:
        units = spaced.aligned(grid.lines[block.line], units, extents) or units
    rows, complete = list(block.rows), _complete_lengths(block, full, width)
    for index, row in enumerate(rows):
        if len(row.cells) >= width:
            continue
        if placed := spaced.aligned(grid.lines[row.line - 1], row.cells, extents):
            rows[index] = Row(row.line, placed)
        elif len(row.cells) not in complete:
            fault = (
                f"{grid.at(row.line)}: {len(row.cells)} values under {width} headings, and their "
                "places do not tell which is missing; put a dash in each empty cell, or use tabs"
            )
            return replace(block, fault=fault)
    return replace(block, rows=rows, units=units)


def _complete_lengths(block: Block, full: list[Row], width: int) -> set[int]:
    """The lengths of short rows that can lack only their end: remarks, or a repeat of columns."""
    last = width
    while last > 1 and full and not any(is_value(row.cells[last - 1]) for row in full):
        last -= 1
    if not full and _REMARKS.match(block.headings[-1]):
        last -= 1
    groups = [] if block.spans else column_groups(block.headings, lambda _: False)
    repeats = groups and groups[0].start == 0 and len(set(block.headings)) == len(groups[0])
    return {1, *range(last, width), *(group.stop for group in groups if repeats)}
