"""Prigogine-Flory-Patterson theory: V^E at p = 0 as a sum of three contributions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mixthermo.arrays import Floats
from mixthermo.volumetric.flory import Pair, fractions, state


@dataclass(frozen=True)
class Contributions:
    interaction_cm3_mol: Floats
    free_volume_cm3_mol: Floats
    Pstar_effect_cm3_mol: Floats

    @property
    def VE_cm3_mol(self) -> Floats:
        return self.interaction_cm3_mol + self.free_volume_cm3_mol + self.Pstar_effect_cm3_mol


def contributions(
    pair: Pair, x1: ArrayLike, T_K: Floats | float, X12_MPa: Floats | float
) -> Contributions:
    """Eq 13 of Benabida et al. (2019), with its three misprints mended."""
    P1, P2 = (liquid.Pstar_MPa for liquid in pair)
    v1, v2 = (state(liquid, T_K, 0.0).reduced_V for liquid in pair)
    Vstar, phi1, theta2 = fractions(pair, np.asarray(x1, dtype=float))
    psi1 = phi1 * P1 / (phi1 * P1 + (1 - phi1) * P2)
    psi2 = 1 - psi1
    v = psi1 * v1 + psi2 * v2
    y = np.cbrt(v)
    stiffness = 4 / (3 * y) - 1
    return Contributions(
        Vstar * (y - 1) * y**2 * psi1 * theta2 * X12_MPa / (stiffness * P1),
        -Vstar * (v1 - v2) ** 2 * (14 / (9 * y) - 1) * psi1 * psi2 / (stiffness * v),
        Vstar * (v1 - v2) * (P1 - P2) * psi1 * psi2 / (P1 * psi2 + P2 * psi1),
    )
