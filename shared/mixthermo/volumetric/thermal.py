"""What the change of volume with temperature gives: expansivity, and H^E's change with pressure."""

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from mixthermo.arrays import Floats
from mixthermo.dataset import SAME_T_K
from mixthermo.errors import InputError


def count_temperatures(T_K: Floats) -> int:
    return 1 + int((np.diff(np.sort(T_K)) > SAME_T_K).sum())


def usual_degree(T_K: Floats) -> int:
    """A degree in T well below the number of temperatures, so that slopes are not noise."""
    return 1 if count_temperatures(T_K) < 5 else 2


def expansivity(T_K: ArrayLike, rho_g_cm3: ArrayLike, degree: int | None = None) -> Floats:
    """alpha = -(1/rho) d rho/dT in 1/K at each T, from a polynomial through rho(T).

    >>> expansivity([288.15, 298.15, 308.15], [1.03912, 1.02784, 1.01657]).round(6).tolist()
    [0.001085, 0.001097, 0.001109]
    """
    T, rho = np.asarray(T_K, dtype=float), np.asarray(rho_g_cm3, dtype=float)
    degree = usual_degree(T) if degree is None else degree
    if degree < 1:
        raise InputError("expansivity needs rho(T) of degree 1 or more")
    if count_temperatures(T) <= degree:
        raise InputError(
            f"rho(T) of degree {degree} needs at least {degree + 1} temperatures, "
            f"not {count_temperatures(T)}"
        )
    curve = Polynomial.fit(T, rho, degree)
    return np.asarray(-curve.deriv()(T) / curve(T))


def mixture_expansivity(
    x: Floats, VE_cm3_mol: Floats, dVE_dT: Floats, V_cm3_mol: Floats, alpha_per_K: Floats
) -> tuple[Floats, Floats]:
    """The mixture's alpha and alpha^E in 1/K. V and alpha hold one value a pure liquid."""
    ideal_V = x @ V_cm3_mol
    ideal_alpha = x @ (V_cm3_mol * alpha_per_K) / ideal_V
    excess = (dVE_dT - VE_cm3_mol * ideal_alpha) / (ideal_V + VE_cm3_mol)
    return ideal_alpha + excess, excess


def dHE_dp(VE_cm3_mol: Floats, dVE_dT: Floats, T_K: Floats | float) -> Floats:
    """(∂H^E/∂p) at constant T, in J/(mol MPa), which is cm³/mol."""
    return VE_cm3_mol - T_K * dVE_dT
