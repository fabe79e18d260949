"""What commands print. Results go to standard output, all else to standard error."""

import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mixcal.text import printable

JsonFlag = Annotated[bool, Parameter(name="--json", help="Print one JSON document.")]


def print_json(document: Any) -> None:
    """Print the result. Arrays and paths are converted; NaN is a bug, and raises."""
    print(json.dumps(document, indent=2, allow_nan=False, default=_plain))


def say(text: str = "") -> None:
    """Print a line of the result."""
    print(printable(text))


def tell(text: str) -> None:
    """Print progress, or where a file went."""
    print(printable(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print formatted cells. No cell is read as markup, and no number is cut short."""
    cells = [[printable(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        numeric = all(_is_number(row[index]) for row in cells)
        table.add_column(
            Text(printable(header)),
            justify="right" if numeric else "left",
            no_wrap=numeric,
            overflow="fold",
        )
    for row in cells:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 240).print(table)


def _is_number(cell: str) -> bool:
    return not cell or (cell[0] in "+-−<.0123456789" and sum(map(str.isalpha, cell)) <= 1)


def _plain(value: Any) -> Any:
    if isinstance(value, Path):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} has no JSON form")
