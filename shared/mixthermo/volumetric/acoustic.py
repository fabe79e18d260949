"""Compressibilities from the speed of sound."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mixthermo.arrays import Floats
from mixthermo.errors import InputError

CORRELATION_WARNING = (
    "alpha and kappaT come from empirical correlations with the speed of sound. They are "
    "estimates: alpha can be 19 % high at 0.1 MPa, and they overstate Cp by up to 45 % at "
    "pressure (toluene + o-xylene, 160 MPa)"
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

    With `correlations`, alpha and kappaT are instead estimated from rho, u and T alone, by the
    formulas that reproduce the tables of Pandey and Singh; Cp then follows from them.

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
    return Acoustic(kappaS, alpha, kappaT, Cp, Cp / gamma, gamma, (CORRELATION_WARNING,))


def _positive(name: str, given: ArrayLike) -> Floats:
    values = np.asarray(given, dtype=float)
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"{name} must be a number above 0")
    return values
