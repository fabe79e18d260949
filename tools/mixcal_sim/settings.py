"""What SIM.toml may say about the physics and the faults, and the random numbers of its seed."""

import math
from random import Random
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat

FaultKind = Literal[
    "flip_bytes",
    "drop_bytes",
    "repeat_bytes",
    "lose_replies",
    "unplug",
    "reset",
    "stall",
    "end_switch",
    "open_thermopile",
    "open_heater",
    "bubble",
    "bath_drift",
]
Seconds = Annotated[float, Field(gt=0, le=1e5)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Fault(_Table):
    """Something that goes wrong `at_s` seconds after the rig is switched on."""

    kind: FaultKind
    at_s: float = Field(ge=0)
    for_s: float = Field(default=10, gt=0)
    pump: Literal["A", "B"] = "A"
    """Which pump stalls or meets its end switch."""
    chance: float = Field(default=0.01, gt=0, le=1)
    """That a byte is flipped, dropped or repeated, for each byte in either direction."""

    def active(self, time_s: float) -> bool:
        """Faults begin and end on whole seconds, and last at least one."""
        return int(self.at_s) <= time_s < math.ceil(self.at_s + self.for_s)


class SimSettings(_Table):
    seed: int = 1
    sensitivity_W_V: float = Field(default=15.65, ge=0.1, le=1e4)
    polarity: Literal[1, -1] = 1
    time_constants_s: tuple[Seconds, ...] = Field(default=(65, 12, 3), min_length=1)
    tail_fraction: float = Field(default=0.01, ge=0, le=1)
    tail_s: Seconds = 200
    dead_time_s: float = Field(default=4, ge=0, le=1000)
    noise_nV: float = Field(default=30, ge=0)
    drift_nV_h: float = Field(default=100, ge=0)
    bubbles_s: float = Field(default=900, ge=0)
    unmixed_fraction: float = Field(default=0, ge=0, le=1)
    ripple: float = Field(default=0.001, ge=0, le=0.5)
    syringe_cm3: float = Field(default=30, ge=1, le=250)
    used_cm3: tuple[NonNegativeFloat, NonNegativeFloat] = (0, 0)
    """What is missing from syringes A and B at the start. Only a full one is known to the board."""
    calibration_errors: bool = False
    speed: float = Field(default=0, ge=0)
    """Times real time; 0 is as fast as it can go."""
    fault: tuple[Fault, ...] = ()


def stream(seed: int, purpose: str) -> Random:
    """Each purpose draws from a stream of its own, so that one setting changes one thing."""
    return Random(f"{seed} {purpose}")
