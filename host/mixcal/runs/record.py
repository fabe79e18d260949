"""A run as methods and reductions see it, whether it is finished or still going."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from mixcal.runs.setup import Setup
from mixcal.runs.steps import Take
from mixthermo.notices import Notice
from mixthermo.trace import Trace

EventKind = Literal[
    "start", "resume", "pause", "stop", "finish", "fault", "gap", "link", "bath", "valves",
    "refill", "note", "warning",
]  # fmt: skip


@dataclass(frozen=True)
class Event:
    t_s: float
    utc: str
    kind: EventKind
    text: str
    lasted_s: float = 0.0
    """For a gap or a refill, which end at `t_s`."""


@dataclass(frozen=True)
class Exclusion:
    """A point that its owner has ruled out: a take, or one composition read from a sweep."""

    reason: str
    take: int | None = None
    x1: float | None = None


@dataclass(frozen=True)
class Record:
    setup: Setup
    takes: Sequence[Take]
    """In the order taken. Only the last can be running."""
    read_samples: Callable[[float, float], Trace]
    """From a start time to an end time, both included. `Trace.between` is one such."""
    finished: bool = False
    events: Sequence[Event] = ()
    exclusions: Sequence[Exclusion] = ()
    versions: Mapping[str, str] = field(default_factory=dict)
    """Of the software and the firmware."""
    notices: Sequence[Notice] = ()
    """About the file itself."""

    def trace(self, start_s: float = -math.inf, end_s: float = math.inf) -> Trace:
        return self.read_samples(start_s, end_s)

    def trace_of(self, take: Take) -> Trace:
        return self.read_samples(take.start_s, take.end_s)
