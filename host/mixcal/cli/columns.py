"""Named columns of results as JSON rows, as a printed table and as CSV."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mixcal.cli.output import print_table
from mixcal.text import decimals_for, fixed

Columns = Mapping[str, Any]
"""Arrays of one row a point. One of two dimensions has a column for each component."""


def as_rows(columns: Columns) -> list[dict[str, Any]]:
    values = [column.tolist() for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


def flattened(columns: Columns) -> dict[str, Any]:
    """x becomes x1, x2, ...; a longer name gets _1, _2, ..."""
    flat = {}
    for name, column in columns.items():
        if column.ndim == 1:
            flat[name] = column
        else:
            stem = name if len(name) == 1 else f"{name}_"
            flat |= {f"{stem}{number}": own for number, own in enumerate(column.T, 1)}
    return flat


def print_columns(columns: Columns) -> None:
    flat = flattened(columns)
    cells = [_cells(name, column) for name, column in flat.items()]
    print_table(list(flat), zip(*cells, strict=True))


def csv_of(columns: Columns) -> str:
    """For columns of numbers under our own headings, which need no quoting."""
    flat = flattened(columns)
    rows = (",".join(f"{value:.10g}" for value in row) for row in zip(*flat.values(), strict=True))
    return "\n".join([",".join(flat), *rows]) + "\n"


def _cells(name: str, column: Any) -> list[str]:
    if column.dtype.kind != "f":
        return [str(cell) for cell in column]
    if name[0] in "xy" and name[1:].isdigit():
        return [fixed(value, 4) for value in column]
    decimals = decimals_for(np.abs(column).max(), 3 if name in ("residual", "band") else 5)
    return [fixed(value, decimals) for value in column]
