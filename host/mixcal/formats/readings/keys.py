"""The keys of a readings file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mixcal.formats.liquids import LiquidKeys
from mixcal.formats.settings import Settings
from mixthermo.calorimetry.weighing import STEEL_G_CM3, Air

Fraction = Annotated[float, Field(ge=0, le=1)]
FileName = Annotated[str, Field(pattern=r"^[^\x00]+$")]


class AirSettings(Settings):
    """The air at the balance."""

    T_K: float = Field(gt=263, lt=323)
    p_kPa: float = Field(gt=50, lt=120)
    humidity_percent: float = Field(ge=0, le=100)
    weights_g_cm3: float = Field(STEEL_G_CM3, gt=2, lt=23)

    def air(self) -> Air:
        return Air(self.T_K, self.p_kPa, self.humidity_percent, self.weights_g_cm3)


class Side(LiquidKeys):
    """One pump, its liquid and the tables that calibrate them."""

    pump: FileName
    heater: FileName


class ReadingsFile(Settings):
    T_K: float = Field(gt=200, lt=450)
    heater_ohm: float = Field(gt=0, lt=1e6)
    mixing: FileName
    A: Side
    B: Side
    p_kPa: float | None = Field(None, gt=0)
    syringe_T_K: float | None = Field(None, gt=200, lt=450)
    """The temperature to which the densities belong, if not `T_K`."""
    u_heater_ohm: float | None = Field(None, ge=0, lt=1e6)
    u_shunt_percent: float | None = Field(None, ge=0, lt=100)
    u_voltage_percent: float | None = Field(None, ge=0, lt=100)
    water_T_K: float | None = Field(None, ge=273.15, le=313.15)
    air: AirSettings | None = None
    two_phase_x1: tuple[Fraction, Fraction] | None = None
    log_unit: Literal["V", "mV", "uV"] | None = None
    """Of the voltage logs, in place of what they say."""
    log_channel: str | int | None = None
    """The thermopile's name or number, in logs of several channels."""

    @model_validator(mode="after")
    def _lower_end_first(self) -> Self:
        if self.two_phase_x1 and self.two_phase_x1[0] >= self.two_phase_x1[1]:
            raise ValueError("two_phase_x1: give the lower end first")
        return self
