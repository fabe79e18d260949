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

_GUTTER = 3
_NARROWEST_TEXT = 16
_PIPED_WIDTH = 240

JsonFlag = Annotated[bool, Parameter(name="--json", help="Print one JSON document.")]


def print_json(document: Any) -> None:
    """Print the result. Arrays and paths are converted; NaN is a bug, and raises."""
    indent = 2 if sys.stdout.isatty() else None  # indenting is slow for a large result
    print(json.dumps(document, indent=indent, allow_nan=False, default=_plain))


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
    least_width = 0
    for index, header in enumerate(headers):
        numeric = all(_is_number(row[index]) for row in cells)
        widest = max(len(header), *(len(row[index]) for row in cells), 0)
        least_width += _GUTTER + (widest if numeric else min(widest, _NARROWEST_TEXT))
        table.add_column(
            Text(printable(header)),
            justify="right" if numeric else "left",
            no_wrap=numeric,
            overflow="fold",
        )
    for row in cells:
        table.add_row(*map(Text, row))
    width = Console().width if sys.stdout.isatty() else _PIPED_WIDTH
    Console(width=max(width, least_width)).print(table)


def _is_number(cell: str) -> bool:
    return not cell or (cell[0] in "+-−<.0123456789" and sum(map(str.isalpha, cell)) <= 1)


def _plain(value: Any) -> Any:
    if isinstance(value, Path):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} has no JSON form")
