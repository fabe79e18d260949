"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

_TIDY = str.maketrans(
    dict.fromkeys("−–—‐‑‒－", "-")
    | dict.fromkeys("\u00a0\u202f\u2009'’", " ")
    | dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+", strict=True))
    | dict(zip("０１２３４５６７８９．＋", "0123456789.+", strict=True))
)
_POWER_OF_TEN = re.compile(r" ?[x×·*] ?10(?:\^|(?=[-+⁻⁺⁰¹²³⁴-⁹−]))")
_SIMPLE = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?P<group>[ .,])[0-9]{3}(?:(?P=group)[0-9]{3})*"
    r"(?:(?!(?P=group))(?P<decimal>[.,])[0-9]*)?"
)
_AMBIGUOUS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WITH_UNIT = re.compile(r"([-+−]?[0-9.,]++(?:[eE][-+]?[0-9]+)?)\s*(\S.*)", re.DOTALL)
_LONGEST = 60
_BLANKS = {"", "-", "--", "---", "n/a", "na", "n.a.", "n.d.", "nd", "#n/a", "null", "none"}


def _tidy(cell: str) -> str:
    if cell.isascii() and "'" not in cell and "^" not in cell:
        return cell
    return _POWER_OF_TEN.sub("e", cell).translate(_TIDY).strip().replace("- ", "-")


def split_unit(cell: str) -> tuple[str, str]:
    """The number and what follows it, in a text such as "25 °C"."""
    found = _WITH_UNIT.fullmatch(cell[:200])
    return (found[1], found[2]) if found and not is_number(cell) else (cell, "")


def is_blank(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return len(cell) < 5 and _tidy(cell).casefold() in _BLANKS


def is_number(cell: str) -> bool:
    if len(cell) > _LONGEST:
        return False
    tidy = _tidy(cell)
    return bool(_SIMPLE.fullmatch(tidy) or _GROUPED.fullmatch(tidy))


def ambiguous_mark(cell: str) -> str | None:
    """The mark in a number such as 1,234, which may set off decimals or thousands."""
    found = _AMBIGUOUS.fullmatch(_tidy(cell))
    return found[1] if found else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell shows beyond doubt to be decimal marks."""
    marks: set[str] = set()
    for cell in cells:
        shown = {mark for mark in ".," if mark in cell} - marks
        if shown and is_number(cell) and not ambiguous_mark(cell):
            grouped = _GROUPED.fullmatch(_tidy(cell))
            marks |= shown & {grouped["decimal"]} if grouped else shown
    return marks


def parse_number(cell: str, decimal: str | None = None) -> float | None:
    """The finite number in a cell. In 1,234 the mark is decimal unless `decimal` is the other.

    >>> parse_number("−1 234,5"), parse_number("1,234", "."), parse_number("nan")
    (-1234.5, 1234.0, None)
    """
    if len(cell) > _LONGEST:
        return None
    tidy = _tidy(cell)
    thousands = decimal is not None and ambiguous_mark(tidy) not in (None, decimal)
    if thousands or not _SIMPLE.fullmatch(tidy):
        grouped = _GROUPED.fullmatch(tidy)
        if not grouped:
            return None
        tidy = tidy.replace(grouped["group"], "")
    number = float(tidy.replace(",", "."))
    return number if math.isfinite(number) else None
