"""A report's tables as a LaTeX document, from which each can be copied whole."""

from mixcal.report.document import Remarks, Report
from mixcal.report.markup import as_text
from mixcal.report.renderers import table_latex
from mixcal.report.table import Table

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage{iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\usepackage{lmodern}\else\usepackage{fontspec}\fi
\usepackage[margin=2cm]{geometry}
\usepackage{array,booktabs,longtable}
\setlength{\LTcapwidth}{\linewidth}
\begin{document}"""


def latex_text(report: Report) -> str:
    lines = [_PREAMBLE, rf"\section*{{{as_text(report.title).latex}}}"]
    lines += [rf"\noindent\textbf{{{as_text(notice).latex}}}\par" for notice in report.notices]
    for part in (part for section in report.sections for part in section.parts):
        if isinstance(part, Table):
            lines += ["", table_latex(part)]
        elif isinstance(part, Remarks):
            items = [rf"\item {as_text(item).latex}" for item in part.items]
            lines += ["", rf"\paragraph{{{part.title}}}\begin{{itemize}}", *items, r"\end{itemize}"]
    return "\n".join([*lines, "", r"\end{document}", ""])
