"""A report's parts, and the HTML and LaTeX files in which they are set."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mixcal.formats.files import check_output, write_whole
from mixcal.report.markup import as_text
from mixcal.report.renderers import table_html, table_latex
from mixcal.report.table import Cell, Table
from mixthermo.errors import InputError
from mixthermo.notices import Notice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage{iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\usepackage{lmodern}\else\usepackage{fontspec}\fi
\usepackage[margin=2cm]{geometry}
\usepackage{array,booktabs,longtable}
\setlength{\LTcapwidth}{\linewidth}
\begin{document}"""


@dataclass(frozen=True)
class Picture:
    caption: Cell
    figure: "Figure"


@dataclass(frozen=True)
class Remarks:
    """A list under a heading."""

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
    banners: Sequence[str]
    """What a reader must know before anything else."""
    sections: Sequence[Section]
    notices: Sequence[Notice] = ()
    """For whoever made the report: what it lacks, and what was doubted or skipped."""


def remarks(title: str, items: Sequence[Notice]) -> list[Part]:
    """The notices under a heading; nothing if there are none."""
    return [Remarks(title, [notice.text for notice in items])] if items else []


def tables_report(title: str, tables: Sequence[Table], notices: Sequence[Notice]) -> Report:
    """A report that holds only these tables, and the doubts about them."""
    parts = [*(each for each in tables if each.rows), *remarks("Warnings", notices)]
    return Report(title, [], [Section("Tables", parts)])


def html_text(report: Report) -> str:
    """One file that needs nothing else and runs nothing."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from markupsafe import Markup

    from mixcal.plots.style import render

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "set": lambda cell: Markup(as_text(cell).html),
        "table": lambda part, label: Markup(table_html(part, label)),
        "base64": lambda picture: b64encode(render(picture.figure, "svg")).decode(),
    }
    environment.tests |= {
        "table": lambda part: isinstance(part, Table),
        "picture": lambda part: isinstance(part, Picture),
    }
    return environment.get_template("page.html").render(report=report)


def latex_text(report: Report) -> str:
    """The tables as a document, from which each can be copied whole."""
    lines = [_PREAMBLE, rf"\section*{{{as_text(report.title).latex}}}"]
    lines += [rf"\noindent\textbf{{{as_text(banner).latex}}}\par" for banner in report.banners]
    for part in (part for section in report.sections for part in section.parts):
        if isinstance(part, Table):
            lines += ["", table_latex(part)]
        elif isinstance(part, Remarks):
            items = [rf"\item {as_text(item).latex}" for item in part.items]
            lines += ["", rf"\paragraph{{{part.title}}}\begin{{itemize}}", *items, r"\end{itemize}"]
    return "\n".join([*lines, "", r"\end{document}", ""])


_FORMATS = {".html": html_text, ".htm": html_text, ".tex": latex_text}
REPORT_ENDINGS = tuple(_FORMATS)


def check_report_output(path: Path, *, overwrite: bool = False) -> None:
    """Refuse a path that cannot take a report. Call it before any long work."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the name must end in .html or .tex; a browser prints to PDF")
    check_output(path, overwrite=overwrite)


def save_report(report: Report, paths: Sequence[Path], *, overwrite: bool = False) -> None:
    """Every format is set before any file is written."""
    contents = {path.resolve(): _FORMATS[path.suffix.lower()](report) for path in paths}
    for path, content in contents.items():
        write_whole(path, content, overwrite=overwrite)
