"""What the engine can be asked to do, and the usual manual jobs."""

import getpass
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from mixcal.formats.settings import Settings
from mixcal.rigs import PUMPS, Pump
from mixcal.runs.plan import Plan
from mixcal.runs.syringes import NOMINAL_CM3_COUNT


def _usable(path: Path) -> Path:
    if "\0" in str(path):
        raise ValueError("this is no file's name")
    return path


def _signed(plan: Plan) -> Plan:
    """The job is made by whoever starts the run, whose account need not be the engine's."""
    with suppress(OSError, KeyError):
        return plan.model_copy(update={"operator": plan.operator or getpass.getuser()})
    return plan


RunPath = Annotated[Path, AfterValidator(_usable)]


class RunJob(Settings):
    kind: Literal["run"] = "run"
    plan: Annotated[Plan, AfterValidator(_signed)]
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
    """Hold the pumps and the heater. A later manual job takes its place."""

    kind: Literal["pump"] = "pump"
    rates_counts_s: tuple[float, float] = (0, 0)
    heater: bool = False
    for_s: float | None = Field(None, gt=0)
    """None: until stopped, or a syringe is nearly empty."""
    weigh_rho_g_cm3: float | None = Field(None, gt=0)
    """Have a simulated rig weigh what is delivered, as a liquid of this density."""


Job = Annotated[RunJob | ResumeJob | FillJob | PumpJob, Field(discriminator="kind")]


PRIME_CM3 = 2.0
FLUSH_CM3 = 5.0
_PRIME_COUNTS_S = 10_000
"""Both pumps together then give the usual total flow."""
_FLUSH_COUNTS_S = 19_000

CLEANING_GUIDE = (
    "Put a waste vessel under the outlet, and flush until the syringe is nearly empty.",
    "Empty the reservoir, and fill it with a volatile solvent that mixes with both the old "
    "liquid and the new one.",
    "Fill 5 cm³ and flush it through. Do this three times.",
    "Empty the reservoir and dry it. Fill it with the new liquid, dried and degassed.",
    "Fill 5 cm³ and flush it through. Do this three times.",
    "Fill the syringe to the top (home), and see that it holds no bubble.",
    "Prime. A run primes again by itself, until the signal shows no more bubbles.",
)


def prime(pumps: Sequence[Pump], cm3: float = PRIME_CM3) -> PumpJob:
    return _deliver(pumps, cm3, _PRIME_COUNTS_S)


def flush(pumps: Sequence[Pump], cm3: float = FLUSH_CM3) -> PumpJob:
    return _deliver(pumps, cm3, _FLUSH_COUNTS_S)


def _deliver(pumps: Sequence[Pump], cm3: float, rate_counts_s: float) -> PumpJob:
    A, B = (rate_counts_s if pump in pumps else 0 for pump in PUMPS)
    return PumpJob(rates_counts_s=(A, B), for_s=cm3 / NOMINAL_CM3_COUNT / rate_counts_s)
