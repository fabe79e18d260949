"""All that is fixed before a run starts. The run file keeps a copy."""

from dataclasses import dataclass

from mixcal.rigs.rig import Filling
from mixcal.rigs.settings import RigSettings
from mixcal.runs.plan import Plan
from mixthermo.calorimetry import HeaterLine, PumpLine


@dataclass(frozen=True, kw_only=True)
class Setup:
    plan: Plan
    rig: RigSettings
    fillings: tuple[Filling, Filling]
    """The plan's liquids, resolved."""
    pumps: tuple[PumpLine, PumpLine]
    heaters: tuple[HeaterLine, HeaterLine] | None = None
    """Saved calibrations of liquids A and B, if the plan reuses them."""
    sweep_proven: bool = False
    """Whether a sweep has matched plateaus on this rig."""
    simulated: bool = False
