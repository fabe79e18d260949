"""A block: rows of numbers, with the headings and labels that hold for them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from mixcal.formats.tables import labels
from mixcal.formats.tables.grid import Row
from mixcal.formats.tables.labels import Note, plain_key, row_text

Known = Callable[[str], bool]
"""Says whether a text names a quantity that is sought."""

STARTS_BLOCK = (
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
    fault: str = ""
    """Why its cells cannot be put under their headings. That matters only if it is used."""

    def notes_called(self, *keys: str) -> list[Note]:
        wanted = set(map(plain_key, keys))
        return [note for note in self.notes if plain_key(note.key) in wanted]


def column_groups(headings: list[str], known: Known) -> list[range]:
    """The columns that repeat side by side: x1, HE, x1, HE; or after x1 alone, rho, VE, rho, VE."""
    names = [labels.take_states(heading, 0)[1] or heading for heading in headings]
    first = next((name for name, count in Counter(names).items() if name and count > 1), None)
    starts = [index for index, name in enumerate(names) if name == first]
    groups = [range(a, b) for a, b in zip(starts, [*starts[1:], len(names)], strict=False)]
    alike = len({tuple(filter(None, names[g.start : g.stop])) for g in groups}) == 1
    leading = first and first == next(filter(None, names)) and known(first)
    return groups if alike or leading else []


def overridden(earlier: list[Note], later: list[Note]) -> list[Note]:
    """The later notes, and the earlier ones of other kinds."""
    kinds = {note.kind for note in later}
    return [note for note in earlier if note.kind not in kinds] + later


def inherit(block: Block, last: Block) -> None:
    """A block keeps the labels of the one before it, as far as its own do not end them."""
    if block.notes_called("mixcal format"):
        return
    same_headings = block.headings == last.headings
    if is_wide(last) and same_headings and not block.notes_called(labels.PROPERTY):
        block.notes += [
            Note(row.line, labels.PROPERTY, row_text(row))
            for row in block.text
            if may_be_heading(row)
            and all(note.line != row.line or note.kind not in STARTS_BLOCK for note in block.notes)
        ][-1:]
    own = {note.kind for note in block.notes} | {k for row in block.spans for k in _kinds(row)}
    liquids = {kind for kind in own if kind.startswith("component")}
    replaced = [note.line for note in last.notes if note.kind in own & {*STARTS_BLOCK, *liquids}]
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


def is_wide(block: Block) -> bool:
    """Whether the headings leave it to a label to say which property the columns hold."""
    return any(note.kind == labels.PROPERTY for note in block.notes) and not any(
        labels.names_property(labels.take_states(heading, 0)[1]) for heading in block.headings
    )


def may_be_heading(row: Row) -> bool:
    return not row.is_comment() and not labels.only_divides(row_text(row)) and not row.has_value()
