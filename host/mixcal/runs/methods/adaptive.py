"""Methods `auto`, `sweep` and `heater`, which pace themselves by the cell's response.

Times are in main time constants. They were chosen on the simulated rig.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from mixcal.rigs import Pump
from mixcal.runs.methods.pumping import HALF, PRIME_X1, Pumping
from mixcal.runs.methods.timing import Timing
from mixcal.runs.plan import Plan
from mixcal.runs.record import Step


class Holds(NamedTuple):
    """For one liquid alone."""

    long: float
    """With the heater on, or straight after the heat of mixing."""
    short: float


PATIENT = Holds(4.5, 3.5)
BRISK = Holds(2.0, 1.25)
"""A sweep's ramps tell more of the cell's response than longer holds would."""
RAMP_LAGS = 9.5
LEAST_POINT_LAGS, LONGEST_POINT_LAGS = 1.75, 8.0
NEXT_POINT_LAGS, LONE_POINT_LAGS = 2.25, 3.0
"""What a point usually takes after its neighbour, and after any other step."""
PRIMED_POINT_S = 60.0
HEATER_LINE_SHARES = (1.0, 0.75, HALF)
"""The flows of a heater calibration that is made to be kept."""


def heater_steps(plan: Plan, pumping: Pumping, timing: Timing) -> Iterator[Step]:
    yield pumping.prime()
    yield from _calibration(plan, pumping, timing, PATIENT, HEATER_LINE_SHARES)


def auto_steps(plan: Plan, pumping: Pumping, timing: Timing) -> Iterator[Step]:
    yield pumping.prime()
    yield from _calibration(plan, pumping, timing, PATIENT, _shares(plan))
    yield from pumping.points(sorted(plan.full_flow_x1()), timing.hold_s(NEXT_POINT_LAGS))
    yield from pumping.points(plan.mixing_check_x1, timing.hold_s(LONE_POINT_LAGS), HALF)
    yield pumping.pure("A", timing.hold_s(PATIENT.long))


def sweep_steps(plan: Plan, pumping: Pumping, timing: Timing) -> Iterator[Step]:
    yield pumping.prime()
    # Priming has let this plateau settle, so it costs little and owes little to the model.
    yield pumping.point(PRIME_X1, PRIMED_POINT_S)
    yield from _calibration(plan, pumping, timing, BRISK, _shares(plan))
    yield pumping.ramp(True, timing.lags_s(RAMP_LAGS))
    yield pumping.pure("A", timing.hold_s(BRISK.short))
    yield pumping.ramp(False, timing.lags_s(RAMP_LAGS))
    yield pumping.pure("B", timing.hold_s(BRISK.long))
    unswept = set(plan.full_flow_x1()) - set(swept_x1(plan, pumping))
    held = sorted((unswept | set(plan.sweep_check_x1)) - {PRIME_X1})
    yield from pumping.points(held, timing.hold_s(LONE_POINT_LAGS))
    yield from pumping.points(plan.mixing_check_x1, timing.hold_s(LONE_POINT_LAGS), HALF)


def swept_x1(plan: Plan, pumping: Pumping) -> list[float]:
    """The plan's compositions that the ramps pass well. The others are held as plateaus."""
    return sorted(filter(pumping.sweeps_past, set(plan.full_flow_x1())))


def _shares(plan: Plan) -> tuple[float, ...]:
    return (1.0, HALF) if plan.mixing_check_x1 else (1.0,)


def _calibration(
    plan: Plan, pumping: Pumping, timing: Timing, holds: Holds, shares: Sequence[float]
) -> Iterator[Step]:
    """Each liquid's baseline at each flow, and its heater step unless a saved one is reused."""
    order: list[tuple[Pump, float]] = [("A", share) for share in shares]
    order += [("B", share) for share in reversed(shares)]
    long_s, short_s = map(timing.hold_s, holds)
    for pump, share in order:
        if plan.heater_calibration == "reuse":
            step = pumping.pure(pump, long_s, share)
            yield replace(step, key=f"first {step.key}")
            continue
        on = pumping.alone(pump, True, long_s, share)
        off = pumping.alone(pump, False, short_s, share)
        # The two baselines meet, so that the change of liquid is only a small step.
        yield from (on, off) if pump == "A" else (off, on)
