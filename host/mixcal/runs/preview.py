"""What a plan would do, found before anything moves."""

from dataclasses import dataclass

from mixcal.runs import methods
from mixcal.runs.record import Record
from mixcal.runs.schedule import Forecast, Levels, check_syringes, forecast
from mixcal.runs.setup import Setup
from mixcal.runs.steps import Step
from mixthermo.trace import Trace


@dataclass(frozen=True)
class Preview:
    steps: tuple[Step, ...]
    forecast: Forecast
    warnings: tuple[str, ...]


def preview(setup: Setup, levels: Levels | None = None) -> Preview:
    """From these syringe levels, or full ones. Raises InputError if the plan cannot run."""
    steps = methods.remaining(Record(setup, (), Trace.empty().between))
    check_syringes(setup, steps)
    levels = levels or (setup.rig.A.syringe_cm3, setup.rig.B.syringe_cm3)
    warnings = tuple(methods.plan_warnings(setup))
    return Preview(tuple(steps), forecast(setup, steps, levels), warnings)
