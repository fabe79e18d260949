"""Compositions from weighed masses."""

import numpy as np
from numpy.typing import ArrayLike

from mixthermo.arrays import Floats
from mixthermo.calorimetry.weighing import Air, buoyancy_factor
from mixthermo.errors import InputError


def weighed_fractions(
    read_g: ArrayLike, M_g_mol: ArrayLike, rho_g_cm3: ArrayLike, air: Air | None, u_g: float = 0.0
) -> tuple[Floats, Floats]:
    """Mole fractions and their standard uncertainties, from a balance's net readings.

    `read_g` has one row a mixture and one column a liquid, and `u_g` is the uncertainty of each
    reading. With `air`, they are corrected for buoyancy.
    """
    read = np.atleast_2d(np.asarray(read_g, dtype=float))
    if not ((read >= 0).all() and (read.sum(axis=1) > 0).all()):
        raise InputError("no mass may be negative, and each mixture needs one above 0")
    buoyancy = np.array([buoyancy_factor(rho, air) for rho in np.asarray(rho_g_cm3, dtype=float)])
    moles_per_g = buoyancy / np.asarray(M_g_mol, dtype=float)
    total = read @ moles_per_g[:, None]
    x = read * moles_per_g / total
    # dx_i/dm_j = (δ_ij - x_i) moles_per_g_j / total. A liquid that is left out is not weighed.
    slopes = (np.eye(x.shape[1]) - x[..., None]) * (moles_per_g * (read > 0) / total)[:, None]
    return x, u_g * np.linalg.norm(slopes, axis=2)
