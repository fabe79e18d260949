"""Past runs: finding them, and reading one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mixcal.console.wording import short_path
from mixcal.errors import Failure
from mixcal.runs.calibrations.store import date_of
from mixcal.runs.history import recent_runs
from mixcal.runs.record import Event, Setup
from mixcal.runs.reduction import reduce_record
from mixcal.runs.runfile import is_run_file, open_record
from mixcal.runs.verification import check_plan
from mixthermo.calorimetry import Reduction
from mixthermo.errors import InputError

HEADINGS = ("begun", "mixture", "method", "state", "file")


@dataclass(frozen=True)
class OpenRun:
    path: Path
    setup: Setup
    finished: bool
    events: Sequence[Event]
    reduction: Reduction
    is_reference: bool
    """Whether it can verify the rig."""

    def heading(self) -> str:
        plan, state = self.setup.plan, "" if self.finished else ", unfinished"
        rig = ", simulated" * self.setup.simulated
        return f"{plan.title()} at {plan.T_K:g} K · {plan.method}{rig}{state} · {self.path.name}"

    def hint(self) -> str:
        if self.setup.plan.method == "heater":
            return "This run measures no mixture. Its heater calibrations are listed under F4."
        if self.is_reference and self.finished:
            return "This is a reference mixture: v gives the verdict on the rig."
        return "" if self.reduction.points or self.reduction.excluded else "It has no point yet."


def read_run(path: Path) -> OpenRun:
    with open_record(path) as record:
        reduction = reduce_record(record, f"run {path.name}")
    is_reference = False
    with suppress(InputError):
        check_plan(record.setup.plan)
        is_reference = True
    return OpenRun(path, record.setup, record.finished, record.events, reduction, is_reference)


def list_runs(going: Path | None) -> dict[Path, tuple[str, ...]]:
    """This computer's recent runs and those in the working folder, the newest first."""
    here = [path.resolve() for path in Path().glob("*.db") if is_run_file(path)]
    rows = {path: _row(path, going) for path in dict.fromkeys([*recent_runs(), *here])}
    return dict(sorted(rows.items(), key=lambda item: item[1][0], reverse=True))


def _row(path: Path, going: Path | None) -> tuple[str, ...]:
    try:
        with open_record(path) as record:
            plan, begun = record.setup.plan, f"{date_of(record).astimezone():%Y-%m-%d %H:%M}"
    except (InputError, Failure):
        return "", "", "", "unreadable", short_path(path)
    state = "finished" if record.finished else "unfinished"
    state = "going on" if going and path == going.resolve() else state
    return begun, plan.title(), plan.method, state, short_path(path)
