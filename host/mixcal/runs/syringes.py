"""Steps against syringes: when to refill, by how much, and what a plan will cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from mixcal.runs.record import Setup, Step, Take
from mixthermo.errors import InputError

Volumes = tuple[float, float]
"""In cm³, of pumps A and B."""
Levels = tuple[float | None, float | None]
"""What the syringes hold, in cm³; None until a piston has been homed."""

RESERVE_CM3 = 0.1
"""Always left in a syringe, so that no run meets an end switch."""
NOMINAL_CM3_COUNT = 2.52e-7
"""For the levels of a pump not yet calibrated (Ulaganathan 2014)."""
RAN_LOW = "a syringe ran low"
"""The reason of a take that was interrupted for it."""
_MARGIN = 1.2
"""A step that ends on a verdict may outlast its estimate."""
_PURGE_S = 120
"""0.6 cm³ at the usual flow: enough to carry off what a turn of the valves lets in."""
_NEARLY_FULL_CM3 = 0.5


@dataclass(frozen=True)
class Visit:
    """A moment at which a person is needed."""

    at_s: float
    why: str


@dataclass(frozen=True)
class Forecast:
    starts_s: tuple[float, ...]
    """Of each step, refills included."""
    rig_time_s: float
    refill_time_s: float
    liquid_cm3: Volumes
    refills_s: tuple[float, ...]
    """When each refill starts."""
    visits: tuple[Visit, ...]


def need_cm3(setup: Setup, steps: Sequence[Step]) -> Volumes:
    A = B = 0.0
    for step in steps:
        rate_A, rate_B = step.mean_rates()
        A += setup.pumps[0].flow_cm3_s(rate_A) * step.expected_s
        B += setup.pumps[1].flow_cm3_s(rate_B) * step.expected_s
    return A, B


def paced(steps: Sequence[Step], takes: Sequence[Take]) -> list[Step]:
    """The steps, each expected to last as long as this run has shown that such steps do."""
    ratios: dict[str, list[float]] = {}
    least_s: dict[str, float] = {}
    for take in takes:
        step = take.step
        if take.status == "done":
            ratios.setdefault(step.kind, []).append(take.elapsed_s / max(step.expected_s, 1))
            least_s[step.key] = take.elapsed_s
        elif take.reason == RAN_LOW and take.elapsed_s > step.expected_s:
            least_s[step.key] = 2 * take.elapsed_s  # it would have gone on, we know not how long
    stretch = {kind: max(median(seen[-3:]), 1) for kind, seen in ratios.items()}

    def lasting_s(step: Step) -> float:
        return max(step.expected_s * stretch.get(step.kind, 1), least_s.get(step.key, 0))

    return [step if step.ramp else replace(step, expected_s=lasting_s(step)) for step in steps]


def purge_step(setup: Setup) -> Step:
    """Takes up the backlash of both pumps, and flushes the lines."""
    A, B = (line.rate_counts_s(setup.plan.total_flow_cm3_s / 2) for line in setup.pumps)
    backlash_s = max(setup.rig.A.backlash_counts / A, setup.rig.B.backlash_counts / B)
    return Step(
        key="purge",
        kind="purge",
        label="Take up backlash and purge",
        rates_counts_s=(A, B),
        expected_s=round(backlash_s + _PURGE_S),
    )


def after_refill(setup: Setup, last_done: Step | None) -> list[Step]:
    """What a refill adds to a run. Before the first step is done, priming does this job."""
    if last_done is None:
        return []
    return [purge_step(setup), *([last_done] if last_done.kind == "point" else [])]


def refill_cm3(
    setup: Setup, levels: Levels, steps: Sequence[Step], last_done: Step | None
) -> Volumes | None:
    """What to draw into each syringe before `steps[0]`; None if no refill is due.

    Before a run a person is at hand, so a syringe that the whole run would empty is filled then.
    """
    next_need, whole_need = need_cm3(setup, steps[:1]), need_cm3(setup, steps)
    wanted = need_cm3(setup, [*after_refill(setup, last_done), *steps])
    due, amounts = False, []
    for index, (level, pump) in enumerate(zip(levels, setup.rig.pumps, strict=True)):
        if level is None:
            due = True
            amounts.append(float("inf"))
            continue
        room = pump.syringe_cm3 - level
        due |= level < next_need[index] * (1 if steps[0].ramp else _MARGIN) + RESERVE_CM3
        due |= not last_done and level < whole_need[index] and room > _NEARLY_FULL_CM3
        short = wanted[index] * _MARGIN + 2 * RESERVE_CM3 - level
        amounts.append(max(min(short, room), 0.0))
    return (amounts[0], amounts[1]) if due else None


def check_syringes(setup: Setup, steps: Sequence[Step]) -> None:
    """Refuse a plan that no number of refills would get through."""
    for before, step in zip([None, *steps], steps, strict=False):
        need = need_cm3(setup, [*after_refill(setup, before), step])
        for name, cm3, pump in zip("AB", need, setup.rig.pumps, strict=True):
            if cm3 * _MARGIN + 2 * RESERVE_CM3 > pump.syringe_cm3:
                raise InputError(
                    f"the step {step.label!r} needs about {cm3 * _MARGIN:.1f} cm³ from pump "
                    f"{name} without a refill, and its syringe holds {pump.syringe_cm3:g} cm³"
                )


def forecast(
    setup: Setup, steps: Sequence[Step], levels: Levels, last_done: Step | None = None
) -> Forecast:
    """Walk through the steps as the engine would, if each took its expected time."""
    starts_s, refills_s, visits, taken = [], [], [], list[Step]()
    rig_s = refill_s = 0.0
    alone = last_done.alone if last_done else None
    for index, step in enumerate(steps):
        added = []
        if amounts := refill_cm3(setup, levels, steps[index:], last_done):
            refills_s.append(rig_s + refill_s)
            visits.append(Visit(rig_s + refill_s, "turn the valves to the reservoirs"))
            levels, seconds = _refilled(setup, levels, amounts)
            refill_s += seconds
            visits.append(Visit(rig_s + refill_s, "turn the valves back to the cell"))
            added = after_refill(setup, last_done)
        rig_s += sum(extra.expected_s for extra in added)
        if setup.rig.block_idle_inlet and step.alone != alone:
            visits.append(Visit(rig_s + refill_s, "block or open an inlet"))
        starts_s.append(rig_s + refill_s)
        rig_s += step.expected_s
        taken += [*added, step]
        used = need_cm3(setup, [*added, step])
        levels = ((levels[0] or 0) - used[0], (levels[1] or 0) - used[1])
        alone, last_done = step.alone, step
    liquid = need_cm3(setup, taken)
    return Forecast(tuple(starts_s), rig_s, refill_s, liquid, tuple(refills_s), tuple(visits))


def _refilled(setup: Setup, levels: Levels, amounts: Volumes) -> tuple[Levels, float]:
    """The levels after a refill, and its duration. An unknown level counts as empty."""
    after, seconds = [], 0.0
    for index, (level, line) in enumerate(zip(levels, setup.pumps, strict=True)):
        drawn = min(amounts[index], setup.rig.pumps[index].syringe_cm3 - (level or 0))
        after.append((level or 0) + drawn)
        seconds = max(seconds, drawn / line.a_cm3_count / setup.rig.refill_counts_s(index))
    return (after[0], after[1]), seconds
