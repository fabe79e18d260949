"""Numbers with as many digits as their uncertainty supports."""

import math
import re
from collections.abc import Iterable

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_DIGITS = 12


def places_for(size: float, digits: int = 2) -> int:
    """The decimal places that show `size` to `digits` figures; negative for tens or more."""
    exponent = int(f"{size:.{digits - 1}e}".partition("e")[2])
    return digits - 1 - exponent


def to_places(value: float, places: int) -> str:
    if not math.isfinite(value):
        return "–"
    if value and not -5 < math.log10(abs(value)) < 7 and not 0 <= places <= 6:
        digits = min(max(places - places_for(value, 1), 0), _MOST_DIGITS)
        mantissa, _, exponent = f"{value:.{digits}e}".partition("e")
        return f"{mantissa}×10{str(int(exponent)).translate(SUPERSCRIPTS)}".replace("-", "−")
    places = min(places, _MOST_DIGITS)
    return f"{round(value, places):z.{max(places, 0)}f}".replace("-", "−")


def significant(value: float, digits: int = 2) -> str:
    return to_places(value, places_for(value, digits) if value and math.isfinite(value) else 0)


def with_uncertainty(value: float, u: float) -> tuple[str, str]:
    """The uncertainty to two figures, and the value to the same place (GUM, 7.2.6).

    >>> with_uncertainty(174.2631, 1.04), with_uncertainty(-1234.5, 123)
    (('174.3', '1.0'), ('−1230', '120'))
    """
    if not 0 < u < math.inf:
        return significant(value, 6), significant(u)
    return to_places(value, places_for(u)), significant(u)


def as_given(values: Iterable[float], digits: int = 6) -> list[str]:
    """Values of no stated uncertainty: the places that they came with, up to `digits` figures."""
    numbers = [float(value) for value in values]
    most = max(min(places_for(max(map(abs, numbers)) or 1, digits), _MOST_DIGITS), 0)
    exact = (
        n for n in range(most) if all(abs(round(v, n) - v) < 10 ** (-most - 3) for v in numbers)
    )
    places = next(exact, most)
    return [f"{value:z.{places}f}".replace("-", "−") for value in numbers]


def decimals_in(cell: str) -> int | None:
    """How many characters follow a plain number's units digit; None for any other text."""
    found = re.fullmatch(r"−?\d+(\.\d+)?", cell)
    return len(found[1] or "") if found else None


def fraction_digits(x: Iterable[float]) -> str:
    """The format of a column of mole fractions, with more places for very dilute ones.

    >>> fraction_digits([0, 0.05, 0.5]), fraction_digits([0.00112, 0.5]), fraction_digits([0.9995])
    ('.4f', '.6f', '.7f')
    """
    least = min((min(each, 1 - each) for each in x if 0 < each < 1), default=0.5)
    return ".4f" if least >= 0.01 else ".6f" if least >= 0.001 else ".7f"
