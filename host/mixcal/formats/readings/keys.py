"""The keys of a readings file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mixcal.formats.liquids import LiquidKeys
from mixcal.formats.settings import Settings
from mixthermo.calorimetry.weighing import STEEL_G_CM3, Air

Fraction = Annotated[float, Field(ge=0, le=1)]
Epsilon = Annotated[float, Field(gt=-1e9, lt=1e9)]
FileName = Annotated[str, Field(pattern=r"^[^\x00]+$")]

_OF_KNOWN_EPSILON = ("u_epsilon_W_V", "u_epsilon_percent")
_OF_HEATER_STEPS = ("u_heater_ohm", "u_shunt_percent", "u_voltage_percent")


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

    pump: FileName | None = None
    """Weighings of water. Without them the tables give this pump's flows, and no counts."""
    u_flow_percent: float | None = Field(None, ge=0, lt=100)
    heater: FileName | None = None
    epsilon_W_V: Epsilon | None = None
    """In place of `heater`, if this liquid's ε is not the file's."""


class ReadingsFile(Settings):
    T_K: float = Field(gt=200, lt=450)
    heater_ohm: float | None = Field(None, gt=0, lt=1e6)
    mixing: FileName
    A: Side
    B: Side
    p_kPa: float | None = Field(None, gt=0)
    syringe_T_K: float | None = Field(None, gt=200, lt=450)
    """The temperature to which the densities belong, if not `T_K`."""
    u_heater_ohm: float | None = Field(None, ge=0, lt=1e6)
    u_shunt_percent: float | None = Field(None, ge=0, lt=100)
    u_voltage_percent: float | None = Field(None, ge=0, lt=100)
    epsilon_W_V: Epsilon | None = None
    """A known ε, in place of the heater's tables."""
    u_epsilon_W_V: float | None = Field(None, ge=0, lt=1e9)
    u_epsilon_percent: float | None = Field(None, ge=0, lt=100)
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

    def known_epsilon_W_V(self, side: Side) -> float | None:
        return self.epsilon_W_V if side.epsilon_W_V is None else side.epsilon_W_V

    @model_validator(mode="after")
    def _one_source_for_each_constant(self) -> Self:
        for label, side in (("A", self.A), ("B", self.B)):
            if side.pump and side.u_flow_percent is not None:
                raise ValueError(f"{label}.u_flow_percent: the weighings in {side.pump} give that")
            if (side.heater is None) == (self.known_epsilon_W_V(side) is None):
                raise ValueError(f"give either {label}.heater, a table of steps, or epsilon_W_V")
            if self.known_epsilon_W_V(side) == 0:
                raise ValueError("epsilon_W_V cannot be 0")
        if bool(self.A.heater) != bool(self.B.heater):
            raise ValueError("give heater tables for both liquids, or epsilon_W_V for both")
        if self.A.heater and self.heater_ohm is None:
            raise ValueError("the key heater_ohm is missing")
        if self.u_epsilon_W_V is not None and self.u_epsilon_percent is not None:
            raise ValueError("give either u_epsilon_W_V or u_epsilon_percent")
        for key in _OF_KNOWN_EPSILON if self.A.heater else _OF_HEATER_STEPS:
            if getattr(self, key) is not None:
                source = "the heater's tables" if self.A.heater else "epsilon_W_V"
                raise ValueError(f"{key} has no use, since ε comes from {source}")
        return self
