"""Calibrating a pump by weighing water, in steps that a command or the console walks through.

    draft = open_draft(rig, "A") or start_draft(rig, "A", ...)
    while draft.to_do():
        carry out preparation(...), have a vial tared, carry out draft.next_job(), have it weighed
        draft = add_weighing(rig, draft, weighing_of(...))
    keep_pump(rig, draft.calibration())

The draft is saved after each weighing, since the whole takes hours.
"""

from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Annotated

from pydantic import Field

from mixcal.device import MAX_RATE_COUNTS_S, MIN_RATE_COUNTS_S
from mixcal.formats.settings import Stored, read_stored, write_stored
from mixcal.rigs import PUMPS, Pump
from mixcal.rigs.settings import RigSettings
from mixcal.runs.calibrations.store import PumpCalibration, folder_of, keep, latest_pump, now
from mixcal.runs.engine.jobs import FillJob, Job, PumpJob
from mixcal.runs.engine.status import Delivery
from mixcal.runs.plan import Plan
from mixcal.runs.prepare import filling_of
from mixcal.runs.syringes import NOMINAL_CM3_COUNT, RESERVE_CM3
from mixthermo.calorimetry import Feed, PumpLine, motor_rates
from mixthermo.calorimetry.weighing import (
    Air,
    Weighing,
    buoyancy_factor,
    fit_weighings,
    water_rho_g_cm3,
)
from mixthermo.errors import InputError

DEFAULT_LOWEST_COUNTS_S = 450.0
"""Ethanol + hexane needs 455 at x1 = 0.05."""
_UPPER_RATES_COUNTS_S = (20_000.0, 13_000.0, 7000.0, 3000.0)
_WATER_CM3 = 2.0
"""A balance that reads to 1 mg weighs this to 0.05 %."""
_LONGEST_S = 3600.0
_PRIMING_COUNTS_S = 15_000.0
_PRIMING_CM3 = 0.3
_SUSPECT_SHARE = 0.1


class Draft(Stored):
    """A calibration under way."""

    version: int = 1
    pump: Pump
    rates_counts_s: tuple[Annotated[float, Field(ge=MIN_RATE_COUNTS_S, le=MAX_RATE_COUNTS_S)], ...]
    water_T_K: float
    air: Air | None = None
    cm3_count: float = Field(gt=1e-12, lt=1e-4)
    """What is expected, for times and volumes only."""
    weighings: tuple[Weighing, ...] = ()

    def to_do(self) -> list[tuple[float, float]]:
        """The rate and the seconds of each weighing still to come."""
        rates = self.rates_counts_s[len(self.weighings) :]
        return [(r, round(min(_WATER_CM3 / (r * self.cm3_count), _LONGEST_S))) for r in rates]

    def water_cm3(self, count: int | None = None) -> float:
        """What the next `count` weighings need; by default, all."""
        return sum(rate * for_s * self.cm3_count for rate, for_s in self.to_do()[:count])

    def next_job(self) -> PumpJob:
        rate, for_s = self.to_do()[0]
        rho_g_cm3 = water_rho_g_cm3(self.water_T_K)
        in_air = rho_g_cm3 / buoyancy_factor(rho_g_cm3, self.air)
        return PumpJob(rates_counts_s=_alone(self.pump, rate), for_s=for_s, weigh_rho_g_cm3=in_air)

    def calibration(self) -> PumpCalibration:
        return pump_calibration(self.pump, self.weighings, self.water_T_K, self.air)


def pump_calibration(
    pump: Pump, weighings: tuple[Weighing, ...], water_T_K: float, air: Air | None
) -> PumpCalibration:
    """Fit the line, without keeping it."""
    date = now()
    line = replace(fit_weighings(weighings, water_T_K, air), date=date.isoformat("T", "seconds"))
    return PumpCalibration(
        date=date, pump=pump, line=line, weighings=weighings, water_T_K=water_T_K, air=air
    )


def lowest_planned_rate(rig: str, pump: Pump, plan: Plan) -> float:
    line = PumpLine(_expected_cm3_count(rig, pump), 0)
    fillings = (filling_of(liquid, plan.T_K) for liquid in (plan.A, plan.B))
    A, B = (Feed(each.components[0], each.M_g_mol, each.rho_g_cm3, line) for each in fillings)
    flow = plan.total_flow_cm3_s
    points = [(x1, flow) for x1 in plan.x1] + [(x1, flow / 2) for x1 in plan.mixing_check_x1]
    return min(motor_rates(x1, total, A, B)[PUMPS.index(pump)] for x1, total in points)


def start_draft(
    rig: str, pump: Pump, lowest_counts_s: float, water_T_K: float, air: Air | None
) -> Draft:
    """Down through the rates and up again, so that a drift shows as scatter and not as slope."""
    if not MIN_RATE_COUNTS_S <= lowest_counts_s <= MAX_RATE_COUNTS_S:
        raise InputError(
            f"the lowest rate, {lowest_counts_s:g} counts/s, is outside the pump's range, "
            f"{MIN_RATE_COUNTS_S:g} to {MAX_RATE_COUNTS_S:g}"
        )
    water_rho_g_cm3(water_T_K)
    down = list(_UPPER_RATES_COUNTS_S)
    if lowest_counts_s < down[-1]:
        down.append(float(int(lowest_counts_s)))
    return Draft(
        pump=pump,
        rates_counts_s=(*down, *reversed(down)),
        water_T_K=water_T_K,
        air=air,
        cm3_count=_expected_cm3_count(rig, pump),
    )


def open_draft(rig: str, pump: Pump) -> Draft | None:
    path = _draft_path(rig, pump)
    return read_stored(path, Draft) if path.exists() else None


def preparation(
    rig: RigSettings, draft: Draft, level_cm3: float | None, *, primed: bool
) -> list[Job]:
    """What must come before the next weighing, with the outlet led to waste.

    Priming takes up the backlash of a fill, and fills the tube to its tip.
    """
    backlash = rig.pumps[PUMPS.index(draft.pump)].backlash_counts
    priming_cm3 = _PRIMING_CM3 + backlash * draft.cm3_count
    for_s = round(priming_cm3 / draft.cm3_count / _PRIMING_COUNTS_S)
    prime = PumpJob(rates_counts_s=_alone(draft.pump, _PRIMING_COUNTS_S), for_s=for_s)
    spare_cm3 = priming_cm3 + 2 * RESERVE_CM3
    if level_cm3 is None:
        return [FillJob(pumps=(draft.pump,)), prime]
    if level_cm3 < draft.water_cm3(1) + spare_cm3:
        return [FillJob(pumps=(draft.pump,), cm3=draft.water_cm3() + 2 * spare_cm3), prime]
    return [] if primed else [prime]


def weighing_of(draft: Draft, delivery: Delivery, water_g: float) -> Weighing:
    """The time comes from the pulses counted, so starting and stopping cost nothing."""
    if not 0 < water_g < 1e4:
        raise InputError("give the water's mass in grams, above 0")
    rate = draft.to_do()[0][0]
    return Weighing(rate, delivery.pulses[PUMPS.index(draft.pump)] / rate, water_g)


def doubt(draft: Draft, weighing: Weighing) -> str | None:
    """Why this mass may be a slip of the finger, or include the vial."""
    so_far = [each.water_g / (each.rate_counts_s * each.time_s) for each in draft.weighings]
    g_count = median(so_far or [draft.cm3_count])
    expected_g = g_count * weighing.rate_counts_s * weighing.time_s
    if abs(weighing.water_g / expected_g - 1) <= _SUSPECT_SHARE:
        return None
    return f"{weighing.water_g:g} g is far from the {expected_g:.3f} g expected"


def add_weighing(rig: str, draft: Draft, weighing: Weighing) -> Draft:
    draft = draft.model_copy(update={"weighings": (*draft.weighings, weighing)})
    folder_of(rig).mkdir(parents=True, exist_ok=True)
    write_stored(_draft_path(rig, draft.pump), draft, overwrite=True)
    return draft


def keep_pump(rig: str, calibration: PumpCalibration) -> Path:
    """Make this the pump's calibration, and clear away the draft that it came from."""
    draft = open_draft(rig, calibration.pump)
    path = keep(rig, calibration)
    if draft and draft.weighings == calibration.weighings:
        _draft_path(rig, calibration.pump).unlink()
    return path


def _draft_path(rig: str, pump: Pump) -> Path:
    return folder_of(rig) / f"draft-{pump}.json"


def _expected_cm3_count(rig: str, pump: Pump) -> float:
    line = latest_pump(rig, pump)
    return line.a_cm3_count if line else NOMINAL_CM3_COUNT


def _alone(pump: Pump, rate_counts_s: float) -> tuple[float, float]:
    return (rate_counts_s, 0) if pump == "A" else (0, rate_counts_s)
