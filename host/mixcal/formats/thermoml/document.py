"""ThermoML's words, and the texts, numbers and uncertainties of its elements."""

import math
import re
from decimal import Decimal, DecimalException
from statistics import NormalDist
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mixcal.formats.markup import parse_xml as parse_xml
from mixthermo.errors import InputError

NAMESPACE = "http://www.iupac.org/namespaces/ThermoML"
TEMPERATURE, PRESSURE = "Temperature, K", "Pressure, kPa"
MOLE_FRACTION, MASS_FRACTION = "Mole fraction", "Mass fraction"
DIRECT, LIQUID = "Direct value, X", "Liquid"

# The rest goes into free-text elements, in words that a person can read too.
METHODS = {
    "measured": "Measured point by point",
    "lower-flow": "Measured at a lower total flow than the rest",
    "sweep": "Read from the curve of a composition sweep",
    "sweep-provisional": "Read from the curve of a composition sweep (provisional)",
}
TWO_PHASES = "Two liquid phases for x1 from {} to {}"
SOURCE, NOTICE = "Source: ", "Notice: "
SAMPLE_LABELS = {
    "source": "Supplier: ",
    "purity": "Purity: ",
    "water_content": "Water content: ",
    "rho_g_cm3": "Measured density, g/cm3: ",
}

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?")


def is_xml(content: bytes) -> bool:
    return content[:200].translate(None, b"\0\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")


def text_at(element: Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def texts_at(element: Element, path: str) -> list[str]:
    return [
        text for found in element.iterfind(path) if (text := " ".join((found.text or "").split()))
    ]


def number_at(element: Element, tag: str, exponent: int = 0) -> float | None:
    """The number in a child, times a power of ten. Decimal arithmetic keeps its digits."""
    return number_in(element.findtext(tag) or "", tag, exponent)


def number_in(text: str, tag: str, exponent: int = 0) -> float | None:
    """Like `number_at`, for the text of the element `tag`."""
    if not (text := text.strip()):
        return None
    try:
        number = float(Decimal(text).scaleb(exponent)) if _NUMBER.fullmatch(text) else math.nan
    except DecimalException:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{tag} is {text[:40]!r}, which is not a number")
    return number


class _Tags(NamedTuple):
    number: str
    standard: str
    expanded: str
    factor: str
    level: str


_PLAIN = _Tags(
    "nUncertAssessNum",
    "nStdUncertValue",
    "nExpandUncertValue",
    "nCoverageFactor",
    "nUncertLevOfConfid",
)
# The combined one comes first: it includes the share of T, p and x, as mixcal's own does.
_KINDS = {
    "CombinedUncertainty": _Tags(*(f"nComb{tag[1:]}" for tag in _PLAIN)),
    "PropUncertainty": _PLAIN,
    "VarUncertainty": _PLAIN,
    "ConstrUncertainty": _PLAIN,
}


class Assessments:
    """The coverage factors that one property, variable or constraint declares."""

    def __init__(self, declaration: Element) -> None:
        self._factors = {
            (kind, text_at(each, tags.number)): _coverage_factor(each, tags)
            for kind, tags in _KINDS.items()
            for each in declaration.findall(kind)
        }
        self.unusable = False
        """Whether a value had an uncertainty that is one-sided or has no coverage factor."""

    def standard(self, value: Element, exponent: int = 0) -> float | None:
        given = [(kind, each) for kind in _KINDS for each in value.findall(kind)]
        for kind, each in given:
            tags = _KINDS[kind]
            size = number_at(each, tags.standard, exponent)
            factor = 1.0
            if size is None:
                size = number_at(each, tags.expanded, exponent)
                factor = self._factors.get((kind, text_at(each, tags.number)), 0.0)
            if size is not None and factor:
                # Archived files give a percentage of a negative value with its sign.
                return abs(size) / factor
        self.unusable |= bool(given)
        return None


def _coverage_factor(assessment: Element, tags: _Tags) -> float:
    """0 where none is stated. Papers write "95 %" for k = 2."""
    factor, percent = number_at(assessment, tags.factor), number_at(assessment, tags.level)
    if factor is not None:
        return factor if factor >= 0.5 else 0.0
    if percent is not None and percent < 1:
        percent *= 100
    if percent is None or not 50 <= percent < 99.9999:
        return 0.0
    return 2.0 if percent == 95 else NormalDist().inv_cdf(0.5 + percent / 200)
