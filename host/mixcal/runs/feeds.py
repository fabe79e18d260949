"""A run's liquids and pumps, as the calorimetry takes them."""

from mixcal.rigs.rig import Filling
from mixcal.runs.setup import Setup
from mixthermo.calorimetry import Feed
from mixthermo.component import Component


def feeds(setup: Setup) -> tuple[Feed, Feed]:
    liquids = (setup.plan.A, setup.plan.B)
    A, B = (
        Feed(as_one_liquid(filling), filling.M_g_mol, filling.rho_g_cm3, pump, liquid.u_rho_g_cm3)
        for filling, pump, liquid in zip(setup.fillings, setup.pumps, liquids, strict=True)
    )
    return A, B


def as_one_liquid(filling: Filling) -> Component:
    """The liquid itself, or a blend as the second component of a pseudo-binary."""
    if len(filling.components) == 1:
        return filling.components[0]
    parts = (f"{x:.4f} {c.name}" for x, c in zip(filling.x, filling.components, strict=True))
    return Component(f"({' + '.join(parts)})", M_g_mol=filling.M_g_mol)
