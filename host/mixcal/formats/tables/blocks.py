"""Finding the tables in a grid: their `# key: value` lines, headings, units and rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from mixcal.formats.files import MAX_TABLES
from mixcal.formats.tables.grid import Grid, Row
from mixcal.formats.tables.numerals import is_blank, is_number
from mixcal.formats.tables.units import is_unit, words
from mixthermo.errors import InputError

_HEADER_WITHIN_ROWS = 200
_KEY_VALUE = re.compile(r"([^:=]{1,80})[:=](.*)", re.DOTALL)
_NEXT_STATE = re.compile(r"(?:[,;]| and)? ?\b([TtPp](?:/\S{1,4})?) ?= ?")
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg"}


@dataclass(frozen=True)
class Note:
    """A `# key: value` line."""

    line: int
    key: str
    value: str


@dataclass
class Block:
    headings: list[str]
    line: int = 0
    """Of the headings."""
    units: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    above: list[Row] = field(default_factory=list)
    """The titles above the headings."""
    rows: list[Row] = field(default_factory=list)
    left_out: list[Row] = field(default_factory=list)
    """Rows of text among and below the numbers."""

    def notes_called(self, *keys: str) -> list[Note]:
        wanted = set(map(_plain, keys))
        return [note for note in self.notes if _plain(note.key) in wanted]


def find_blocks(grid: Grid, known: Callable[[str], bool]) -> list[Block]:
    """Split a grid into tables. `known` says whether a text names a quantity that is sought."""
    rows = [_uncommented(row, grid, known) for row in grid.rows]
    start = _header_index(rows, known)
    if start is None:
        start = next((i for i, row in enumerate(rows) if _has_number(row)), len(rows))
        blocks = [_open_block([], rows[:start], grid)]
    else:
        blocks = [_open_block(_headings(rows[start], grid), rows[:start], grid)]
        blocks[0].line = rows[start].line
        start += 1
    between: list[Row] = []
    for row in rows[start:]:
        block = blocks[-1]
        if not block.rows and not block.units and _is_unit_row(row):
            block.units = row.cells
        elif block.rows and not between and row.cells == block.headings and not block.units:
            continue  # The headings again, as at the top of a new page.
        elif block.rows and _is_next_header(row, block, grid, known):
            blocks.append(_following(block, _headings(row, grid), between, grid))
            blocks[-1].line = row.line
            between = []
        elif not _is_data(row, known):
            between.append(row)
        else:
            if between:
                _settle(blocks, between, grid, known)
                between = []
            blocks[-1].rows.append(row)
        if len(blocks) > MAX_TABLES:
            raise InputError(f"{grid.place}: more than the limit of {MAX_TABLES} tables")
    _close(blocks[-1], between, grid)
    return list(map(_closed_up, blocks)) if grid.separator == "\t" else blocks


def _closed_up(block: Block) -> Block:
    """Columns that were lined up by eye have more tabs in some rows than in others."""
    headings = list(filter(None, block.headings))
    if block.units or any(
        len(row.cells) - row.cells.count("") != len(headings) for row in block.rows
    ):
        return block
    rows = [Row(row.line, list(filter(None, row.cells))) for row in block.rows]
    return replace(block, headings=headings, rows=rows)


def _settle(
    blocks: list[Block], between: list[Row], grid: Grid, known: Callable[[str], bool]
) -> None:
    """A line such as `T = 308.15 K` among the rows starts a new table under the same headings."""
    block = blocks[-1]
    notes = _notes(between, grid)
    if not block.rows:
        block.notes += notes
        block.above += between
        block.left_out += [row for row in between if _worth_mention(row) and not _note(row, grid)]
    elif any(known(note.key) or words(note.key)[:1] == ["component"] for note in notes):
        blocks.append(replace(_following(block, block.headings, between, grid), units=block.units))
    else:
        _close(block, between, grid)


def _close(block: Block, below: list[Row], grid: Grid) -> None:
    keys = {_plain(note.key) for note in block.notes}
    comments = [row for row in below if row.is_comment()]
    block.notes += [note for note in _notes(comments, grid) if _plain(note.key) not in keys]
    block.left_out += [row for row in below if _worth_mention(row)]


def _worth_mention(row: Row) -> bool:
    """Any row but a comment, unless that is a point which has been commented out."""
    return not row.is_comment() or _only_numbers(row.cells[0])


def _open_block(headings: list[str], above: list[Row], grid: Grid) -> Block:
    return Block(headings, notes=_notes(above, grid), above=above)


def _following(last: Block, headings: list[str], above: list[Row], grid: Grid) -> Block:
    """A later table keeps the notes that it does not replace, unless it is of other liquids."""
    block = _open_block(headings, above, grid)
    if not any(_plain(note.key).startswith("component") for note in block.notes):
        renewed = {tuple(words(note.key)[:1]) for note in block.notes}
        block.notes += [n for n in last.notes if tuple(words(n.key)[:1]) not in renewed]
    return block


def _notes(rows: list[Row], grid: Grid) -> list[Note]:
    return [part for row in rows if (note := _note(row, grid)) for part in _separated(note)]


def _separated(note: Note) -> list[Note]:
    """A title such as "T = 298.15 K, p = 0.1 MPa" is two notes."""
    first, *more = _NEXT_STATE.split(note.value) if note.value[0].isdigit() else [note.value]
    pairs = zip((note.key, *more[::2]), (first, *more[1::2]), strict=True)
    return [Note(note.line, key, value) for key, value in pairs]


def _note(row: Row, grid: Grid) -> Note | None:
    cells = [cell for cell in row.cells if cell]
    # A spreadsheet splits "1,4-dioxane" at its comma, and may save the parts with another mark.
    first, rest = cells[0].lstrip("# "), (" " if grid.separator == " " else ",").join(cells[1:])
    found = _KEY_VALUE.fullmatch(f"{first} {rest}" if grid.separator == " " else first)
    if found:
        parts = [found[2].strip(), "" if grid.separator == " " else rest]
        value = ",".join(filter(None, parts)).lstrip(",;\t ")
        return Note(row.line, found[1].strip(), value) if value else None
    return Note(row.line, first, " ".join(cells[1:])) if rest else None


def _plain(text: str) -> str:
    return "".join(words(text))


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _is_data(row: Row, known: Callable[[str], bool]) -> bool:
    first = next(filter(None, row.cells))
    if is_number(first):
        return True
    if row.is_comment() or first.startswith("# "):
        return False
    if not _has_number(row):
        # With the wrong separator it is still a point, and must be refused rather than passed over.
        return _only_numbers(first)
    return _plain(first) not in _SUMMARIES and not (known(first) and len(first) > 1)


def _only_numbers(text: str) -> bool:
    parts = re.split(r"[\s;,|]+", text.strip("# "))
    return len(parts) > 1 and all(map(is_number, parts))


def _is_unit_row(row: Row) -> bool:
    cells = [cell for cell in row.cells if not is_blank(cell) and cell != "1"]
    return not row.is_comment() and not any(map(is_number, cells)) and any(map(is_unit, cells))


def _header_index(rows: list[Row], known: Callable[[str], bool]) -> int | None:
    """The first row with a known heading above a number; failing that, the last row of text."""
    top = rows[:_HEADER_WITHIN_ROWS]
    for index, row in enumerate(top):
        named = [
            i
            for i, cell in enumerate(row.cells)
            if not row.is_comment() and known(cell.split(" \\")[0])
        ]
        if not named:
            continue
        below = [other.cells for other in rows[index + 1 : index + 30] if not other.is_comment()]
        for cells in below[:4]:
            if sum(map(known, cells)) >= len(named) and not all(map(is_unit, cells)):
                break
            if any(i < len(cells) and is_number(cells[i]) for i in named):
                return index
    first = next((i for i, row in enumerate(top) if _has_number(row)), len(top))
    text = [i for i in range(first) if not top[i].is_comment() and not _is_unit_row(top[i])]
    return text[-1] if text else None


def _is_next_header(row: Row, block: Block, grid: Grid, known: Callable[[str], bool]) -> bool:
    if row.is_comment() or is_number(row.cells[0]):
        return False
    return _headings(row, grid) == block.headings or sum(map(known, row.cells)) >= 2


def _uncommented(row: Row, grid: Grid, known: Callable[[str], bool]) -> Row:
    """numpy and gnuplot put a # before the headings, and a column of row numbers may be "#"."""
    if not row.is_comment() or not grid.separator or _KEY_VALUE.fullmatch(row.cells[0]):
        return row
    text = row.cells[0][1:]
    cells = text.split() if grid.separator == " " else text.split(grid.separator)
    cells = [cell.strip('" ') for cell in cells]
    named = sum(map(known, cells))
    return Row(row.line, cells) if named >= 2 and 2 * named >= len(cells) else row


def _headings(row: Row, grid: Grid) -> list[str]:
    """Between spaces, "HE (J/mol)" and "HE / J mol-1" are one heading each."""
    if grid.separator != " ":
        return row.cells
    headings: list[str] = []
    for cell in row.cells:
        last = headings[-1] if headings else ""
        unclosed = sum(map(last.count, "([")) > sum(map(last.count, ")]"))
        exponent = re.fullmatch(r"[^\W\d]+\^?[-−⁻][1-3¹²³]", cell) and "/" in last
        if last and (unclosed or exponent or cell[:1] in "([/" or last.endswith("/")):
            headings[-1] += f" {cell}"
        else:
            headings.append(cell)
    return headings
