"""The ranges that liquids keep to, so that a value in the wrong unit is caught."""

import numpy as np
from numpy.typing import ArrayLike

from mixthermo.errors import InputError

# quantity: (lowest, highest, the likely slip)
_RANGES = {
    "rho_g_cm3": (0.2, 5.0, "if it is in kg/m³, name the column rho_kg_m3 or divide by 1000"),
    "u_m_s": (100.0, 5000.0, "is it in km/s or cm/s?"),
    "alpha_per_K": (-1e-3, 0.02, "if it is 1000 alpha, name the column alpha_1e-3_per_K"),
    "kappaT_per_MPa": (2e-5, 0.05, "if it is in 1/TPa, name the column kappaT_per_TPa"),
    "Cp_J_K_mol": (20.0, 1e5, "is it per gram?"),
    "M_g_mol": (2.0, 1e6, "is it in kg/mol?"),
    "V_cm3_mol": (5.0, 1e6, "is it in m³/mol or dm³/mol?"),
}


def check_plausible(quantity: str, values: ArrayLike, place: str = "") -> None:
    """Refuse a value that no liquid has. Without a `place`, name the point."""
    low, high, slip = _RANGES[quantity]
    given = np.atleast_1d(np.asarray(values, dtype=float))
    inside = (given >= low) & (given <= high)
    if not inside.all():
        row = int(inside.argmin())
        raise InputError(
            f"{place or f'point {row + 1}'}: {quantity} is {given[row]:g}, but liquids lie "
            f"between {low:g} and {high:g}, so the unit looks wrong; {slip}"
        )
