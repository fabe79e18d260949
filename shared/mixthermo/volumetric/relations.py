"""Thermodynamic relations of a liquid: compressibility, expansivity, and dH^E/dp."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from mixthermo.arrays import Floats
from mixthermo.dataset import SAME_T_K
from mixthermo.errors import InputError
from mixthermo.notices import Notice

CORRELATED = Notice(
    "sound-correlations",
    "alpha and kappaT come from empirical correlations with the speed of sound. They are "
    "estimates: alpha can be 19 % high at 0.1 MPa, and they overstate Cp by up to 45 % at "
    "pressure (toluene + o-xylene, 160 MPa)",
)


@dataclass(frozen=True)
class Acoustic:
    """What follows from density and the speed of sound. None: an input for it was not given."""

    kappaS_per_MPa: Floats
    alpha_per_K: Floats | None = None
    kappaT_per_MPa: Floats | None = None
    Cp_J_K_mol: Floats | None = None
    Cv_J_K_mol: Floats | None = None
    gamma: Floats | None = None
    warnings: tuple[str, ...] = ()


def compressibility(
    rho_g_cm3: ArrayLike,
    u_m_s: ArrayLike,
    T_K: ArrayLike,
    M_g_mol: ArrayLike,
    *,
    alpha_per_K: ArrayLike | None = None,
    Cp_J_K_mol: ArrayLike | None = None,
    correlations: bool = False,
) -> Acoustic:
    """kappaS = 1/(rho u²) and, given alpha and Cp, kappaT = kappaS + alpha² T V/Cp.

    Args:
        rho_g_cm3: The density. Each argument is a number or an array.
        u_m_s: The speed of sound.
        T_K: The temperature.
        M_g_mol: The molar mass; of a mixture, the mean.
        alpha_per_K: The expansivity.
        Cp_J_K_mol: The heat capacity.
        correlations: Estimate alpha and kappaT from rho, u and T alone, by the formulas that
            reproduce the tables of Pandey and Singh. Cp then follows from them.

    >>> f"{compressibility(0.85757, 1281.64, 303.15, 92.14).kappaS_per_MPa:.4g}"
    '0.0007099'
    """
    rho, u = _positive("rho_g_cm3", rho_g_cm3), _positive("u_m_s", u_m_s)
    T, V = _positive("T_K", T_K), _positive("M_g_mol", M_g_mol) / rho
    kappaS = 1000 / (rho * u**2)
    if correlations:
        return _correlated(kappaS, rho, u, T, V)
    if alpha_per_K is None or Cp_J_K_mol is None:
        return Acoustic(kappaS)
    alpha, Cp = np.asarray(alpha_per_K, dtype=float), _positive("Cp_J_K_mol", Cp_J_K_mol)
    kappaT = kappaS + alpha**2 * T * V / Cp
    return Acoustic(kappaS, alpha, kappaT, Cp, Cp * kappaS / kappaT, kappaT / kappaS)


def _correlated(kappaS: Floats, rho: Floats, u: Floats, T: Floats, V: Floats) -> Acoustic:
    alpha = 0.0756 / (T ** (1 / 9) * np.sqrt(u) * np.cbrt(rho))
    gamma = 17.1 / (T ** (4 / 9) * np.cbrt(rho))
    if (gamma <= 1).any():
        raise InputError(
            "the sound-speed correlations give Cp/Cv below 1 for a liquid this dense or this "
            "hot; give measured alpha and Cp instead"
        )
    kappaT = gamma * kappaS
    Cp = alpha**2 * T * V / (kappaT - kappaS)
    return Acoustic(kappaS, alpha, kappaT, Cp, Cp / gamma, gamma, (CORRELATED.text,))


def _positive(name: str, given: ArrayLike) -> Floats:
    values = np.asarray(given, dtype=float)
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"{name} must be a number above 0")
    return values


def count_temperatures(T_K: Floats) -> int:
    """How many distinct temperatures there are."""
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
