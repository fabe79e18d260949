"""The UNIQUAC equation."""

import numpy as np

from mixthermo.arrays import Floats
from mixthermo.models.base import States
from mixthermo.models.pairwise import LocalComposition, local_mean


class Uniquac(LocalComposition):
    """G^E/RT = -Σ q_i x_i ln Σ θ_j exp(-a_ji / RT) + ... (Abrams and Prausnitz 1975).

    The combinatorial part does not depend on T, so H^E needs the areas q and not the sizes r.
    """

    name = "uniquac"
    needs = ("uniquac_q",)

    def excess(self, values: Floats, at: States) -> Floats:
        area, pairs = (at.x * self.pure("uniquac_q")).T, self.interactions(values, at)

        def around(i: int) -> Floats:
            neighbours = [
                (area[j] * np.exp(-pairs[j, i].tau), pairs[j, i].enthalpy_J_mol)
                for j in self.others(i)
            ]
            return local_mean(area[i], neighbours)

        return np.asarray(sum(area[i] * around(i) for i in range(len(area))))
