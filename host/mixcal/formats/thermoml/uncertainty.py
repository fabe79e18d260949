"""ThermoML's several ways to state an uncertainty, each turned into a standard one."""

from statistics import NormalDist
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mixcal.formats.thermoml.document import number_at, text_at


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
