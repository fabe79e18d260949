"""A report's parts, before they are set in any format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from mixcal.report.digits import decimals_in
from mixcal.report.markup import Text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cell = Text | str


@dataclass(frozen=True)
class Column:
    heading: Cell
    cells: Sequence[Cell]
    numeric: bool = True

    def paddings(self) -> list[int]:
        """For each cell, the characters of space that bring its decimal point into line."""
        decimals = [decimals_in(cell) if isinstance(cell, str) else None for cell in self.cells]
        most = max(filter(None, decimals), default=0) if self.numeric else 0
        return [0 if own is None else max(most - own, 0) for own in decimals]


@dataclass(frozen=True)
class Table:
    caption: Cell
    columns: Sequence[Column]
    notes: Sequence[Cell] = ()


@dataclass(frozen=True)
class Picture:
    caption: Cell
    figure: "Figure"


@dataclass(frozen=True)
class Remarks:
    title: str
    items: Sequence[Cell]


Part = Table | Picture | Remarks


@dataclass(frozen=True)
class Section:
    title: Cell
    parts: Sequence[Part]


@dataclass(frozen=True)
class Report:
    title: str
    notices: Sequence[str]
    """What a reader must know before anything else."""
    sections: Sequence[Section]
    warnings: Sequence[str] = field(default_factory=list)
    """For whoever made the report: what it lacks, and what was doubted or skipped."""


def from_rows(headings: Sequence[Cell], rows: Sequence[Sequence[Cell]], words: int) -> list[Column]:
    """Columns from rows, of which the first `words` cells are text and the rest numbers."""
    cells = zip(*rows, strict=True)
    pairs = enumerate(zip(headings, cells, strict=True))
    return [Column(heading, column, index >= words) for index, (heading, column) in pairs]
