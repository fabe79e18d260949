"""A plan's preview, from the syringes' present levels. The run is started here."""

import asyncio
from dataclasses import dataclass
from pathlib import Path

from textual.app import ComposeResult
from textual.binding import Binding

from mixcal.console.pages.view import SubView, View
from mixcal.console.plan_form import RUN_FILE, free_name
from mixcal.console.questions import Answers, Question, errors_at, path
from mixcal.console.widgets.basic import PlainText, TableView
from mixcal.console.wording import sentence, short_path
from mixcal.formats.files import check_output
from mixcal.report.table import Column, Table
from mixcal.rigs import PUMPS
from mixcal.rigs.source import RigSource
from mixcal.runs.engine.jobs import RunJob
from mixcal.runs.engine.status import RigStatus
from mixcal.runs.plan import Plan, write_plan
from mixcal.runs.prepare import Preview, prepare, preview, pump_lines
from mixcal.runs.record import Setup
from mixcal.text import duration
from mixthermo.errors import InputError


@dataclass(frozen=True)
class Proposal:
    """A run that is ready to start, and what it would do."""

    job: RunJob
    setup: Setup
    preview: Preview

    def summary(self) -> str:
        plan, ahead = self.setup.plan, self.preview.forecast
        lines = [f"Method {plan.method} at {plan.T_K:g} K, into {short_path(self.job.path)}"]
        for pump, filling, cm3 in zip(PUMPS, self.setup.fillings, ahead.liquid_cm3, strict=True):
            names = (f"{c.name} [{c.CAS or 'no CAS number'}]" for c in filling.components)
            lines.append(f"Pump {pump}: {' + '.join(names)}, about {cm3:.1f} cm³")
        refills = f", and {duration(ahead.refill_time_s)} of refills" if ahead.refills_s else ""
        lines.append(f"About {duration(ahead.rig_time_s)} on the rig{refills}.")
        later = [duration(visit.at_s) for visit in ahead.visits if visit.at_s]
        when = f", and after {', '.join(later)}." if later else " only."
        return "\n".join([*lines, f"You are needed at the start{when}"])

    def warnings(self) -> str:
        return "\n".join(map(sentence, self.preview.warnings))

    def timetable(self) -> Table:
        """Steps and visits, by time."""
        ahead = self.preview.forecast
        rows = [(visit.at_s, f"YOU: {visit.why}", "", "") for visit in ahead.visits]
        for step, start_s in zip(self.preview.steps, ahead.starts_s, strict=True):
            ends = zip(step.rates_at(0), step.rates_at(step.expected_s), strict=True)
            A, B = (
                f"{first:.0f}→{last:.0f}" if step.ramp else f"{first:.1f}" for first, last in ends
            )
            rows.append((start_s, step.label, A, B))
        rows.sort(key=lambda row: row[0])
        rates = [Column(pump, unit="counts/s", numeric=True) for pump in PUMPS]
        columns = [Column("start_s", "at", "min", ".0f", 1 / 60), Column("step"), *rates]
        keys = [column.key for column in columns]
        return Table("", columns, [dict(zip(keys, row, strict=True)) for row in rows])


def propose(
    plan: Plan, run_file: Path | None, source: RigSource, status: RigStatus | None
) -> Proposal:
    """Check a plan against the rig. A refusal names the form's field that is at fault."""
    run_file = run_file or free_name(plan, ".db")
    with errors_at(RUN_FILE):
        check_output(run_file)
    rig = source.open()
    for pump, line in zip(PUMPS, pump_lines(rig), strict=True):
        if line is None:
            raise InputError(f"pump {pump} has no calibration, so nothing can be measured: F4")
    A, B = (pump.level_cm3 for pump in status.pumps) if status and status.pumps else (None, None)
    with errors_at("heater_calibration"):
        setup = prepare(plan, rig)
    usual_flow = "total_flow_cm3_s" not in plan.model_dump(exclude_defaults=True)
    with errors_at("x1" if usual_flow else "total_flow_cm3_s"):
        seen = preview(setup, (A, B))
    return Proposal(RunJob(plan=plan, path=run_file.absolute()), setup, seen)


class PreviewView(SubView):
    BINDINGS = [Binding("s", "start", "Start the run"), Binding("ctrl+s", "save", "Save plan")]

    def __init__(self, proposal: Proposal) -> None:
        super().__init__()
        self._proposal = proposal

    def compose(self) -> ComposeResult:
        yield PlainText(self._proposal.summary(), classes="intro")
        if warnings := self._proposal.warnings():
            yield PlainText(warnings, classes="warnings")
        yield TableView()
        yield PlainText("Nothing has moved yet. Press s to start the run.", classes="next")

    def on_mount(self) -> None:
        self.query_one(TableView).show(self._proposal.timetable())

    def action_start(self) -> None:
        self.frame.in_background(self._start())

    def action_save(self) -> None:
        ask_to_save(self, self._proposal.job.plan)

    async def _start(self) -> None:
        await self.frame.begin(self._proposal.job)
        self.frame.pages.close(self)


def ask_to_save(view: View, plan: Plan) -> None:
    async def save(answers: Answers) -> None:
        with errors_at("plan"):
            await asyncio.to_thread(write_plan, answers["plan"], plan)
        view.frame.say(f"Saved {answers['plan']}; mixcal run takes it too.")

    name = Question("plan", "Plan file", path, str(free_name(plan, ".toml")), wide=True)
    view.ask("Save the plan", "", [name], "saves", save)
