"""What a campaign's folder remembers beside its run files."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from mixcal.formats.readings.keys import AirSettings
from mixcal.formats.settings import Settings
from mixcal.formats.stored import Stored, read_stored, write_stored
from mixcal.runs.plan import Liquid, Plan
from mixthermo.errors import InputError

STATE_FILE = "campaign.json"

Mass = Annotated[float, Field(ge=1e-4, lt=1e5)]
InnerFraction = Annotated[float, Field(gt=0, lt=1)]


class CampaignPlan(Plan):
    """A plan with a third liquid. A is component 1; pump B holds blends of B and C."""

    C: Liquid
    blends_x2: tuple[InnerFraction, ...] = Field((0.25, 0.5, 0.75), min_length=1, max_length=20)
    """The mole fraction of B in each blend."""
    blend_cm3: float = Field(80, gt=0)
    binary_23: str | None = None
    """A dataset of H^E of B + C. Without one, the campaign measures it first."""

    @model_validator(mode="after")
    def _three_pure_liquids(self) -> Self:
        if self.method == "heater":
            raise ValueError("method: a ternary is measured by fixed, auto or sweep")
        if self.B.blend or self.C.blend:
            raise ValueError("B and C are the pure liquids; the campaign makes their blends")
        return self


class WeighedBlend(Settings):
    read_g: tuple[Mass, Mass]
    """The balance's net readings of B and C."""
    rho_g_cm3: float = Field(gt=0.3, lt=4)
    u_rho_g_cm3: float | None = Field(None, ge=0)
    air: AirSettings | None = None
    simulated: bool = False
    """Made up for the simulated rig, and so never good for a real one."""


class KnownBinary(Settings):
    """H^E of B + C at the campaign's temperature."""

    x2: tuple[float, ...]
    HE_J_mol: tuple[float, ...]
    u_HE_J_mol: tuple[float, ...] | None = None


class Campaign(Stored):
    version: int = 1
    plan: CampaignPlan
    blends: tuple[WeighedBlend | None, ...]
    binary_23: KnownBinary | None = None

    @model_validator(mode="after")
    def _one_place_a_blend(self) -> Self:
        if len(self.blends) != len(self.plan.blends_x2):
            raise ValueError("blends: their number is not the plan's")
        return self


def open_campaign(folder: Path) -> Campaign:
    if not (folder / STATE_FILE).is_file():
        raise InputError(f"{folder}: no campaign here; start one with mixcal ternary new")
    return read_stored(folder / STATE_FILE, Campaign)


def save_campaign(folder: Path, campaign: Campaign, *, overwrite: bool) -> None:
    write_stored(folder / STATE_FILE, campaign, overwrite=overwrite)
