"""The pumps and the heater outside a run."""

import math

from mixcal.device import MAX_RATE_COUNTS_S, MIN_RATE_COUNTS_S
from mixcal.errors import Failure
from mixcal.rigs.rig import PUMPS
from mixcal.runs.engine.jobs import FillJob, PumpJob
from mixcal.runs.engine.prompts import ensure_valves, inlets_are_set, set_inlets
from mixcal.runs.engine.refill import draw
from mixcal.runs.engine.station import Station
from mixcal.runs.engine.status import Delivery
from mixcal.runs.schedule import RESERVE_CM3
from mixthermo.errors import InputError


def fill(station: Station, job: FillJob) -> None:
    station.make_ready()
    A, B = ((job.cm3 or math.inf) if pump in job.pumps else 0 for pump in PUMPS)
    draw(station, (A, B))


def pump(station: Station, job: PumpJob) -> Delivery:
    _check_rates(job)
    station.make_ready()
    _check_levels(station, job)
    running = [name for name, rate in zip(PUMPS, job.rates_counts_s, strict=True) if rate]
    ensure_valves(station, running, "cell")
    if running and not inlets_are_set(station, None):
        set_inlets(station, None)
    _weigh(station, job)
    before = station.status
    station.set_rates(job.rates_counts_s)
    station.set_heater(job.heater)
    end_s = station.status.time_s + (job.for_s or math.inf)
    while (left_s := end_s - station.status.time_s) > 0:
        _check_not_empty(station)
        station.desk.say("pumping", f"{left_s:.0f} s to go" if job.for_s else "until stopped")
        if job.for_s:
            station.tick()
        else:
            station.wait()
    station.halt()
    A, B = (station.status.pumps[i].pulses - before.pumps[i].pulses for i in (0, 1))
    return Delivery((A, B), _weigh(station, job))


def _check_rates(job: PumpJob) -> None:
    for name, rate in zip(PUMPS, job.rates_counts_s, strict=True):
        if rate and not MIN_RATE_COUNTS_S <= rate <= MAX_RATE_COUNTS_S:
            raise InputError(
                f"pump {name}: {rate:g} counts/s is outside the pump's range, "
                f"{MIN_RATE_COUNTS_S:g} to {MAX_RATE_COUNTS_S:g}"
            )


def _check_levels(station: Station, job: PumpJob) -> None:
    for index, level in enumerate(station.levels_cm3()):
        need_cm3 = job.rates_counts_s[index] * station.cm3_count(index) * (job.for_s or 1)
        if need_cm3 and level is not None and level < need_cm3 + RESERVE_CM3:
            raise InputError(
                f"syringe {PUMPS[index]} holds {level:.2f} cm³, and this needs "
                f"{need_cm3 + RESERVE_CM3:.2f} cm³; fill it first"
            )


def _check_not_empty(station: Station) -> None:
    for name, pump, level in zip(PUMPS, station.status.pumps, station.levels_cm3(), strict=True):
        if pump.rate_counts_s and level is not None and level < RESERVE_CM3 / 2:
            raise Failure(f"syringe {name} is empty; fill it")


def _weigh(station: Station, job: PumpJob) -> tuple[float, float] | None:
    hands, rho_g_cm3 = station.rig.hands, job.weigh_rho_g_cm3
    if hands is None or rho_g_cm3 is None:
        return None
    return hands.weigh_g("A", rho_g_cm3), hands.weigh_g("B", rho_g_cm3)
