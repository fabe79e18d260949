"""What Wilson, NRTL and UNIQUAC share: two interaction energies for each pair."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mixthermo.arrays import Floats
from mixthermo.errors import InputError
from mixthermo.models.base import R_J_K_MOL, Parameter, States
from mixthermo.models.pairwise import Pair, Pairwise, temperature

BOUND_J_MOL = 30_000.0
# Closest near zero, where the Boltzmann factors change fastest.
_STARTS = tuple(BOUND_J_MOL * np.sinh(np.linspace(-3, 3, 41)) / np.sinh(3))
_SLOPE_STARTS = (-30.0, 0.0, 30.0)
_SLOPE_BOUNDS = (-1000.0, 1000.0)


@dataclass(frozen=True)
class Interaction:
    tau: Floats
    """The energy over RT."""
    enthalpy_J_mol: Floats
    """-R T² dtau/dT."""


class LocalComposition(Pairwise):
    """The energy of i with j is a_ij, or with a degree of 1 in T, a_ij + b_ij (T - T0)."""

    takes: ClassVar[tuple[str, ...]] = ("T_degree",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.options.T_degree > 1:
            raise InputError(f"the energies of {self.name} are constant or linear in T")

    def pair_parameters(self, i: int, j: int) -> tuple[Parameter, ...]:
        both = (f"{i}{j}", f"{j}{i}")
        bounds = (-BOUND_J_MOL, BOUND_J_MOL)
        parameters = [Parameter(f"a{ij}", "J/mol", _STARTS, bounds) for ij in both]
        if self.options.T_degree:
            parameters += [
                Parameter(f"b{ij}", "J/mol/K", _SLOPE_STARTS, _SLOPE_BOUNDS) for ij in both
            ]
        return tuple(parameters)

    def interactions(self, values: Floats, at: States) -> dict[Pair, Interaction]:
        T_K, T0_K = temperature(at), self.options.T0_K
        found = {}
        for (i, j), own in self.by_pair(values).items():
            for side, pair in enumerate([(i, j), (j, i)]):
                a, b = own[side], own[side + 2] if self.options.T_degree else 0.0
                found[pair] = Interaction((a + b * (T_K - T0_K)) / (R_J_K_MOL * T_K), a - b * T0_K)
        return found


def local_mean(own: Floats, neighbours: list[tuple[Floats, Floats]]) -> Floats:
    """The mean of (weight, value) neighbours and of a molecule's own kind, whose value is 0."""
    total = sum((weight for weight, _ in neighbours), own)
    return np.asarray(sum(weight * value for weight, value in neighbours) / total)
