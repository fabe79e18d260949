"""Methods `auto`, `sweep` and `heater`, which pace themselves by the cell's response."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mixcal.runs.methods.pace import Pace
from mixcal.runs.methods.pumping import HALF, PRIME_X1, Pumping
from mixcal.runs.plan import Plan
from mixcal.runs.steps import Step

HEATER_LINE_SHARES = (1.0, 0.75, HALF)
"""The flows of a heater calibration that is made to be kept."""


def heater_steps(_plan: Plan, pumping: Pumping, pace: Pace) -> Iterator[Step]:
    yield pumping.prime()
    yield from _calibration(pumping, pace, HEATER_LINE_SHARES, heater=True)


def auto_steps(plan: Plan, pumping: Pumping, pace: Pace) -> Iterator[Step]:
    yield pumping.prime()
    yield from _plan_calibration(plan, pumping, pace)
    yield from pumping.points(sorted(plan.full_flow_x1()), pace.point_s)
    yield from pumping.points(plan.mixing_check_x1, pace.lone_point_s, HALF)
    yield pumping.pure("A", pace.closing_s)


def sweep_steps(plan: Plan, pumping: Pumping, pace: Pace) -> Iterator[Step]:
    yield pumping.prime()
    # Priming has let this plateau settle, so it costs little and owes nothing to the model.
    yield pumping.point(PRIME_X1, pace.primed_point_s)
    yield from _plan_calibration(plan, pumping, pace)
    yield pumping.ramp(True, pace.ramp_s)
    yield pumping.ramp(False, pace.ramp_s)
    held = {*plan.sweep_check_x1, *plan.full_flow_x1()} - {PRIME_X1}
    held -= set(swept_x1(plan, pumping)) - set(plan.sweep_check_x1)
    yield from pumping.points(sorted(held), pace.lone_point_s)
    yield from pumping.points(plan.mixing_check_x1, pace.lone_point_s, HALF)
    yield pumping.pure("B", pace.closing_s)


def swept_x1(plan: Plan, pumping: Pumping) -> list[float]:
    """The plan's compositions that the ramps pass well. The others are held as plateaus."""
    return sorted(filter(pumping.sweeps_past, set(plan.full_flow_x1())))


def _plan_calibration(plan: Plan, pumping: Pumping, pace: Pace) -> Iterator[Step]:
    shares = (1.0, HALF) if plan.mixing_check_x1 else (1.0,)
    return _calibration(pumping, pace, shares, plan.heater_calibration == "measure")


def _calibration(
    pumping: Pumping, pace: Pace, shares: Sequence[float], heater: bool
) -> Iterator[Step]:
    """Each liquid's baseline at each flow, after its heater step. It ends with B at full flow."""
    order = [("A", share) for share in shares] + [("B", share) for share in reversed(shares)]
    for pump, share in order:
        if heater:
            yield pumping.alone(pump, True, pace.calibration_s, share)
            yield pumping.alone(pump, False, pace.calibration_s, share)
        else:
            yield replace(
                pumping.pure(pump, pace.calibration_s, share), key=f"first {pump} {share}"
            )
