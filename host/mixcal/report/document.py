"""A report's parts, before they are set in any format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from mixcal.report import table
from mixcal.report.table import Cell as Cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Column:
    heading: Cell
    cells: Sequence[Cell]
    numeric: bool = True


class Table(table.Table):
    def __init__(
        self, caption: Cell, columns: Sequence[Column], notes: Sequence[Cell] = ()
    ) -> None:
        keyed = [table.Column(str(n), c.heading, numeric=c.numeric) for n, c in enumerate(columns)]
        rows = table.rows_from(**{str(n): list(c.cells) for n, c in enumerate(columns)})
        super().__init__(caption, keyed, rows, notes)


@dataclass(frozen=True)
class Picture:
    caption: Cell
    figure: "Figure"


@dataclass(frozen=True)
class Remarks:
    title: str
    items: Sequence[Cell]


Part = table.Table | Picture | Remarks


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
