"""What is kept about a rig. Each entry is one JSON file, and these are its keys."""

from typing import Literal, Self

from pydantic import AwareDatetime, model_validator

from mixcal.formats.stored import Stored
from mixcal.rigs.rig import Pump
from mixthermo.calorimetry import HeaterLine, PumpLine
from mixthermo.calorimetry.weighing import Air, Weighing

_SMALLEST, _LARGEST = 1e-15, 1e9
"""Far beyond any flow in cm³/s or ε in W/V."""


class Entry(Stored):
    version: int = 1
    date: AwareDatetime


class PumpCalibration(Entry):
    kind: Literal["pump"] = "pump"
    pump: Pump
    line: PumpLine
    weighings: tuple[Weighing, ...]
    water_T_K: float
    air: Air | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        _check_errors(self.line.u_a_cm3_count, self.line.u_b_cm3_s, self.line)
        _check_sizes(self.line.a_cm3_count, self.line.b_cm3_s, self.line)
        if self.line.a_cm3_count <= 0:
            raise ValueError("line: the flow does not rise with the rate")
        return self


class HeaterCalibration(Entry):
    kind: Literal["heater"] = "heater"
    pump: Pump
    line: HeaterLine
    liquid: str
    CAS: str | None = None
    T_K: float
    heater_ohm: float
    shunt_ohm: float

    @model_validator(mode="after")
    def _usable(self) -> Self:
        _check_errors(self.line.u_k0_W_V, self.line.u_k1_W_s_V_count, self.line)
        _check_sizes(self.line.k1_W_s_V_count, self.line.k0_W_V, self.line)
        return self


Calibration = PumpCalibration | HeaterCalibration


class Verification(Entry):
    """The outcome of measuring a reference mixture."""

    kind: Literal["verification"] = "verification"
    mixture: str
    reference: str
    points: int
    excluded_points: int
    worst_percent: float
    """The largest deviation, as a share of the reference curve's peak."""
    tolerance_percent: float
    passed: bool


class SweepMatch(Entry):
    """A sweep that agreed with held plateaus."""

    kind: Literal["sweep"] = "sweep"
    mixture: str


def _check_errors(first: float, second: float, line: PumpLine | HeaterLine) -> None:
    if min(first, second) < 0 or abs(line.correlation) > 1 or (line.dof or 1) < 1:
        raise ValueError("line: its uncertainties are impossible")


def _check_sizes(slope: float, intercept: float, line: PumpLine | HeaterLine) -> None:
    values_are_usable = all(_SMALLEST < abs(value) < _LARGEST for _, value in line.points)
    numbers = (slope, intercept, *(rate for rate, _ in line.points))
    if not values_are_usable or max(map(abs, numbers)) > _LARGEST:
        raise ValueError("line: its numbers are of an impossible size")
