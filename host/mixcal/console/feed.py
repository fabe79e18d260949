"""Following a run file as it grows, reading each sample once."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mixcal.console.signal import Signal
from mixcal.errors import Failure
from mixcal.runs.engine.status import StepState
from mixcal.runs.history import recent_runs
from mixcal.runs.plan import Plan
from mixcal.runs.record import Record
from mixcal.runs.runfile import open_record
from mixthermo.errors import InputError

RECENT_S = 15 * 60
_RAMP_S = 60
"""A sweep's points grow during its ramp, and are worked out again this often."""


@dataclass(frozen=True)
class RunSoFar:
    path: Path
    plan: Plan
    finished: bool
    taken: tuple[StepState, ...]
    whole: Signal
    recent: Signal
    edition: object
    """Changes whenever the run's points may have changed."""

    def has_points(self) -> bool:
        return any(step.kind in ("point", "ramp") for step in self.taken)


class RunFeed:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._whole = self._recent = Signal()

    def read(self) -> RunSoFar:
        last_s = float(self._whole.t_s[-1]) if len(self._whole) else None
        with open_record(self.path) as record:
            trace = record.trace(-math.inf if last_s is None else math.nextafter(last_s, math.inf))
        if len(trace):
            new = Signal.of_trace(trace, last_s)
            self._whole = self._whole.extended(new).bounded()
            self._recent = self._recent.extended(new).last(RECENT_S)
        return RunSoFar(
            path=self.path,
            plan=record.setup.plan,
            finished=record.finished,
            taken=tuple(StepState(t.step.label, t.step.kind, t.status) for t in record.takes),
            whole=self._whole,
            recent=self._recent,
            edition=(self.path, _edition(record)),
        )


def latest_run(rig: str) -> Path | None:
    for path in recent_runs():
        with suppress(InputError, Failure), open_record(path) as record:
            if record.setup.rig.name == rig:
                return path
    return None


def _edition(record: Record) -> object:
    done = sum(take.status == "done" for take in record.takes)
    swept_s = sum(take.elapsed_s for take in record.takes if take.step.kind == "ramp")
    return done, swept_s // _RAMP_S, record.finished, tuple(record.exclusions)
