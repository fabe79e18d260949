"""How properties, mixtures and states are written in a report."""

from typing import NamedTuple

import numpy as np

from mixcal.report.markup import Text, text
from mixthermo.dataset import Dataset


class Notation(NamedTuple):
    name: str
    symbol: str
    unit: str

    def over_unit(self, form: str = "{}") -> Text:
        """A column's heading. `form` wraps the symbol, as in "U({})"."""
        return text(f"${form.format(self.symbol)}$ / ({self.unit})")


NOTATION = {
    "HE_J_mol": Notation("excess molar enthalpy", "H^{E}", "J mol⁻¹"),
    "VE_cm3_mol": Notation("excess molar volume", "V^{E}", "cm³ mol⁻¹"),
    "rho_g_cm3": Notation("density", "ρ", "g cm⁻³"),
    "u_m_s": Notation("speed of sound", "c", "m s⁻¹"),
}
ENTHALPY = NOTATION["HE_J_mol"]


def mixture(data: Dataset) -> str:
    if len(data.components) == 1:
        return data.title()
    return " + ".join(f"{liquid.name} ({n})" for n, liquid in enumerate(data.components, 1))


def varies(values: np.ndarray | None) -> bool:
    return values is not None and bool(np.ptp(values) > 0)


def fixed_state(data: Dataset) -> Text:
    """Such as " at T = 298.15 K and p = 101.3 kPa", for whichever does not vary."""
    parts = [] if varies(data.T_K) else [f"$T$ = {data.T_K[0]:.6g} K"]
    if data.p_kPa is not None and not varies(data.p_kPa):
        parts.append(f"$p$ = {data.p_kPa[0]:.7g} kPa")
    return text(" at " + " and ".join(parts) if parts else "")
