"""Previewing a plan, carrying it out and opening its run, for Python programs and the commands."""

import os
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from mixcal.errors import Failure
from mixcal.formats.files import check_output
from mixcal.report.table import Table
from mixcal.report.tables.reduction import budget_table, reduced_table
from mixcal.rigs.source import RigSource, chosen_rig
from mixcal.runs import prepare
from mixcal.runs.engine.jobs import ResumeJob, RunJob
from mixcal.runs.engine.status import RigStatus
from mixcal.runs.plan import Plan, plan_from, read_plan
from mixcal.runs.record import Event
from mixcal.runs.reduction import reduce_record
from mixcal.runs.results import Costs, NamedArrays, costs, trace_columns
from mixcal.runs.runfile import open_record
from mixcal.runs.service.client import Client, check_outcome
from mixcal.runs.service.sessions import session
from mixthermo.calorimetry import Reduction
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError, placed
from mixthermo.notices import Notice

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """A run as it stood when it was opened. See `open_run`."""

    path: Path
    trace: NamedArrays
    events: Sequence[Event]
    reduction: Reduction
    costs: Costs

    @property
    def dataset(self) -> Dataset:
        with placed(self.path):
            return self.reduction.dataset()

    def budget(self, x1: float) -> Table:
        """The sources of uncertainty of the point nearest `x1`; `.rows` has their numbers."""
        if not 0 <= x1 <= 1:
            raise InputError(f"`x1` is {x1:g}, but a mole fraction lies between 0 and 1")
        if not self.reduction.points:
            raise InputError(f"{self.path}: it holds no mixture point")
        return budget_table(min(self.reduction.points, key=lambda point: abs(point.x1 - x1)))

    def __repr__(self) -> str:
        result = self.reduction
        mixture = " + ".join(liquid.name for liquid in result.components)
        head = f"Run: {mixture} at {result.T_K:g} K, {len(result.points)} points"
        notices = (f"notice: {notice}" for notice in result.notices)
        return "\n".join([head, f"From {result.source}", str(self.costs), *notices])

    def _repr_html_(self) -> str:
        summary = "<br>".join(map(escape, repr(self).split("\n")))
        return f"<p>{summary}</p>{reduced_table(self.reduction.points)._repr_html_()}"


def preview(
    plan: FilePath | Mapping[str, Any],
    rig: FilePath | None = None,
    sim: FilePath | bool | None = None,
) -> prepare.Preview:
    """What a plan would do: its `.steps`, its `.forecast` of time and liquid, and its `.notices`.

    Nothing moves. A plan that the rig cannot finish raises InputError.

    Args:
        plan: A plan file, or a dict with its keys.
        rig: The rig file of a real rig.
        sim: In place of `rig`: True for the default simulated rig, or a file of its settings.

    >>> from mixcal.examples import FOLDER
    >>> preview(FOLDER / "plans/fixed.toml", sim=True).forecast.rig_time_s > 8 * 3600
    True
    """
    return _previewed(_as_plan(plan), chosen_rig(rig, sim), _place(plan))


def run(
    plan: FilePath | Mapping[str, Any],
    out: FilePath,
    rig: FilePath | None = None,
    sim: FilePath | bool | None = None,
) -> Run:
    """Carry out a plan, and open its run. An interrupt stops the pumps and the run.

    A real rig's prompts for the valves are printed. A person answers at the keyboard, or with
    `mixcal confirm`. Doubts about the plan and the result are given as a `UserWarning`.

    Args:
        plan: A plan file, or a dict with its keys.
        out: The run file to make. It must not exist.
        rig: The rig file of a real rig.
        sim: In place of `rig`: True for the default simulated rig, or a file of its settings.

    >>> import tempfile
    >>> A = {"liquid": "dibutyl ether", "rho_g_cm3": 0.7637}
    >>> B = {"liquid": "2-methyltetrahydrofuran", "rho_g_cm3": 0.8480}
    >>> plan = {"method": "auto", "T_K": 298.15, "x1": [0.5], "A": A, "B": B}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print(f"{run(plan, f'{folder}/run.db', sim=True).dataset.value[0]:.2g} J/mol")
    1.7e+02 J/mol
    """
    job = RunJob(plan=_as_plan(plan), path=Path(out).absolute())
    carry_out(chosen_rig(rig, sim), job, _place(plan), _warn, _attend)
    finished = open_run(job.path)
    _warn(finished.reduction.warnings)
    return finished


def open_run(path: FilePath) -> Run:
    """A run, finished or still going, with all that it holds. The file is not changed.

    It has `.dataset` (x1 and H^E), `.trace` (every sample, as named arrays), `.events` (refills,
    faults and notes) and `.budget(x1)`.

    Args:
        path: The run file.

    >>> import tempfile
    >>> from mixcal.examples import FOLDER
    >>> with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
    ...     opened = open_run(run(FOLDER / "plans/sweep.toml", f"{folder}/run.db", sim=True).path)
    >>> len(opened.dataset), opened.events[-1].kind, list(opened.trace)[:2]
    (19, 'finish', ['t_s', 'E_V'])
    """
    path = Path(path)
    with open_record(path) as record:
        reduction, trace = reduce_record(record, f"run {path.name}"), record.trace()
    return Run(path, trace_columns(record, trace), record.events, reduction, costs(record, trace))


def carry_out(
    source: RigSource,
    job: RunJob | ResumeJob,
    place: object,
    warn: Callable[[Sequence[Notice]], None],
    follow: Callable[[Client, int], object],
    background: bool = False,
) -> None:
    """Check a run, give it to its rig's engine, and `follow` it. `place` names the plan."""
    if isinstance(job, RunJob):
        check_output(job.path)
        warn(_previewed(job.plan, source, place).notices)
    with session(source, background=background, shared=False) as client:
        warn(client.hazards())
        follow(client, client.submit(job))


def _as_plan(plan: FilePath | Mapping[str, Any]) -> Plan:
    if isinstance(plan, Mapping):
        return plan_from(plan, "plan")
    return read_plan(Path(plan))


def _place(plan: FilePath | Mapping[str, Any]) -> object:
    return "plan" if isinstance(plan, Mapping) else plan


def _previewed(plan: Plan, source: RigSource, place: object) -> prepare.Preview:
    with placed(place):
        return prepare.preview(prepare.prepare(plan, source.open()))


def _warn(notices: Sequence[Notice | str]) -> None:
    for notice in notices:
        warnings.warn(str(notice), UserWarning, stacklevel=3)


def _attend(client: Client, job_number: int) -> None:
    """Wait for the job's end, and put its prompts to whoever is at the terminal or notebook."""
    at_keyboard = "ipykernel" in sys.modules or bool(sys.stdin and sys.stdin.isatty())
    shown = set()

    def ask(status: RigStatus) -> None:
        if (prompt := status.prompt) and at_keyboard:
            typed = input(f"{prompt.text}\nWhen that is done, type {prompt.answer}: ")
            if typed.strip().casefold() == prompt.answer:
                with suppress(InputError):  # somebody else was quicker
                    client.confirm(prompt)
        elif prompt and prompt not in shown:
            shown.add(prompt)
            print(prompt, file=sys.stderr)

    try:
        outcome = client.wait(job_number, ask)
    except BaseException:  # an interrupt may have cut a request short, so stop on a new connection
        with suppress(Failure), closing(Client(client.name)) as fresh:
            fresh.stop()
        raise
    check_outcome(outcome)
