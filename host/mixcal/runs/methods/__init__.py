"""The methods of measuring: what steps a plan becomes, when each is done, and what it gave.

All are pure functions of the run's record, so a resumed run goes on as if it had never stopped.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from mixcal.rigs import PUMPS
from mixcal.runs.methods import adaptive, fixed, results, verdicts
from mixcal.runs.methods.levels import Levels, MeanLevels, levels_of
from mixcal.runs.methods.pumping import Pumping
from mixcal.runs.methods.timing import Timing, timing_of
from mixcal.runs.plan import Plan
from mixcal.runs.record import Record, Setup, Step, Verdict, feeds
from mixthermo.calorimetry import HeaterLine, Readings
from mixthermo.calorimetry.readings import density_doubts
from mixthermo.notices import Notice


@dataclass(frozen=True)
class Method:
    """One way to measure. A plan names it by its key in `METHODS`."""

    steps: Callable[[Plan, Pumping, Timing], Iterable[Step]]
    judge: Callable[[Record], Verdict] = verdicts.judge_plateau
    """Whether the running plateau is done."""
    levels: type[Levels] = Levels
    """How plateaus are reduced to voltages."""
    measures_mixture: bool = True
    sweeps: bool = False

    @property
    def predicts(self) -> bool:
        """Whether levels are predicted from their transients, and not waited for."""
        return self.levels is not MeanLevels


METHODS = {
    "auto": Method(adaptive.auto_steps),
    "sweep": Method(adaptive.sweep_steps, sweeps=True),
    "fixed": Method(fixed.steps, verdicts.judge_fixed, MeanLevels),
    "heater": Method(adaptive.heater_steps, measures_mixture=False),
}


def remaining(record: Record) -> list[Step]:
    """The next step first. Before any take it is the whole plan, as a preview."""
    finished = {take.step.key for take in record.takes if take.status in ("done", "skipped")}
    return [step for step in _steps(record.setup, timing_of(record)) if step.key not in finished]


def judge(record: Record) -> Verdict:
    """Whether the running take is done. Raises Failure if taking it again could not help."""
    return verdicts.judge_any(record) or record.setup.plan.definition.judge(record)


def readings(record: Record) -> Readings | None:
    """As far as the run has come. None until both liquids have their ε and their baselines."""
    levels = _levels(record)
    return results.readings_of(levels) if levels else None


def heater_lines(record: Record) -> tuple[HeaterLine | None, HeaterLine | None]:
    """What this run itself has measured with the heater, for liquids A and B."""
    levels = _levels(record)
    return results.heater_lines_of(levels) if levels else (None, None)


def sweep_matched(record: Record) -> bool:
    """Whether this run's sweep matched enough held plateaus to prove its rig."""
    levels = _levels(record) if record.setup.plan.sweep_check_x1 else None
    return levels is not None and results.proves_rig(levels)


def plan_notices(setup: Setup) -> list[Notice]:
    """What the operator should know before starting."""
    points = [step for step in _steps(setup, Timing(setup.plan)) if step.kind == "point"]
    if setup.plan.definition.sweeps:
        pumping = Pumping(setup)
        points += pumping.points(adaptive.swept_x1(setup.plan, pumping), 0)
    notices = [Notice("odd-density", text) for text in density_doubts(*feeds(setup))]
    for index, (pump, line) in enumerate(zip(PUMPS, setup.pumps, strict=True)):
        outside = [step for step in points if not line.covers(step.rates_counts_s[index])]
        if outside:
            worst = min(outside, key=lambda step: step.rates_counts_s[index])
            rate = worst.rates_counts_s[index]
            text = (
                f"pump {pump} will run outside its calibrated range for {len(outside)} of the "
                f"points; at {worst.label} ({rate:.0f} counts/s) its flow is uncertain by "
                f"{line.u_flow_cm3_s(rate) / line.flow_cm3_s(rate) * 100:.2g} %"
            )
            notices.append(Notice("pump-extrapolated", text))
    return notices


def _steps(setup: Setup, timing: Timing) -> list[Step]:
    return list(setup.plan.definition.steps(setup.plan, Pumping(setup), timing))


def _levels(record: Record) -> Levels | None:
    return levels_of(record, record.setup.plan.definition.levels)
