"""What the models share whose parameters each belong to one pair of liquids."""

from abc import abstractmethod
from itertools import combinations

import numpy as np

from mixthermo.arrays import Floats
from mixthermo.models.base import Model, Parameter, States, split

Pair = tuple[int, int]


class Pairwise(Model):
    """A model of H^E for any number of components, with no parameter beyond its binaries'."""

    properties = ("HE_J_mol",)
    sizes = range(2, 10)
    follows_T = True

    @abstractmethod
    def pair_parameters(self, i: int, j: int) -> tuple[Parameter, ...]:
        """Those of components i and j, counted from 1. With i > j, the same in swapped order."""

    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(p for i, j in self.pairs() for p in self.pair_parameters(i + 1, j + 1))

    def pairs(self) -> list[Pair]:
        return list(combinations(range(len(self.components)), 2))

    def by_pair(self, values: Floats) -> dict[Pair, list[Floats]]:
        """Each pair's values, shaped to broadcast against the points."""
        columns, pairs = split(values), self.pairs()
        each = len(columns) // len(pairs)
        return {pair: columns[n * each : (n + 1) * each] for n, pair in enumerate(pairs)}

    def others(self, i: int) -> list[int]:
        return [j for j in range(len(self.components)) if j != i]


def temperature(at: States) -> Floats:
    """T_K, as one value where all points share it, so that exponentials are taken once."""
    return at.T_K[:1] if np.all(at.T_K[:1] == at.T_K) else at.T_K
