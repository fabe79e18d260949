"""A table as terminal text, CSV, HTML or LaTeX. In each, users' text stays text."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from mixcal.report.digits import decimals_in
from mixcal.report.markup import as_text
from mixcal.report.table import Cell, ShownColumn, Table, column_groups, plain
from mixcal.text import printable

_GUTTER = 3
_NARROWEST_TEXT = 16
_PAGE_LETTERS = 100
"""About as many as fit across a LaTeX page in small type."""
_ROOMY_LETTERS = 80
_PAGE_GAP_LETTERS = 2
_NARROWEST_ON_PAGE = 11
WHOLE_ROWS = 30
"""A table shorter than this is kept on one page."""
_LINE_PT, _HEAD_PT = 11, 130


def table_text(table: Table, width: int = 240) -> str:
    """Words wrap to fit `width`. No cell is read as markup, and no number is cut short."""
    from rich import box, console, text
    from rich.table import Table as Grid

    columns = table.shown()
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    cells = [[printable(plain(cell)) for cell in column.cells] for column in columns]
    least_width = 0
    for column, own in zip(columns, cells, strict=True):
        lines = [printable(plain(column.symbol)), *[column.unit] * bool(column.unit)]
        widest = max(map(len, [*lines, *own]))
        least_width += _GUTTER + (widest if column.numeric else min(widest, _NARROWEST_TEXT))
        grid.add_column(
            text.Text("\n".join(lines)),
            justify="right" if column.numeric else "left",
            no_wrap=column.numeric,
            overflow="fold",
        )
    for row in zip(*cells, strict=True):
        grid.add_row(*map(text.Text, row))
    out = io.StringIO()
    console.Console(
        file=out, width=max(width, least_width), color_system=None, force_jupyter=False
    ).print(grid)
    parts = [table.caption().plain, *out.getvalue().splitlines(), *map(plain, table.notes)]
    return "\n".join(printable(part).rstrip() for part in parts if part.strip())


def table_csv(table: Table) -> str:
    """The unrounded values under their keys."""
    keys = [column.key for column in table.filled_columns()]
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_csv_cell, keys))
    writer.writerows([_csv_cell(row.get(key)) for key in keys] for row in table.json_rows())
    return out.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:z.12g}"
    # A spreadsheet would run a name that starts like a formula.
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in (*"=+-@",) else value


def table_html(table: Table, label: str = "") -> str:
    """A `<figure>` that holds the table. `label`, such as "Table 1.", starts its caption."""
    columns = table.shown()
    headings = "".join(_html_cell("th", column, column.heading) for column in columns)
    cells = [[_html_cell("td", column, *cell) for cell in aligned(column)] for column in columns]
    groups = "".join(
        f'<th colspan="{span}" class="{"group" if group else "bare"}">{as_text(group).html}</th>'
        for group, span in column_groups(columns)
    )
    head = f"<tr>{groups}</tr>" * bool(groups) + f"<tr>{headings}</tr>"
    rows = [f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True)]
    for index, words in table.subheadings.items():
        line = f'<th colspan="{len(columns)}" class="subheading">{as_text(words).html}</th>'
        rows[index] = f"<tr>{line}</tr>{rows[index]}"
    start = f"<b>{as_text(label).html}</b> " if label else ""
    notes = " ".join(as_text(note).html for note in table.notes)
    return "\n".join(
        [
            '<figure class="whole">' if len(table.rows) < 32 else "<figure>",
            f'<figcaption class="caption">{start}{table.caption().html}</figcaption>',
            f'<div class="scroll"><table>\n<thead>{head}</thead>\n<tbody>',
            *rows,
            "</tbody>\n</table></div>",
            f'<p class="notes">{notes}</p>' * bool(notes) + "</figure>",
        ]
    )


def _html_cell(tag: str, column: ShownColumn, cell: Cell, filler: str = "") -> str:
    if filler:
        marks = f' class="number pad" data-pad="{filler}"'
    elif column.numeric:
        marks = ' class="number"'
    else:
        marks = ' class="short"' * (not isinstance(cell, str) or len(cell) < 13)
    return f"<{tag}{marks}>{as_text(cell).html}</{tag}>"


def table_latex(table: Table) -> str:
    """A `longtable`, which needs the packages array, booktabs and longtable."""
    columns = table.shown()
    headings = _latex_groups(columns) + " & ".join(column.heading.latex for column in columns)
    cells = [
        [
            as_text(cell).latex + rf"\phantom{{{filler}}}" * bool(filler)
            for cell, filler in aligned(column)
        ]
        for column in columns
    ]
    # A starred row end keeps a short table on one page.
    row_end = r" \\*" if len(table.rows) < WHOLE_ROWS else r" \\"
    rows = [" & ".join(row) + row_end for row in zip(*cells, strict=True)]
    for index, words in table.subheadings.items():
        kind = "c" if len(plain(words)) < _PAGE_LETTERS else r"p{0.9\linewidth}"
        line = rf"\multicolumn{{{len(columns)}}}{{{kind}}}{{{as_text(words).latex}}}"
        rows[index] = r"\addlinespace" * bool(index) + f"{line} \\\\*\n{rows[index]}"
    size = r"\footnotesize" if sum(map(letters_across, columns)) > _ROOMY_LETTERS else r"\small"
    lines = [
        "{" + size + r"\setlength{\tabcolsep}{4pt}",
        rf"\begin{{longtable}}{{{_latex_alignments(columns)}}}",
        rf"\caption{{{table.caption().latex}}}\\",
        rf"\toprule {headings} \\ \midrule \endfirsthead",
        rf"\caption[]{{Continued.}}\\ \toprule {headings} \\ \midrule \endhead",
        r"\bottomrule \endfoot",
        *rows,
        r"\end{longtable}",
    ]
    if table.notes:
        notes = " ".join(as_text(note).latex for note in table.notes)
        lines.append(rf"\nopagebreak\vspace{{-1ex}}\noindent\footnotesize {notes}\par")
    return "\n".join([*lines, r"}\bigskip"])


def latex_height_pt(table: Table) -> int:
    """About how much of a page a section's heading takes, with what cannot break of the table."""
    rows = zip(*(column.cells for column in table.shown()), strict=True)
    lines = sum(1 + max(plain(cell).count("\n") for cell in row) for row in rows)
    whole = len(table.rows) < WHOLE_ROWS
    return _HEAD_PT + _LINE_PT * (lines + 2 * len(table.subheadings) if whole else 4)


def _latex_groups(columns: list[ShownColumn]) -> str:
    cells, rules, first = [], "", 1
    for group, span in column_groups(columns):
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{as_text(group).latex}}}")
        rules += rf"\cmidrule(lr){{{first}-{first + span - 1}}}" * bool(group)
        first += span
    return rf"{' & '.join(cells)} \\ {rules} " if cells else ""


def letters_across(column: ShownColumn) -> int:
    """The length of the column's longest line."""
    lines = (line for cell in (column.heading, *column.cells) for line in plain(cell).split("\n"))
    return max(map(len, lines))


def aligned(column: ShownColumn) -> Iterator[tuple[Cell, str]]:
    """Each cell, with true minus signs, and the unseen digits that line up its decimal point."""
    cells = [
        re.sub(r"^-(?=\d)", "−", cell) if column.numeric and isinstance(cell, str) else cell
        for cell in column.cells
    ]
    decimals = [decimals_in(cell) if isinstance(cell, str) else None for cell in cells]
    most = max(filter(None, decimals), default=0) if column.numeric else 0
    for cell, own in zip(cells, decimals, strict=True):
        yield cell, "" if own is None else ("." + "0" * most)[own:most]


def _latex_alignments(columns: list[ShownColumn]) -> str:
    """Columns of words wrap, the widest first, until the table fits the page."""
    widths = list(map(letters_across, columns))
    pairs = list(zip(columns, widths, strict=True))
    spare = _PAGE_LETTERS - _PAGE_GAP_LETTERS * len(widths)
    spare -= sum(width for column, width in pairs if column.numeric)
    words = [width for column, width in pairs if not column.numeric]
    limits = range(_PAGE_LETTERS, _NARROWEST_ON_PAGE, -1)
    widest = next((n for n in limits if sum(min(w, n) for w in words) <= spare), _NARROWEST_ON_PAGE)
    return "".join(_latex_alignment(column, width, widest) for column, width in pairs)


def _latex_alignment(column: ShownColumn, width: int, widest: int) -> str:
    if column.numeric or width <= widest:
        return "r" if column.numeric else "l"
    words = (word for cell in column.cells for word in re.split("[ -]", plain(cell)))
    share = min(max(widest, *map(len, words), 0) / _PAGE_LETTERS, 0.8)
    return rf">{{\raggedright\arraybackslash}}p{{{share:.2f}\linewidth}}"
