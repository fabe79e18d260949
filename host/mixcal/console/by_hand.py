"""The jobs by hand: what each asks, and the job that the answers make."""

from collections.abc import Callable
from dataclasses import dataclass

from mixcal.console.questions import Answers, Mistake, Question, choice, number, within
from mixcal.device import MAX_RATE_COUNTS_S, MIN_RATE_COUNTS_S
from mixcal.rigs import PUMPS, Pump
from mixcal.runs.engine import jobs
from mixcal.runs.engine.jobs import FillJob, PumpJob, ResumeJob, RunJob
from mixcal.runs.engine.status import RigStatus
from mixthermo.errors import InputError


@dataclass(frozen=True)
class Chore:
    name: str
    text: str
    questions: tuple[Question, ...]
    job: Callable[[Answers], FillJob | PumpJob]


def check_no_run(status: RigStatus | None) -> None:
    if status and isinstance(status.job, RunJob | ResumeJob):
        raise InputError("a run has the rig; F9 stops it, and it can be resumed later")


def heater_switched(status: RigStatus | None) -> PumpJob | None:
    """The rates being held, with the heater the other way. None if nothing is then left on."""
    check_no_run(status)
    held = status.job if status and status.job else PumpJob()
    if not isinstance(held, PumpJob) or held.for_s:
        raise InputError("wait for this job to end before switching the heater, or stop it: F9")
    job = held.model_copy(update={"heater": not held.heater})
    return job if job.heater or any(job.rates_counts_s) else None


def _rate(text: str) -> float:
    if (rate := number(text)) and not MIN_RATE_COUNTS_S <= rate <= MAX_RATE_COUNTS_S:
        raise InputError(f"give 0, or {MIN_RATE_COUNTS_S:g} to {MAX_RATE_COUNTS_S:g}")
    return rate


def _pumps(answers: Answers) -> tuple[Pump, ...]:
    return PUMPS if answers["pump"] == "both" else (answers["pump"],)


def _volume(cm3: float) -> Question:
    return Question("cm3", "Volume, cm³", within(0.001, 1000), f"{cm3:g}", "for each pump")


def _held(answers: Answers) -> PumpJob:
    rates, heater = (answers["A"], answers["B"]), answers["heater"] == "on"
    if not (any(rates) or heater):
        raise Mistake("A", "give a rate; F9 is the way to stop")
    return PumpJob(rates_counts_s=rates, heater=heater, for_s=answers["for_s"])


_WHICH = choice("pump", "Pump", ("both", *PUMPS), "← → change it")

CHORES = (
    Chore(
        "Home",
        "Fill a syringe to the top from its reservoir, which also finds the piston.",
        (_WHICH,),
        lambda answers: FillJob(pumps=_pumps(answers)),
    ),
    Chore(
        "Fill",
        "Draw a volume from the reservoir.",
        (_WHICH, _volume(jobs.FLUSH_CM3)),
        lambda answers: FillJob(pumps=_pumps(answers), cm3=answers["cm3"]),
    ),
    Chore(
        "Prime",
        "Pump gently through the cell, to drive out air.",
        (_WHICH, _volume(jobs.PRIME_CM3)),
        lambda answers: jobs.prime(_pumps(answers), answers["cm3"]),
    ),
    Chore(
        "Flush",
        "Pump fast through the cell, to rinse it.",
        (_WHICH, _volume(jobs.FLUSH_CM3)),
        lambda answers: jobs.flush(_pumps(answers), answers["cm3"]),
    ),
    Chore(
        "Set rates",
        "Hold the pumps at these rates. They go on if you leave the console.",
        (
            *(Question(p, f"Pump {p}, counts/s", _rate, "0", "0: it stands") for p in PUMPS),
            choice("heater", "Heater", ("off", "on"), "← → change it"),
            Question("for_s", "Time, s", within(1, 1e6), hint="empty: until F9", optional=True),
        ),
        _held,
    ),
)
