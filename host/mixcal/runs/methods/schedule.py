"""The steps that a run has still to take."""

from mixcal.rigs import PUMPS
from mixcal.runs.methods import adaptive, fixed
from mixcal.runs.methods.pace import Pace, pace_of
from mixcal.runs.methods.pumping import Pumping
from mixcal.runs.record import Record, Setup, Step, feeds
from mixthermo.calorimetry.readings import density_doubts

_ADAPTIVE = {
    "auto": adaptive.auto_steps,
    "sweep": adaptive.sweep_steps,
    "heater": adaptive.heater_steps,
}


def remaining(record: Record) -> list[Step]:
    """The next step first. Before any take it is the whole plan, as a preview."""
    finished = {take.step.key for take in record.takes if take.status in ("done", "skipped")}
    return [step for step in _steps(record.setup, pace_of(record)) if step.key not in finished]


def plan_warnings(setup: Setup) -> list[str]:
    """What the operator should know before starting."""
    points = [step for step in _steps(setup, Pace(setup.plan)) if step.kind == "point"]
    if setup.plan.method == "sweep":
        pumping = Pumping(setup)
        points += pumping.points(adaptive.swept_x1(setup.plan, pumping), 0)
    warnings = density_doubts(*feeds(setup))
    for index, (pump, line) in enumerate(zip(PUMPS, setup.pumps, strict=True)):
        outside = [step for step in points if not line.covers(step.rates_counts_s[index])]
        if outside:
            worst = min(outside, key=lambda step: step.rates_counts_s[index])
            rate = worst.rates_counts_s[index]
            warnings.append(
                f"pump {pump} will run outside its calibrated range for {len(outside)} of the "
                f"points; at {worst.label} ({rate:.0f} counts/s) its flow is uncertain by "
                f"{line.u_flow_cm3_s(rate) / line.flow_cm3_s(rate) * 100:.2g} %"
            )
    return warnings


def _steps(setup: Setup, pace: Pace) -> list[Step]:
    if setup.plan.method == "fixed":
        return list(fixed.steps(setup.plan, Pumping(setup)))
    return list(_ADAPTIVE[setup.plan.method](setup.plan, Pumping(setup), pace))
