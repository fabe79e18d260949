"""The one table: values under keys, and how each column is shown.

A table is defined once, in `report/tables/`. The same object is printed by a command, shown in the
console or a notebook, set in a report, and written as CSV or JSON.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple

from mixcal.report.markup import Text, as_text, stacked, text
from mixcal.report.symbols import over_unit, printed_unit, split_key

Cell = Text | str
"""Words for people. A `str` is always taken literally; `text()` makes a `Text` with symbols."""
Row = Mapping[str, Any]

_FEW_COLUMNS = 6
_LOOKS_NUMERIC = re.compile(r"|[–∞]|[-+−<≤]? ?\.?\d(e[-+]|[\d.e×⁻⁰¹²³⁴⁵⁶⁷⁸⁹ ±%])*((to|of) [\d.]+)?")


class Rounded(NamedTuple):
    """A value with digits of its own: people see `text`, while JSON and CSV hold `value`."""

    value: Any
    text: Cell


@dataclass(frozen=True)
class Column:
    """How the values under one key are shown. What is left out follows from the key.

    Args:
        key: The name in the rows, in JSON and in CSV. It ends in its unit, as `HE_J_mol` does.
        symbol: The heading, without the unit.
        unit: Written plainly, such as "J/mol" or "cm3/(mol K)". "" for none.
        digits: A format for numbers, such as ".2f" or ".3g".
        factor: Numbers are shown times this, in `unit`. JSON and CSV keep the key's own unit.
        numeric: Whether to align it as numbers. By default, if every cell looks like one.
        state: If all rows have one value, it is shown in the title and not as a column.
        group: A heading above it, which neighbours of the same group share.
    """

    key: str
    symbol: Cell | None = None
    unit: str | None = None
    digits: str | None = None
    factor: float | None = None
    numeric: bool | None = None
    state: bool = False
    group: Cell = ""

    def completed(self) -> "Column":
        """This column with the symbol, unit and digits that its key implies."""
        symbol, unit, factor, digits = split_key(self.key)
        return replace(
            self,
            symbol=symbol if self.symbol is None else self.symbol,
            unit=unit if self.unit is None else self.unit,
            digits=self.digits or digits,
            factor=self.factor or (factor if self.unit is None else 1),
        )


@dataclass(frozen=True)
class ShownColumn:
    """A column as people see it, which is all that a renderer needs."""

    symbol: Cell
    unit: str
    cells: list[Cell]
    numeric: bool
    group: Cell = ""
    narrow: bool = False
    """Whether its unit stands below its symbol."""

    @property
    def heading(self) -> Text:
        if self.narrow and " " in (unit := printed_unit(self.unit)):
            return as_text(stacked([as_text(self.symbol) + " /", f"({unit})"], "b"))
        return over_unit(self.symbol, self.unit)


@dataclass(frozen=True)
class Table:
    """Rows of values, the columns in which to show them, a title and notes.

    Args:
        title: The caption. It may be empty.
        columns: A plain key stands for `Column(key)`. One that no row fills is not shown.
        rows: A missing key or None is an empty cell. A key with no column goes only into JSON.
        notes: Sentences that stand below the table.
        key: The table's name in a JSON document, and as a file.
        subheadings: Lines across a typeset table, each by the index of the row that it precedes.

    >>> table = Table("Points", ["x1", "HE_J_mol"], [{"x1": 0.5, "HE_J_mol": 799.123}])
    >>> [(column.heading.plain, column.cells) for column in table.shown()]
    [('x1', ['0.5000']), ('H^E / (J/mol)', ['799.12'])]
    >>> table.json_rows()
    [{'x1': 0.5, 'HE_J_mol': 799.123}]
    """

    title: Cell
    columns: Sequence[Column | str]
    rows: Sequence[Row]
    notes: Sequence[Cell] = ()
    key: str = ""
    subheadings: Mapping[int, Cell] = field(default_factory=dict)

    def filled_columns(self) -> list[Column]:
        """The columns that some row fills, each complete. All of them, if there is no row."""
        columns = (Column(each) if isinstance(each, str) else each for each in self.columns)
        return [
            column.completed()
            for column in columns
            if not self.rows or any(row.get(column.key) is not None for row in self.rows)
        ]

    def caption(self) -> Text:
        """The title, followed by any state that all rows share."""
        parts = [as_text(self.title)] if self.title else []
        for column in filter(self._in_title, self.filled_columns()):
            value = _cell(column, self.rows[0][column.key])
            parts.append(text("@ @", value, column.unit) if column.unit else as_text(value))
        return text(", ".join("@" * len(parts)), *parts)

    def shown(self) -> list[ShownColumn]:
        """The columns with their cells in words."""
        shown = []
        for column in self.filled_columns():
            if not self._in_title(column):
                cells = [_cell(column, row.get(column.key)) for row in self.rows]
                numeric = _all_numbers(cells) if column.numeric is None else column.numeric
                symbol, unit = column.symbol or "", column.unit or ""
                shown.append(ShownColumn(symbol, unit, cells, numeric, column.group))
        return [replace(column, narrow=len(shown) > _FEW_COLUMNS) for column in shown]

    def json_rows(self) -> list[dict[str, Any]]:
        """The rows with their values unrounded, and words as plain text."""
        return [{key: _stored(value) for key, value in row.items()} for row in self.rows]

    def _in_title(self, column: Column) -> bool:
        return column.state and len({row.get(column.key) for row in self.rows}) == 1

    def __str__(self) -> str:
        from mixcal.report.renderers import table_text

        return table_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from mixcal.report.renderers import table_html

        return table_html(self)


def column_groups(columns: Sequence[ShownColumn]) -> list[tuple[Cell, int]]:
    """Each group's heading, and how many columns it spans. Nothing if no column has a group."""
    spans = [(group, len(list(own))) for group, own in groupby(c.group for c in columns)]
    return spans if any(group for group, _ in spans) else []


def rows_from(**columns: Any) -> list[dict[str, Any]]:
    """Rows from arrays or lists. A single value holds for every row; None and NaN are left out.

    >>> rows_from(T_K=298.15, x1=[0.2, 0.4], u_x1=None)
    [{'T_K': 298.15, 'x1': 0.2}, {'T_K': 298.15, 'x1': 0.4}]
    """
    plain = {key: v.tolist() if hasattr(v, "tolist") else v for key, v in columns.items()}
    count = max((len(values) for values in plain.values() if isinstance(values, list)), default=1)
    lists = [v if isinstance(v, list) else [v] * count for v in plain.values()]
    return [
        {key: v for key, v in zip(plain, row, strict=True) if v is not None and v == v}
        for row in zip(*lists, strict=True)
    ]


def keys_of(rows: Sequence[Row]) -> list[str]:
    """Every key that some row has, in the order of the fullest row."""
    fullest: Row = max(rows, key=len, default={})
    return list(dict.fromkeys([*fullest, *(key for row in rows for key in row)]))


def plain(cell: Cell) -> str:
    """A cell as a terminal shows it."""
    return cell if isinstance(cell, str) else cell.plain


def _cell(column: Column, value: Any) -> Cell:
    if isinstance(value, Rounded):
        return value.text
    if value is None or isinstance(value, str | Text):
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) and column.digits == ".6g":
        return str(value)
    return format(float(value) * (column.factor or 1), f"z{column.digits}")


def _all_numbers(cells: Iterable[Cell]) -> bool:
    return all(isinstance(cell, str) and _LOOKS_NUMERIC.fullmatch(cell) for cell in cells)


def _stored(value: Any) -> Any:
    if isinstance(value, Rounded):
        return _stored(value.value)
    return value.plain if isinstance(value, Text) else value
