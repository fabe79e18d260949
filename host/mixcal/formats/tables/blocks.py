"""The blocks of a grid: rows of numbers, with the headings and labels that hold for them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from mixcal.formats.files import MAX_TABLES
from mixcal.formats.tables import labels, spaced
from mixcal.formats.tables.grid import Grid, Row
from mixcal.formats.tables.headings import parse_heading
from mixcal.formats.tables.labels import Note, plain_key, row_notes, row_text
from mixcal.formats.tables.numerals import is_blank, is_number, is_value
from mixcal.formats.tables.units import is_unit
from mixthermo.errors import InputError

Known = Callable[[str], bool]
"""Says whether a text names a quantity that is sought."""

_HEADER_WITHIN_ROWS = 200
_MOST_LINES_OF_TEXT = 2000
"""Of one run of text. Any before these are reported, but not searched for labels."""
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg"}
_FAILED_NUMBER = re.compile(r"nan|inf(?:inity)?|err\w*\W*\d*|[OolI][.,]?\d+", re.IGNORECASE)
_LIQUID_COLUMNS = {
    **dict.fromkeys(("name", "component", "compound", "substance", "chemicalname"), ""),
    **dict.fromkeys(("cas", "casno", "casrn", "casnumber", "casregistrynumber"), " CAS"),
    **dict.fromkeys(("molarmass", "molarmassgmol", "mgmol", "mw"), " M_g_mol"),
}
_STARTS_BLOCK = (
    labels.T,
    labels.P,
    labels.MIXTURE,
    labels.PROPERTY,
    labels.CONTENT,
    labels.SOURCE,
    labels.LIQUID,
)


@dataclass
class Block:
    headings: list[str]
    line: int = 0
    """Of the headings."""
    units: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    """What holds for every row, from its own lines or from those of an earlier block."""
    spans: list[Row] = field(default_factory=list)
    """Lines whose cells each label some of the columns."""
    text: list[Row] = field(default_factory=list)
    """Every line above, among and below the rows that is neither data nor headings."""
    rows: list[Row] = field(default_factory=list)
    breaks: list[tuple[int, Row]] = field(default_factory=list)
    """Text among the rows that is no known label, with the number of rows above it."""
    captions: list[Row] = field(default_factory=list)
    """Those of `text` that are single cells of a span."""
    starts: list[int] = field(default_factory=list)
    """The first line of numbers of each earlier block."""
    faults: list[str] = field(default_factory=list)
    """Why its cells cannot be put under their headings. They matter only if it is used."""

    def notes_called(self, *keys: str) -> list[Note]:
        wanted = set(map(plain_key, keys))
        return [note for note in self.notes if plain_key(note.key) in wanted]


def find_blocks(grid: Grid, known: Known) -> list[Block]:
    """Split a grid wherever new headings or a label such as `T = 308.15 K` stand among its rows."""
    finder = _Finder(grid, known)
    rows = list(_with_liquids_as_notes([_uncommented(row, grid, known) for row in grid.rows]))
    header = _header_index(rows, known)
    start = next((i for i, row in enumerate(rows) if _has_value(row)), len(rows))
    start = start if header is None else header + 1
    text, run = rows[:start], list[Row]()
    heading_row = None if header is None else rows[header]
    for row in rows[start:]:
        if is_number(row.cells[0]) or finder.is_data(row, run):
            run.append(row)
            continue
        if run:
            finder.add(text, run, heading_row)
            text, run, heading_row = [], [], None
        text.append(row)
    if run or not finder.blocks:
        finder.add(text, run, heading_row)
    else:
        finder.close(text)
    return [_with_columns_placed(block, grid) for block in finder.blocks]


def column_groups(headings: list[str], known: Known) -> list[range]:
    """The columns that repeat side by side: x1, HE, x1, HE; or after x1 alone, rho, VE, rho, VE."""
    names = [labels.take_states(heading, 0)[1] or heading for heading in headings]
    first = next((name for name in names if name and names.count(name) > 1), None)
    starts = [index for index, name in enumerate(names) if name == first]
    groups = [range(a, b) for a, b in zip(starts, [*starts[1:], len(names)], strict=False)]
    alike = len({tuple(filter(None, names[g.start : g.stop])) for g in groups}) == 1
    leading = first and first == next(filter(None, names)) and known(first)
    return groups if alike or leading else []


class _Finder:
    """Takes a grid's runs of text and of numbers in turn."""

    def __init__(self, grid: Grid, known: Known) -> None:
        self.grid, self.known, self.spaced = grid, known, grid.separator == " "
        self.blocks: list[Block] = []

    def is_data(self, row: Row, run: list[Row]) -> bool:
        """For a row that does not start with a plain number. `run` has the rows just above it."""
        first = next(filter(None, row.cells))
        if is_value(first):
            return True
        if row.is_comment() or first.startswith("# "):
            return False
        if not _has_value(row):
            # With the wrong separator it is still a point, to be refused and not passed over.
            return _only_numbers(first)
        if plain_key(first) in _SUMMARIES or (self.known(first) and len(first) > 1):
            return False
        if re.search("[:=]", " ".join(row.cells[: 3 if self.spaced else 1])) and first[0].isalpha():
            return False
        above = run or (self.blocks[-1].rows if self.blocks else [])
        column = row.cells.index(first)
        under_numbers = above and is_value("".join(above[0].cells[column : column + 1]))
        a_word = first[0].isalpha() and not is_blank(first) and not _FAILED_NUMBER.fullmatch(first)
        return not (
            a_word and (under_numbers or self.known(first) and len(row.cells) < 4 and not above)
        )

    def add(self, text: list[Row], rows: list[Row], heading_row: Row | None) -> None:
        last = self.blocks[-1] if self.blocks else None
        if last:
            heading_row = self._next_header(text, rows, last)
        block = Block([], rows=rows)
        if heading_row:
            block.headings, block.line = self._headings(heading_row, rows), heading_row.line
        elif last:
            block.headings, block.line, block.units = last.headings, last.line, last.units
        self._read_text(block, [row for row in text if row is not heading_row])
        if last is None:
            block.notes = labels.sheet_notes(self.grid.sheet) + block.notes
        elif self._continues(last, block, heading_row is not None):
            last.breaks += [
                (len(last.rows), row)
                for row in block.text
                if not labels.only_divides(row_text(row))
            ]
            self._append_text(last, block.text, block.notes)
            last.rows += rows
            return
        else:
            _inherit(block, last)
        self.blocks.append(block)
        if len(self.blocks) > MAX_TABLES:
            raise InputError(f"{self.grid.place}: more than the limit of {MAX_TABLES} tables")

    def close(self, text: list[Row]) -> None:
        """Lines below the last row may fill a gap, if there is no doubt which block they mean."""
        notes = [
            note
            for row in text[:_MOST_LINES_OF_TEXT]
            for note in row_notes(row, self.spaced)
            if note.kind not in (labels.CONTENT, labels.PROPERTY)
            and (row.is_comment() or note.kind in (labels.T, labels.P, labels.MIXTURE))
            and (len(self.blocks) == 1 or note.kind not in (labels.T, labels.P, labels.MIXTURE))
        ]
        self._append_text(self.blocks[-1], text, notes)

    def _append_text(self, block: Block, text: list[Row], notes: list[Note]) -> None:
        block.text += text
        if notes and len(block.notes) < _MOST_LINES_OF_TEXT:
            stated = {plain_key(note.key) for note in block.notes}
            stated_kinds = {note.kind for note in block.notes} & set(_STARTS_BLOCK)
            block.notes += [
                n for n in notes if plain_key(n.key) not in stated and n.kind not in stated_kinds
            ]

    def _read_text(self, block: Block, text: list[Row]) -> None:
        groups, has_units = column_groups(block.headings, self.known), False
        for index, row in enumerate(text):
            if row.line > block.line and not has_units and _is_unit_row(row):
                block.units, has_units = row.cells, True
            elif block.headings and (span := self._as_span(row, block.headings, groups)):
                block.spans.append(span)
            else:
                block.text.append(row)
                if len(text) - index < _MOST_LINES_OF_TEXT or index < _HEADER_WITHIN_ROWS:
                    block.notes += row_notes(row, self.spaced)

    def _as_span(self, row: Row, headings: list[str], groups: list[range]) -> Row | None:
        """The row, if its cells speak of the columns that they stand over."""
        if self.spaced or row.is_comment():
            return _spread(row, headings, groups)
        filled = [index for index, cell in enumerate(row.cells) if cell]
        first = next(index for index, heading in enumerate(headings) if heading)
        notes = row_notes(row, False)
        if any(re.match("component|notice|mixcal", note.kind) for note in notes):
            return None
        if len(groups) > 1 and groups[0].start == first:
            # A title that was split at its commas has no gaps, and its parts are not alike.
            later = [index for index in filled if index >= groups[1].start]
            gap = len(filled) <= filled[-1] - filled[0] or filled == later
            repeated = len(labels.take_states(row_text(row), 0)[0]) > 2 or len(
                set(row.cells)
            ) < len(filled)
            return row if later and (gap or repeated) else _spread(row, headings, groups)
        if filled[0] > first:
            beside = filled[0] >= len(headings) and len(filled) <= 3 and notes
            whole = len(filled) == 1 and notes and not groups and notes[0].kind != labels.CONTENT
            pair = (
                len(filled) > 1
                and is_number(row.cells[filled[1]])
                and self.known(row.cells[filled[0]])
            )
            return None if beside or whole or (pair and len(filled) < 4 and not groups) else row
        keyed = self.known(row.cells[filled[0]]) and sum(map(is_number, row.cells)) > 1
        return (
            row
            if keyed
            or (groups and len(filled) > len(groups) and _all_labels(row.cells[filled[1] :]))
            else _spread(row, headings, groups)
        )

    def _next_header(self, text: list[Row], rows: list[Row], last: Block) -> Row | None:
        candidates = [row for row in text[-20:] if not row.is_comment()]
        for row in reversed(candidates):
            if self._headings(row, rows) == last.headings:
                return row
        best = max(candidates[::-1], key=lambda row: _score(row, self.known), default=None)
        if best and _score(best, self.known) >= 2:
            return best
        # Words over each column of numbers are the headings of another table, such as k and Ak.
        for row in candidates[-1:]:
            words = [cell for cell in self._headings(row, rows) if cell]
            fits = len(words) == sum(map(bool, rows[0].cells)) > 1 and not _has_value(row)
            labelled = any(n.kind in _STARTS_BLOCK[:4] for n in row_notes(row, self.spaced))
            prose = self.spaced and len(words) == len(last.headings) and min(map(len, words)) > 2
            has_units = _is_unit_row(row) and re.search("[/·°%]|mol", row_text(row))
            if fits and not (labelled or prose or _all_labels(words) or has_units):
                return None if labels.only_divides(row_text(row)) else row
        return None

    def _continues(self, last: Block, block: Block, has_header: bool) -> bool:
        """Whether the rows go on as before: after a remark, or at the top of a new page."""
        if block.headings != last.headings or block.units != last.units or block.spans:
            return False
        if has_header:
            return all(
                re.search("cont|^page", row_text(row), re.IGNORECASE)
                and labels.only_divides(row_text(row))
                for row in block.text
            )
        return not any(
            note.kind in _STARTS_BLOCK
            or note.kind.startswith(("component", "unit"))
            or self.known(note.key)
            for note in block.notes
        ) and not (_is_wide(last) and any(map(_may_be_heading, block.text)))

    def _headings(self, row: Row, rows: list[Row]) -> list[str]:
        if not self.spaced:
            return row.cells
        width = max(
            (len(spaced.with_wide_gaps(self.grid.lines[r.line - 1], r.cells)) for r in rows[:50]),
            default=0,
        )
        return spaced.spaced_headings(self.grid.lines[row.line - 1], row.cells, width)


def overridden(earlier: list[Note], later: list[Note]) -> list[Note]:
    """The later notes, and the earlier ones of other kinds."""
    kinds = {note.kind for note in later}
    return [note for note in earlier if note.kind not in kinds] + later


def _inherit(block: Block, last: Block) -> None:
    """A block keeps the labels of the one before it, as far as its own do not end them."""
    if block.notes_called("mixcal format"):
        return
    same_headings = block.headings == last.headings
    if _is_wide(last) and same_headings and not block.notes_called(labels.PROPERTY):
        block.notes += [
            Note(row.line, labels.PROPERTY, row_text(row))
            for row in block.text
            if _may_be_heading(row)
            and all(note.line != row.line or note.kind not in _STARTS_BLOCK for note in block.notes)
        ][-1:]
    own = {note.kind for note in block.notes} | {k for row in block.spans for k in _kinds(row)}
    liquids = {kind for kind in own if kind.startswith("component")}
    replaced = [note.line for note in last.notes if note.kind in own & {*_STARTS_BLOCK, *liquids}]
    # In "A + B, 298 K, rows, 308 K, rows, C + D", the 308 K was a part of A + B, and ends with it.
    since = min(replaced, default=None)
    ended_from = next((line for line in last.starts if since is not None and line > since), None)

    def holds(note: Note) -> bool:
        kind = note.kind
        if kind in own:
            return False
        if kind == labels.CONTENT and not same_headings:
            return False
        if kind in (labels.T, labels.P, labels.CONTENT, labels.PROPERTY):
            return ended_from is None or note.line < ended_from
        if kind.startswith("component"):
            return labels.MIXTURE not in own and len(liquids) < 2
        if kind in (labels.MIXTURE, labels.LIQUID, "notice", "twophasex1"):
            return not liquids and labels.MIXTURE not in own
        return not liquids

    block.notes = [*filter(holds, last.notes), *block.notes]
    block.starts = [*last.starts, *(row.line for row in last.rows[:1])]
    if same_headings:
        block.spans = [
            row for row in last.spans if not _kinds(row) & own and (_kinds(row) or not block.spans)
        ] + block.spans


def _kinds(row: Row) -> set[str]:
    return {note.kind for cell in row.cells if cell for note in labels.caption_notes(cell, 0)}


def _all_labels(cells: list[str]) -> bool:
    return all(labels.caption_notes(cell, 0) for cell in cells if cell)


def _is_wide(block: Block) -> bool:
    """Whether the headings leave it to a label to say which property the columns hold."""
    return any(note.kind == labels.PROPERTY for note in block.notes) and not any(
        labels.names_property(labels.take_states(heading, 0)[1]) for heading in block.headings
    )


def _may_be_heading(row: Row) -> bool:
    return not row.is_comment() and not labels.only_divides(row_text(row)) and not _has_value(row)


def _spread(row: Row, headings: list[str], groups: list[range]) -> Row | None:
    """A line that is only labels, one for each group of columns, is shared out in order."""
    text = row_text(row)
    states, rest = labels.take_states(text, row.line)
    if rest or len(states) < 2 or len({note.kind for note in states}) == len(states):
        return None
    starts = [group.start for group in groups]
    if not groups and len(headings) == 2:
        starts = list(range(1, len(states) + 1))
    if not starts or len(states) % len(starts):
        return None
    cells, each = [""] * (starts[-1] + 1), len(states) // len(starts)
    for number, start in enumerate(starts):
        own = states[number * each : (number + 1) * each]
        cells[start] = ", ".join(f"{note.key} = {note.value}" for note in own)
    return Row(row.line, cells)


def _with_columns_placed(block: Block, grid: Grid) -> Block:
    """Put each cell under its heading, where the separator alone does not."""
    if grid.separator == " " and block.headings:
        return _lined_up(block, grid)
    headings = list(filter(None, block.headings))
    if grid.separator != "\t" or block.units or block.spans:
        return block
    # Columns that were lined up by eye have more tabs in some rows than in others.
    if any(len(row.cells) - row.cells.count("") != len(headings) for row in block.rows):
        return block
    if len(headings) == len(block.headings) and not any("" in row.cells for row in block.rows):
        return block
    rows = [Row(row.line, list(filter(None, row.cells))) for row in block.rows]
    return replace(block, headings=headings, rows=rows)


def _lined_up(block: Block, grid: Grid) -> Block:
    """Between spaces an empty cell leaves no trace, so only its place in the line can tell."""
    width = max(len(row) for row in (block.headings, *(span.cells for span in block.spans)))
    rows = []
    for row in block.rows:
        cells, line = row.cells, grid.lines[row.line - 1]
        if len(cells) != width or re.search(r"[.,][0-9]{3} [0-9]{1,3}(?:\s\s|$)", line):
            apart = spaced.with_wide_gaps(line, cells)
            if len(cells) > width or not spaced.spans(line, cells) or len(cells) == width:
                cells = apart
            cells = spaced.with_groups_joined(cells, width) if len(cells) > width else cells
        rows.append(row if cells is row.cells else Row(row.line, cells))
    if all(len(row.cells) >= width for row in rows) and len(block.units) in (0, width):
        return replace(block, rows=rows)
    full = [Row(block.line, block.headings)] * (len(block.headings) == width)
    full += [row for row in rows if len(row.cells) == width][:1000]
    extents = spaced.column_extents([spaced.spans(grid.lines[r.line - 1], r.cells) for r in full])
    units = block.units
    if extents and 0 < len(units) < width:
        units = spaced.aligned(grid.lines[block.line], units, extents) or units
    numeric = [
        any(is_value("".join(r.cells[i : i + 1])) for r in rows[:1000]) for i in range(width)
    ]
    complete = any(len(row.cells) >= width for row in rows)
    groups = [] if block.spans else column_groups(block.headings, lambda _: False)
    for index, row in enumerate(rows):
        count = len(row.cells)
        if count >= width:
            continue
        placed = spaced.aligned(grid.lines[row.line - 1], row.cells, extents or ())
        remarks = (complete or count == width - 1 and _is_remark(block.headings[-1])) and not any(
            numeric[count:]
        )
        continued = (
            groups
            and groups[0].start == 0
            and count % len(groups[0]) == 0
            and len(set(block.headings)) == len(groups[0])
        )
        if placed:
            rows[index] = Row(row.line, placed)
        elif count > 1 and not remarks and not continued:
            block.faults.append(
                f"{grid.at(row.line)}: {count} values under {width} headings, and their places do "
                "not tell which is missing; put a dash in each empty cell, or use tabs or commas"
            )
            break
    return replace(block, rows=rows, units=units)


def _is_remark(heading: str) -> bool:
    return bool(re.match("remark|note|comment|excluded", heading, re.IGNORECASE))


def _with_liquids_as_notes(rows: list[Row]) -> Iterator[Row]:
    """A databank lists a set's liquids in a small table: number, formula, CAS number, name."""
    columns: dict[int, str] = {}
    count = 0
    for index, row in enumerate(rows):
        cells = row.cells
        if columns and cells[0] == str(count + 1) and len(cells) > max(columns):
            count += 1
            for column, detail in columns.items():
                if cells[column]:
                    yield Row(row.line, [f"# component {count}{detail}: {cells[column]}"])
            continue
        columns, count = {}, 0
        if cells[0][:2].casefold() in ("no", "nr", "#", "nu", "i") and 1 < len(cells) < 10:
            found = {i: _LIQUID_COLUMNS.get(plain_key(cell)) for i, cell in enumerate(cells)}
            named = {i: detail for i, detail in found.items() if detail is not None}
            below = [other.cells for other in rows[index + 1 : index + 3]]
            unknown = [i for i in range(1, len(cells)) if i not in named]
            listed = [each[0] for each in below] == ["1", "2"] and not any(
                is_number("".join(each[i : i + 1])) for each in below for i in unknown
            )
            if listed and "" in named.values():
                columns = named
                yield Row(row.line, [f"# {labels.SET}: {row.line}"])
                continue
        yield row


def _has_value(row: Row) -> bool:
    return any(map(is_value, row.cells))


def _only_numbers(text: str) -> bool:
    parts = re.split(r"[\s;,|]+", text.strip("# "))
    return len(parts) > 1 and all(map(is_number, parts))


def is_point(row: Row) -> bool:
    """Whether a comment is a row of numbers that has been commented out."""
    return _only_numbers(row.cells[0])


def _is_unit_row(row: Row) -> bool:
    cells = [cell for cell in row.cells if not is_blank(cell) and cell != "1"]
    if row.is_comment() or any(map(is_number, cells)) or re.search("[=:]", "".join(cells)):
        return False
    headings = [parse_heading(cell) for cell in cells if not labels.take_states(cell, 0)[0]]
    spelled = [(" ".join(h.words).strip("- "), h.factor) for h in headings]
    return any(is_unit(text) and (text or factor) for text, factor in spelled)


def _score(row: Row, known: Known) -> int:
    """How many cells of a row are headings: names, and beside a name "298.15 K" too."""
    if row.is_comment():
        return 0
    count = sum(known(cell.split(" \\")[0]) for cell in row.cells)
    first = next(filter(None, row.cells))
    if not count or Note(0, first, "").kind in (labels.T, labels.P) and len(row.cells) < 4:
        return count
    return count + sum(bool(labels.take_states(c, 0)[0]) for c in row.cells if not known(c))


def _header_index(rows: list[Row], known: Known) -> int | None:
    """The first row with a known heading above a number; failing that, the last row of text."""
    top = rows[:_HEADER_WITHIN_ROWS]
    for index, row in enumerate(top):
        score = _score(row, known)
        if not score:
            continue
        named = [i for i, cell in enumerate(row.cells) if known(cell.split(" \\")[0])]
        below = [other for other in rows[index + 1 : index + 30] if not other.is_comment()]
        for other in below[:6]:
            if _score(other, known) >= score and not all(map(is_unit, other.cells)):
                break
            if any(i < len(other.cells) and is_value(other.cells[i]) for i in named):
                return index
    first = next((i for i, row in enumerate(top) if _has_value(row)), len(top))
    text = [i for i in range(first) if not top[i].is_comment() and not _is_unit_row(top[i])]
    return text[-1] if text else None


def _uncommented(row: Row, grid: Grid, known: Known) -> Row:
    """numpy and gnuplot put a # before the headings, and a column of row numbers may be "#"."""
    if not row.is_comment() or not grid.separator or labels.KEY_VALUE.fullmatch(row.cells[0]):
        return row
    text = row.cells[0][1:]
    cells = text.split() if grid.separator == " " else text.split(grid.separator)
    cells = [cell.strip('" ') for cell in cells]
    named = sum(map(known, cells))
    return Row(row.line, cells) if named >= 2 and 2 * named >= len(cells) else row
