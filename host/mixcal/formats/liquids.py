"""The keys by which a TOML file describes a liquid."""

from dataclasses import replace

from pydantic import Field

from mixcal.components import resolve
from mixcal.formats.settings import Settings
from mixthermo.component import Component, Sample
from mixthermo.errors import InputError


class LiquidKeys(Settings):
    liquid: str = Field(min_length=1)
    rho_g_cm3: float = Field(gt=0.3, lt=4)
    """Measured at the syringes' temperature."""
    u_rho_g_cm3: float | None = Field(None, ge=0, lt=1)
    M_g_mol: float | None = Field(None, ge=1, lt=1e7)
    CAS: str | None = None
    source: str | None = None
    purity: str | float | None = None
    purification: str | None = None
    water_content: str | float | None = None

    def component(self, T_K: float) -> Component:
        """The liquid, with its molar mass and the description of its sample."""
        sample = Sample(
            source=self.source,
            purity=None if self.purity is None else str(self.purity),
            purification=self.purification,
            water_content=None if self.water_content is None else str(self.water_content),
            rho_g_cm3=self.rho_g_cm3,
        )
        return replace(named_component(self.liquid, self.CAS, self.M_g_mol, T_K), sample=sample)


def named_component(name: str, CAS: str | None, M_g_mol: float | None, T_K: float) -> Component:
    """A CAS number or a molar mass that is given outranks what the name suggests."""
    known = resolve(CAS or name, T_K)
    if CAS and not known.CAS:
        known = replace(known, name=name, CAS=CAS)
    if (M_g_mol or known.M_g_mol) is None:
        raise InputError(
            f"the molar mass of {name!r} is not known; check its spelling, or give M_g_mol"
        )
    return replace(known, M_g_mol=M_g_mol or known.M_g_mol)
