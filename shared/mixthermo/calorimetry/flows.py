"""Motor rates from a composition, and the reverse."""

from dataclasses import dataclass

from mixthermo.calorimetry.lines import PumpLine
from mixthermo.component import Component
from mixthermo.errors import InputError

_ODD_DENSITY_SHARE = 0.03
"""More than impurities or a syringe 20 K off the bath's temperature would explain."""


@dataclass(frozen=True)
class Feed:
    """A pump and the liquid in it, which may be a blend."""

    liquid: Component
    M_g_mol: float
    rho_g_cm3: float
    """Measured, at the syringe's temperature."""
    pump: PumpLine
    u_rho_g_cm3: float | None = None
    """None: assumed."""

    @property
    def V_cm3_mol(self) -> float:
        return self.M_g_mol / self.rho_g_cm3

    def mol_s(self, rate_counts_s: float) -> float:
        return self.pump.flow_cm3_s(rate_counts_s) / self.V_cm3_mol


def density_doubts(*feeds: Feed) -> list[str]:
    """For each density that is far from the one tabulated for its liquid."""
    return [
        f"the density given for {feed.liquid.name}, {feed.rho_g_cm3:g} g/cm³, is far from the "
        f"tabulated {usual:g}; check it, since x1 and H^E rest on it"
        for feed in feeds
        if (usual := feed.liquid.rho_g_cm3) and abs(feed.rho_g_cm3 / usual - 1) > _ODD_DENSITY_SHARE
    ]


def motor_rates(x1: float, total_flow_cm3_s: float, A: Feed, B: Feed) -> tuple[float, float]:
    """The rates of pumps A and B, in counts/s, that deliver the mole fraction `x1` of A."""
    if not 0 <= x1 <= 1:
        raise InputError(f"x1 = {x1:g} is outside 0 to 1")
    share_A = x1 * A.V_cm3_mol / (x1 * A.V_cm3_mol + (1 - x1) * B.V_cm3_mol)
    return (
        A.pump.rate_counts_s(share_A * total_flow_cm3_s),
        B.pump.rate_counts_s((1 - share_A) * total_flow_cm3_s),
    )


def delivered_x1(rate_A_counts_s: float, rate_B_counts_s: float, A: Feed, B: Feed) -> float:
    """The mole fraction of A at these rates, of which one must be above 0."""
    first, second = A.mol_s(rate_A_counts_s), B.mol_s(rate_B_counts_s)
    return first / (first + second)
