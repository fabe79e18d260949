"""What the engine can be asked to do."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from mixcal.formats.settings import Settings
from mixcal.rigs.rig import Pump
from mixcal.runs.plan import Plan


def _usable(path: Path) -> Path:
    if "\0" in str(path):
        raise ValueError("this is no file's name")
    return path


RunPath = Annotated[Path, AfterValidator(_usable)]


class RunJob(Settings):
    kind: Literal["run"] = "run"
    plan: Plan
    path: RunPath
    """The new run file. Give it in full: the engine has another working folder."""


class ResumeJob(Settings):
    kind: Literal["resume"] = "resume"
    path: RunPath


class FillJob(Settings):
    """Draw from the reservoirs."""

    kind: Literal["fill"] = "fill"
    pumps: tuple[Pump, ...] = Field(min_length=1, max_length=2)
    cm3: float | None = Field(None, gt=0)
    """None: up to the home switch, which also finds the piston."""


class PumpJob(Settings):
    """Hold the pumps and the heater. A later job by hand takes its place."""

    kind: Literal["pump"] = "pump"
    rates_counts_s: tuple[float, float] = (0, 0)
    heater: bool = False
    for_s: float | None = Field(None, gt=0)
    """None: until stopped, or a syringe is nearly empty."""
    weigh_rho_g_cm3: float | None = Field(None, gt=0)
    """Have a simulated rig weigh what is delivered, as a liquid of this density."""


Job = Annotated[RunJob | ResumeJob | FillJob | PumpJob, Field(discriminator="kind")]
