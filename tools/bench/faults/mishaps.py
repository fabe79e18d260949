"""The kinds of fault, and drawing them at random."""

import math
from dataclasses import dataclass
from random import Random

from mixcal.rigs import PUMPS, Pump

LASTING_S = {
    "flip_bytes": (1, 300),
    "drop_bytes": (1, 300),
    "repeat_bytes": (1, 300),
    "unplug": (1, 300),
    "reset": (1, 30),
    "stall": (1, 60),
    "end_switch": (1, 60),
    "open_thermopile": (1, 300),
    "open_heater": (1, 300),
    "bubble": (3, 60),
    "bath_drift": (5, 300),
    "sigkill": (5, 900),
    "sigterm": (5, 900),
    "full_disk": (5, 900),
    "clock_jump": (1, 1),
    "power_cut": (5, 900),
    "second_engine_same_port": (1, 1),
    "second_engine_same_file": (1, 1),
}
"""For a fault that ends the command, this is the time until somebody resumes the run.

A power cut kills the engine and resets the board, and the computer wakes with a wrong clock.
"""
KINDS = tuple(LASTING_S)


@dataclass(frozen=True)
class Mishap:
    kind: str
    share: float
    """How far into the run it comes."""
    for_s: int
    pump: Pump
    jump_s: float
    """By how much the wall clock jumps, for the kinds in which it does."""
    chance: float
    """From 0 to 1, for the kinds that leave something else to chance."""


def drawn(kind: str, random: Random) -> Mishap:
    jump_s = random.choice((-1, 1)) * _log_uniform(random, 60, 3e7)
    for_s = round(_log_uniform(random, *LASTING_S[kind]))
    return Mishap(kind, random.random(), for_s, random.choice(PUMPS), jump_s, random.random())


def _log_uniform(random: Random, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))
