"""Text whose columns are set apart by spaces, where a space may also stand within a cell."""

import re
from collections.abc import Sequence

from mixcal.formats.tables.numerals import FOOTNOTE_MARK, is_value

Span = tuple[int, int]

_CELL = re.compile(
    r'"[^"]*"|\S+'
    r"(?:(?<=[0-9])\s*(?:±|\+/-)\s*[0-9.]\S*|(?<=±)\s+[0-9.]\S*)?"
    r"(?:(?<=[0-9]) [×x·] ?10[-−^⁻⁰¹²³⁴-⁹]\S*)?"
    rf"(?:(?<=[0-9]) (?:\([0-9.]+\)|%|K|°\s?C|℃|[kM]Pa|bar|{FOOTNOTE_MARK})(?!\S))?"
)
_ONLY_NUMBERS = re.compile(r"[-+0-9.,eE\s]*")
_ENDS_IN_GROUP = re.compile(r"[-+−]?[0-9]+[.,][0-9]{3}(?: [0-9]{3})*")
_PHRASE = re.compile(r"\S+(?: \S+)*")


def split_spaced(line: str) -> list[str]:
    """The cells of a line. "-208.8 ± 0.5" and "298.15 K" are one each."""
    if _ONLY_NUMBERS.fullmatch(line):
        return line.split()
    return [cell.strip('"') for cell in _CELL.findall(line)]


def spaced_headings(line: str, cells: list[str], width: int) -> list[str]:
    """Keep "HE (J/mol)" and "HE / J mol-1" whole. `width` is that of the rows below."""
    headings: list[str] = []
    for cell in cells:
        last = headings[-1] if headings else ""
        unclosed = sum(map(last.count, "([")) > sum(map(last.count, ")]"))
        exponent = re.fullmatch(r"[^\W\d]+\^?[-−⁻][1-3¹²³]", cell) and "/" in last
        factor = (
            re.fullmatch(r"[-−]?10(?:\^?[-−⁻]?[0-9¹²³⁴-⁹]{1,2})", last) and not cell[:1].isdigit()
        )
        open_ended = (
            unclosed or factor or last.endswith(("/", "=", "×", " at")) or last in ("-", "−")
        )
        joins = exponent or cell[:1] in "([/=×%" or cell == "at"
        if last and (open_ended or joins):
            headings[-1] += f" {cell}"
        else:
            headings.append(cell)
    phrases: list[str] = _PHRASE.findall(line.lstrip("# "))
    return phrases if len(headings) > len(phrases) == width > 1 else headings


def with_groups_joined(cells: list[str], width: int) -> list[str]:
    """0.997 05 is one number, if that gives the row as many values as there are headings."""
    joined = cells[:2]
    for cell in cells[2:]:
        if _ENDS_IN_GROUP.fullmatch(joined[-1]) and re.fullmatch("[0-9]{1,3}", cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined if len(joined) == width else cells


def with_wide_gaps(line: str, cells: list[str]) -> list[str]:
    """Where wide gaps set the columns apart, a single space only groups digits."""
    phrases: list[str] = _PHRASE.findall(line)
    return phrases if 1 < len(phrases) < len(cells) and all(map(is_value, phrases)) else cells


def spans(line: str, cells: Sequence[str]) -> list[Span] | None:
    """Where each cell stands in its line."""
    line, found, end = line.expandtabs(), [], 0
    for cell in cells:
        parts = cell.split() or ['""']
        start = line.find(parts[0], end)
        for part in parts:
            end = line.find(part, end) + len(part)
        if start < 0:
            return None
        found.append((start, end))
    return found


def column_extents(full_rows: Sequence[list[Span] | None]) -> list[Span] | None:
    """The stretch that each column takes in rows that have every cell, if these line up."""
    rows = [row for row in full_rows if row]
    if len(rows) < len(full_rows):
        return None
    columns = [
        (min(s for s, _ in each), max(e for _, e in each)) for each in zip(*rows, strict=True)
    ]
    gaps = [after[0] - before[1] for before, after in zip(columns, columns[1:], strict=False)]
    # Single spaces line up by chance where the numbers are equally long.
    return columns if gaps and min(gaps) > 0 and max(gaps) > 1 else None


def aligned(line: str, cells: list[str], extents: Sequence[Span]) -> list[str] | None:
    """The cells of a short row under their columns, if each stands under exactly one."""
    placed = [""] * len(extents)
    for cell, (start, end) in zip(cells, spans(line, cells) or [], strict=False):
        under = [i for i, (left, right) in enumerate(extents) if start < right and left < end]
        if len(under) != 1 or placed[under[0]]:
            return None
        placed[under[0]] = cell
    return placed if any(placed) else None
