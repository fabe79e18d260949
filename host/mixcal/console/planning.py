"""What a plan would do on this rig, from its syringes' present levels."""

from dataclasses import dataclass
from pathlib import Path

from mixcal.console.plan_form import RUN_FILE, free_name
from mixcal.console.questions import Mistake, blamed
from mixcal.console.wording import sentence, short_path
from mixcal.formats.files import check_output
from mixcal.rigs import PUMPS
from mixcal.rigs.source import RigSource
from mixcal.runs.engine.jobs import RunJob
from mixcal.runs.engine.status import RigStatus
from mixcal.runs.plan import Plan
from mixcal.runs.prepare import Preview, prepare, preview, pump_lines
from mixcal.runs.record import Setup
from mixcal.text import duration
from mixthermo.errors import InputError


@dataclass(frozen=True)
class Proposal:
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

    def timetable(self) -> list[tuple[str, ...]]:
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
        return [(f"{at_s / 60:.0f}", *rest) for at_s, *rest in rows]


def propose(
    plan: Plan, run_file: Path | None, source: RigSource, status: RigStatus | None
) -> Proposal:
    run_file = run_file or free_name(plan, ".db")
    with blamed(RUN_FILE):
        check_output(run_file)
    rig = source.open()
    for pump, line in zip(PUMPS, pump_lines(rig), strict=True):
        if line is None:
            raise InputError(f"pump {pump} has no calibration, so nothing can be measured: F4")
    A, B = (pump.level_cm3 for pump in status.pumps) if status and status.pumps else (None, None)
    try:
        setup = prepare(plan, rig)
        seen = preview(setup, (A, B))
    except InputError as error:
        raise Mistake(_field_at_fault(plan, str(error)), str(error)) from None
    return Proposal(RunJob(plan=plan, path=run_file.absolute()), setup, seen)


def _field_at_fault(plan: Plan, refusal: str) -> str:
    if "heater calibration" in refusal:
        return "heater_calibration"
    usual_flow = "total_flow_cm3_s" not in plan.model_dump(exclude_defaults=True)
    return "x1" if usual_flow and "x1" in refusal else "total_flow_cm3_s"
