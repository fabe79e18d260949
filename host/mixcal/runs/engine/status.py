"""What the engine tells its clients."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from mixcal.runs.engine.jobs import Job
from mixcal.runs.record import Kind

State = Literal[
    "idle",  # no job; pumps and heater off
    "starting",  # checking the job; nothing moves yet
    "running",  # taking a step of a run
    "pumping",  # pumps or heater set by hand
    "refilling",  # drawing from the reservoirs
    "paused",  # until a person continues
    "waiting_person",  # until the prompt is confirmed
    "waiting_bath",  # until the bath is back in its band
    "reconnecting",  # the board does not answer
]
End = Literal["done", "stopped", "refused", "failed"]
Answer = Literal["cell", "reservoir", "blocked", "open"]


@dataclass(frozen=True)
class Prompt:
    """Something that a person must do at the bench."""

    number: int
    text: str
    answer: Answer
    """The word that confirms it, so that nobody confirms one thing while meaning another."""


@dataclass(frozen=True)
class PumpState:
    set_counts_s: float
    counted_counts_s: float
    """By the encoder, over the last few seconds."""
    level_cm3: float | None
    syringe_cm3: float
    cm3_count: float
    calibrated: bool
    valve: str


@dataclass(frozen=True)
class StepState:
    label: str
    kind: Kind
    status: Literal["waiting", "running", "done", "spoilt", "interrupted", "skipped"]


@dataclass(frozen=True)
class Progress:
    run_file: Path
    title: str
    method: str
    t_s: float
    left_s: float
    """Refills included."""
    next_refill_s: float | None
    steps: tuple[StepState, ...]
    """Those taken, then those to come."""


@dataclass(frozen=True)
class Delivery:
    """What a job by hand pumped."""

    pulses: tuple[int, int]
    weighed_g: tuple[float, float] | None = None


@dataclass(frozen=True)
class Outcome:
    job_number: int
    end: End
    message: str
    run_file: Path | None = None
    delivery: Delivery | None = None


@dataclass(frozen=True)
class RigStatus:
    rig: str
    simulated: bool
    state: State
    message: str
    connected: bool
    job: Job | None
    job_number: int
    """Of the present job, or the last."""
    prompt: Prompt | None
    run: Progress | None
    outcome: Outcome | None
    """Of the last job that ended."""
    pumps: tuple[PumpState, PumpState] | None
    """None until the board has answered."""
    heater_on: bool
    E_V: float | None
    bath_K: float | None
