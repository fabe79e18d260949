"""Uncertain inputs, gathered by source so that a result's uncertainty can be itemised.

GTC is slow to import, and the console and `mixcal stop` must not wait for it.
"""

import math
from dataclasses import dataclass
from typing import Any

from mixthermo.calorimetry.results import Term

Uncertain = Any
"""GTC's uncertain real number, which ships no types."""


@dataclass(frozen=True)
class Source:
    """Inputs that make one line of a budget. They are independent of every other source."""

    name: str
    inputs: tuple[Uncertain, ...]
    common: bool = True
    assumed: bool = False

    def share_of(self, result: Uncertain) -> float:
        import GTC

        parts = [(GTC.reporting.u_component(result, each), each) for each in self.inputs]
        variance = sum(
            first * second * GTC.get_correlation(a, b)
            for first, a in parts
            for second, b in parts
            if first and second
        )
        return math.sqrt(max(variance, 0))

    def term(self, HE_J_mol: Uncertain, x1: Uncertain) -> Term:
        shares = self.share_of(HE_J_mol), self.share_of(x1)
        return Term(self.name, *shares, self.common, self.assumed)


def uncertain(value: float, u: float, dof: int | None = None) -> Uncertain:
    import GTC

    return GTC.ureal(value, u, dof or math.inf)


def uncertain_line(
    values: tuple[float, float], u: tuple[float, float], correlation: float, dof: int | None
) -> tuple[Uncertain, ...]:
    """A fitted line's two parameters, which share their degrees of freedom."""
    import GTC

    if not all(u):
        return tuple(uncertain(value, each, dof) for value, each in zip(values, u, strict=True))
    pair = GTC.multiple_ureal(values, u, dof or math.inf)
    GTC.set_correlation(correlation, *pair)
    return tuple(pair)
