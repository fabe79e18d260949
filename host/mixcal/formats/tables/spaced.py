"""Text whose columns are set apart by spaces, where a space may also stand within a cell."""

import re
from collections.abc import Callable, Sequence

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
_FACTOR = re.compile(r"[-−]?(?:10(?:\^?[-−⁻]?[0-9¹²³⁴-⁹]{1,2})|1e-?[0-9]{1,2})")
_MOST_WORDS = 6
_PHRASE = re.compile(r"\S+(?: \S+)*")


def split_spaced(line: str) -> list[str]:
    """The cells of a line. "-208.8 ± 0.5" and "298.15 K" are one each."""
    if _ONLY_NUMBERS.fullmatch(line):
        return line.split()
    return [cell.strip('"') for cell in _CELL.findall(line)]


def spaced_headings(line: str, cells: list[str], known: Callable[[str], bool]) -> list[str]:
    """A line's words as headings: "HE (J/mol)", "HE / J mol-1" and "100 x1" are one each."""
    phrases: list[str] = _PHRASE.findall(line.lstrip("# "))
    if len(phrases) > 1 and not any(
        len(_known_runs(_bracketed(p.split()), known, only=True)) > 1 for p in phrases
    ):
        return [phrase.strip('"') for phrase in phrases]
    return _known_runs(_bracketed(cells), known)


def _bracketed(cells: list[str]) -> list[str]:
    """Join what brackets, operators and "at" hold together."""
    joined: list[str] = []
    for cell in cells:
        last = joined[-1] if joined else ""
        unclosed = sum(map(last.count, "([")) > sum(map(last.count, ")]"))
        exponent = re.fullmatch(r"[^\W\d]+\^?[-−⁻][1-3¹²³]", cell) and "/" in last
        open_ended = unclosed or last.endswith(("/", "=", "×", " at")) or last in ("-", "−")
        # A factor that stands alone is of the heading that follows it.
        factor = _FACTOR.fullmatch(last) and joined[-2:-1] not in (["x"], ["*"], ["·"])
        numbered = last.casefold() in ("component", "liquid", "compound") and cell in "123"
        if last and (
            open_ended
            or numbered
            or (factor and not is_value(cell))
            or exponent
            or cell[:1] in "([/=×"
            or cell == "at"
        ):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _known_runs(cells: list[str], known: Callable[[str], bool], only: bool = False) -> list[str]:
    """Join words that are a known heading together. With `only`, leave out all the others."""
    runs, start = [], 0
    while start < len(cells):
        ends = range(min(start + _MOST_WORDS, len(cells)), start, -1)
        end = next((end for end in ends if _is_one_heading(cells[start:end], known)), None)
        if end or not only:
            runs.append(" ".join(cells[start : end or start + 1]))
        start = end or start + 1
    return runs


def _is_one_heading(words: list[str], known: Callable[[str], bool]) -> bool:
    """Not "T K" or "x 1", which may be two columns each."""
    parts = len(words) > 1 and (is_value(words[-1]) or all(map(known, words)))
    return not parts and known(" ".join(words))


def groups_joined(line: str, cells: list[str]) -> list[str]:
    """The cells with 0.997 05 as one number. A first cell is left, for 0.100 208 is x1 and HE."""
    joined, line = cells[:2], re.sub("[\u00a0\u2009\u202f]", " ", line)
    for cell in cells[2:]:
        if (
            _ENDS_IN_GROUP.fullmatch(joined[-1])
            and re.fullmatch("[0-9]{1,3}", cell)
            and f"{joined[-1]} {cell}" in line
        ):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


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
