"""A report as one HTML file that needs nothing else and runs nothing."""

from base64 import b64encode
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from mixcal.plots.style import render
from mixcal.report.document import Cell, Picture, Report, Table
from mixcal.report.markup import as_text


def html_text(report: Report) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"set": _set, "rows": _rows, "address": _address}
    environment.tests |= {
        "table": lambda part: isinstance(part, Table),
        "picture": lambda part: isinstance(part, Picture),
    }
    return environment.get_template("page.html").render(report=report)


def _set(cell: Cell) -> Markup:
    return Markup(as_text(cell).html)


def _rows(table: Table) -> list[tuple[Any, ...]]:
    """Each cell as its text, its padding, and whether it is a number."""
    columns = [
        [
            (cell, pad, column.numeric)
            for cell, pad in zip(column.cells, column.paddings(), strict=True)
        ]
        for column in table.columns
    ]
    return list(zip(*columns, strict=True))


def _address(picture: Picture) -> str:
    return "data:image/svg+xml;base64," + b64encode(render(picture.figure, "svg")).decode()
