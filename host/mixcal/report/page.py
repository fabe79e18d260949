"""A report as one HTML file that needs nothing else and runs nothing."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from mixcal.plots.style import render
from mixcal.report.document import Picture, Report
from mixcal.report.markup import as_text
from mixcal.report.renderers import table_html
from mixcal.report.table import Cell, Table


def html_text(report: Report) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"set": _set, "table": _table, "address": _address}
    environment.tests |= {
        "table": lambda part: isinstance(part, Table),
        "picture": lambda part: isinstance(part, Picture),
    }
    return environment.get_template("page.html").render(report=report)


def _set(cell: Cell) -> Markup:
    return Markup(as_text(cell).html)


def _table(table: Table, label: str) -> Markup:
    return Markup(table_html(table, label))


def _address(picture: Picture) -> str:
    return "data:image/svg+xml;base64," + b64encode(render(picture.figure, "svg")).decode()
