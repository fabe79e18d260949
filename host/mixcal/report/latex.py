"""A report's tables as a LaTeX document, from which each can be copied whole."""

import re
from collections.abc import Iterator

from mixcal.report.document import Cell, Column, Remarks, Report, Table
from mixcal.report.markup import as_text

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage{iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\usepackage{lmodern}\else\usepackage{fontspec}\fi
\usepackage[margin=2cm]{geometry}
\usepackage{array,booktabs,longtable}
\setlength{\LTcapwidth}{\linewidth}
\begin{document}"""
_LINE_LETTERS = 100
"""About as many as fit across the page in small type."""
_COLUMN_GAP_LETTERS = 2
_NARROWEST = 11


def latex_text(report: Report) -> str:
    lines = [_PREAMBLE, rf"\section*{{{as_text(report.title).latex}}}"]
    lines += [rf"\noindent\textbf{{{as_text(notice).latex}}}\par" for notice in report.notices]
    for part in (part for section in report.sections for part in section.parts):
        if isinstance(part, Table):
            lines += ["", *_table(part)]
        elif isinstance(part, Remarks):
            items = [rf"\item {as_text(item).latex}" for item in part.items]
            lines += ["", rf"\paragraph{{{part.title}}}\begin{{itemize}}", *items, r"\end{itemize}"]
    return "\n".join([*lines, "", r"\end{document}", ""])


def _table(table: Table) -> Iterator[str]:
    headings = " & ".join(as_text(column.heading).latex for column in table.columns)
    yield r"{\small\setlength{\tabcolsep}{4pt}"
    yield rf"\begin{{longtable}}{{{_alignments(table)}}}"
    yield rf"\caption{{{as_text(table.caption).latex}}}\\"
    for end in (r"\endfirsthead", r"\endhead"):
        yield rf"\toprule {headings} \\ \midrule {end}"
    yield r"\bottomrule \endfoot"
    rows = list(zip(*map(_cells, table.columns), strict=True))
    # A starred row end keeps a short table on one page.
    yield from (" & ".join(row) + (r" \\*" if len(rows) < 30 else r" \\") for row in rows)
    yield r"\end{longtable}"
    if table.notes:
        notes = " ".join(as_text(note).latex for note in table.notes)
        yield rf"\nopagebreak\vspace{{-1ex}}\noindent\footnotesize {notes}\par"
    yield r"}\bigskip"


def _cells(column: Column) -> list[str]:
    cells = []
    for cell, padding in zip(column.cells, column.paddings(), strict=True):
        latex = as_text(cell).latex
        filler = "0" * padding if "." in latex else "." + "0" * (padding - 1)
        cells.append(rf"{latex}\phantom{{{filler}}}" if padding else latex)
    return cells


def _alignments(table: Table) -> str:
    """Columns of words wrap, the widest first, until the table fits the page."""
    widths = [max(map(_letters, (column.heading, *column.cells))) for column in table.columns]
    spare = _LINE_LETTERS - _COLUMN_GAP_LETTERS * len(widths)
    pairs = list(zip(table.columns, widths, strict=True))
    spare -= sum(width for column, width in pairs if column.numeric)
    words = [width for column, width in pairs if not column.numeric]
    fitting = (
        n for n in range(_LINE_LETTERS, _NARROWEST, -1) if sum(min(w, n) for w in words) <= spare
    )
    widest = next(fitting, _NARROWEST)
    return "".join(_alignment(column, width, widest) for column, width in pairs)


def _alignment(column: Column, width: int, widest: int) -> str:
    if column.numeric or width <= widest:
        return "r" if column.numeric else "l"
    words = (
        word for cell in column.cells if isinstance(cell, str) for word in re.split("[ -]", cell)
    )
    share = min(max(widest, *map(len, words), 0) / _LINE_LETTERS, 0.8)
    return rf">{{\raggedright\arraybackslash}}p{{{share:.2f}\linewidth}}"


def _letters(cell: Cell) -> int:
    return len(cell if isinstance(cell, str) else re.sub("<[^>]*>", "", cell.html))
