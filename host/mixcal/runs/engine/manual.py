"""Filling the syringes, and holding the pumps and the heater at settings that a person gives."""

import math

from mixcal.device import MAX_RATE_COUNTS_S, MIN_RATE_COUNTS_S
from mixcal.errors import Failure
from mixcal.rigs import PUMPS
from mixcal.runs.engine.controller import RigController, Silenced
from mixcal.runs.engine.jobs import FillJob, PumpJob
from mixcal.runs.engine.prompts import ensure_valves, inlets_are_set, set_inlets
from mixcal.runs.engine.status import Delivery
from mixcal.runs.syringes import RESERVE_CM3, Volumes
from mixthermo.errors import InputError


def fill(controller: RigController, job: FillJob) -> None:
    controller.make_ready()
    A, B = ((job.cm3 or math.inf) if pump in job.pumps else 0 for pump in PUMPS)
    draw(controller, (A, B))


def pump(controller: RigController, job: PumpJob) -> Delivery:
    _check_rates(job)
    controller.make_ready()
    _check_levels(controller, job)
    running = [name for name, rate in zip(PUMPS, job.rates_counts_s, strict=True) if rate]
    ensure_valves(controller, running, "cell")
    if running and not inlets_are_set(controller, None):
        set_inlets(controller, None)
    _weigh(controller, job)
    before = controller.status
    controller.set_rates(job.rates_counts_s)
    controller.set_heater(job.heater)
    end_s = controller.status.time_s + (job.for_s or math.inf)
    while (left_s := end_s - controller.status.time_s) > 0:
        _check_not_empty(controller)
        controller.queue.say("pumping", f"{left_s:.0f} s to go" if job.for_s else "until stopped")
        if job.for_s:
            controller.tick()
        else:
            controller.wait()
    controller.halt()
    A, B = (controller.status.pumps[i].pulses - before.pumps[i].pulses for i in (0, 1))
    return Delivery((A, B), _weigh(controller, job))


def _check_rates(job: PumpJob) -> None:
    for name, rate in zip(PUMPS, job.rates_counts_s, strict=True):
        if rate and not MIN_RATE_COUNTS_S <= rate <= MAX_RATE_COUNTS_S:
            raise InputError(
                f"pump {name}: {rate:g} counts/s is outside the pump's range, "
                f"{MIN_RATE_COUNTS_S:g} to {MAX_RATE_COUNTS_S:g}"
            )


def _check_levels(controller: RigController, job: PumpJob) -> None:
    for index, level in enumerate(controller.levels_cm3()):
        need_cm3 = job.rates_counts_s[index] * controller.cm3_count(index) * (job.for_s or 1)
        if need_cm3 and level is not None and level < need_cm3 + RESERVE_CM3:
            raise InputError(
                f"syringe {PUMPS[index]} holds {level:.2f} cm³, and this needs "
                f"{need_cm3 + RESERVE_CM3:.2f} cm³; fill it first"
            )


def _check_not_empty(controller: RigController) -> None:
    for name, pump, level in zip(
        PUMPS, controller.status.pumps, controller.levels_cm3(), strict=True
    ):
        if pump.rate_counts_s and level is not None and level < RESERVE_CM3 / 2:
            raise Failure(f"syringe {name} is empty; fill it")


def _weigh(controller: RigController, job: PumpJob) -> tuple[float, float] | None:
    operator, rho_g_cm3 = controller.rig.operator, job.weigh_rho_g_cm3
    if operator is None or rho_g_cm3 is None:
        return None
    return operator.weigh_g("A", rho_g_cm3), operator.weigh_g("B", rho_g_cm3)


_OVERSHOOT = 1.2
"""A piston that has gone back this many syringe lengths has missed its home switch."""


def draw(controller: RigController, amounts_cm3: Volumes) -> None:
    """Run the pumps back together, each by its amount or to its home switch if that is nearer."""
    pumps = controller.status.pumps
    indices = [i for i in (0, 1) if amounts_cm3[i] > 0 and not _is_home(controller, i)]
    starts = {i: pumps[i].pulses for i in indices}
    ensure_valves(controller, [PUMPS[i] for i in indices], "reservoir")
    while left_s := _time_left_s(controller, starts, amounts_cm3):
        paused = bool(controller.queue.order and controller.queue.order.paused)
        settings = controller.rig.settings.pumps
        A, B = (-settings[i].refill_counts_s if i in left_s and not paused else 0 for i in (0, 1))
        try:
            if tuple(pump.rate_counts_s for pump in controller.status.pumps) != (A, B):
                controller.set_rates((A, B))
            if paused:
                controller.queue.say("paused", "the refill is paused")
                controller.wait()
            else:
                controller.queue.say(
                    "refilling", f"at most {max(left_s.values()) / 60:.0f} min to go"
                )
                controller.tick()
        except Silenced:
            continue
    controller.halt()


def _time_left_s(
    controller: RigController, starts: dict[int, int], amounts_cm3: Volumes
) -> dict[int, float]:
    """For each pump that has further to go."""
    left_s = {}
    for index, start in starts.items():
        settings, cm3_count = controller.rig.settings.pumps[index], controller.cm3_count(index)
        drawn_cm3 = (start - controller.status.pumps[index].pulses) * cm3_count
        if _is_home(controller, index) or drawn_cm3 >= amounts_cm3[index]:
            continue
        if drawn_cm3 > settings.syringe_cm3 * _OVERSHOOT:
            raise Failure(f"pump {PUMPS[index]} never reached its home switch; check the switch")
        room_cm3 = settings.syringe_cm3 - (controller.levels_cm3()[index] or drawn_cm3)
        to_go_cm3 = max(min(amounts_cm3[index] - drawn_cm3, room_cm3), 0)
        left_s[index] = to_go_cm3 / cm3_count / settings.refill_counts_s
    return left_s


def _is_home(controller: RigController, index: int) -> bool:
    pump = controller.status.pumps[index]
    if pump.at_home and pump.at_end:
        raise Failure(f"both end switches of pump {PUMPS[index]} are open; check their cable")
    return pump.at_home and pump.position_counts is not None
