"""An open rig, real or simulated: all that the engine knows of either."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

from mixcal.device import Link
from mixcal.rigs.settings import RigSettings
from mixthermo.calorimetry import PumpLine
from mixthermo.component import Component

Pump = Literal["A", "B"]
PUMPS: tuple[Pump, Pump] = ("A", "B")
Valve = Literal["cell", "reservoir"]


@dataclass(frozen=True)
class Filling:
    """What one syringe holds: a pure liquid, or a blend of two."""

    components: tuple[Component, ...]
    x: tuple[float, ...]
    rho_g_cm3: float
    M_g_mol: float


class Operator(Protocol):
    """What a person does at the bench. Only a simulated rig has operator of its own."""

    def load(self, A: Filling, B: Filling, T_K: float) -> None:
        """Put these liquids in the reservoirs, and set the bath."""

    def turn_valve(self, pump: Pump, position: Valve) -> None: ...

    def block_inlet(self, pump: Pump | None) -> None:
        """Block this pump's inlet and open the other's; None opens both."""

    def weigh_g(self, pump: Pump, rho_g_cm3: float) -> float:
        """Weigh what this pump has delivered since its last weighing."""


@dataclass(frozen=True)
class Rig:
    settings: RigSettings
    connect: Callable[[], Link]
    """Find the board and greet it. Raises the link's error while the board is away."""
    sleep: Callable[[float], None]
    """Let seconds pass on the rig's clock, also while the board is away."""
    now_s: Callable[[], float]
    """The rig's monotonic clock."""
    operator: Operator | None = None
    pump_lines: tuple[PumpLine, PumpLine] | None = None
    """The calibrations that a simulated rig comes with."""
