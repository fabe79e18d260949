"""The three tables of readings: weighings of water, heater steps and mixing plateaus."""

import math
from pathlib import Path

from mixcal.formats.readings.voltages import Voltages
from mixcal.formats.tables.input_table import InputTable, read_table
from mixcal.formats.tables.quantities import Quantity, uncertainty_of
from mixthermo.calorimetry import HeaterStep, Plateau
from mixthermo.calorimetry.weighing import Weighing
from mixthermo.errors import InputError
from mixthermo.notices import Notice

_RATES = ("rate", "R", "speed", "motor speed", "motor rate", "pump rate", "pump speed")
_VOLTAGES = ("E", "voltage", "signal", "thermopile", "thermopile voltage", "emf")


def _rate(pump: str) -> Quantity:
    names = [form for name in _RATES for form in (f"{name} {pump}", f"{pump} {name}")]
    names += [f"{drive} {pump} {name}" for drive in ("pump", "motor") for name in ("rate", "speed")]
    key = f"rate_{pump}_counts_s"
    return Quantity(key, "counts/s", (f"rate_{pump}", *names, f"pump {pump}"), (0, 1e6))


def _voltage(state: str) -> Quantity:
    names = [f"{name} {when}" for name in _VOLTAGES for when in (state, f"heater {state}")]
    return Quantity(f"E_{state}_mV", "mV", (f"E_{state}", *names, f"heater {state}"), (-1e4, 1e4))


RATE = Quantity("rate_counts_s", "counts/s", _RATES, (0, 1e6))
TIME = Quantity("time_s", "s", ("time", "t", "duration"), (0, 1e7))
WATER = Quantity("water_g", "g", ("water", "mass", "m", "weight", "mass of water"), (0, 1e5))
E_OFF, E_ON = _voltage("off"), _voltage("on")
LOG_OFF, LOG_ON, LOG = Quantity("log_off"), Quantity("log_on"), Quantity("log")
CURRENT = Quantity("current_A", "A", ("current", "I", "heater current"), (0, 1))
RATE_A, RATE_B = _rate("A"), _rate("B")
E = Quantity("E_uV", "uV", _VOLTAGES, (-1e7, 1e7))
U_E = uncertainty_of(E)
EXCLUDED = Quantity("excluded")


def read_weighings(path: Path, notices: list[Notice]) -> list[Weighing]:
    table = read_table(path, (RATE, TIME, WATER))
    columns = [_above_zero(table, quantity) for quantity in (RATE, TIME, WATER)]
    notices += table.notices()
    return [Weighing(*row) for row in zip(*columns, strict=True)]


def read_heater_steps(path: Path, voltages: Voltages) -> list[HeaterStep]:
    table = read_table(path, (RATE, E_OFF, E_ON, LOG_OFF, LOG_ON, CURRENT))
    rows = zip(
        _above_zero(table, RATE),
        voltages.read(table, E_OFF, LOG_OFF, path.parent),
        voltages.read(table, E_ON, LOG_ON, path.parent),
        _above_zero(table, CURRENT),
        strict=True,
    )
    voltages.notices += table.notices()
    return [
        HeaterStep(rate, off, on, current, math.hypot(u_off, u_on) if u_off and u_on else None)
        for rate, (off, u_off), (on, u_on), current in rows
    ]


def read_plateaus(path: Path, voltages: Voltages) -> list[Plateau]:
    table = read_table(path, (RATE_A, RATE_B, E, U_E, LOG, EXCLUDED))
    rates_A, rates_B = table.column(RATE_A).tolist(), table.column(RATE_B).tolist()
    u_uV = table.optional(U_E)
    reasons = table.texts(EXCLUDED) if table.has(EXCLUDED) else [""] * len(table)
    plateaus = []
    for row, (E_V, u_E_V) in enumerate(voltages.read(table, E, LOG, path.parent)):
        if u_uV is not None and not math.isnan(u_uV[row]):
            u_E_V = float(u_uV[row]) * U_E.wanted.size
        excluded, place = _reason(reasons[row]), table.place(row)
        plateaus.append(
            Plateau(rates_A[row], rates_B[row], E_V, u_E_V, excluded=excluded, place=place)
        )
    voltages.notices += table.notices()
    return plateaus


def _reason(cell: str) -> str | None:
    """People fill such a column with "no" as readily as they leave it empty."""
    return None if cell.strip().casefold() in ("", "-", "0", "n", "no", "false") else cell.strip()


def _above_zero(table: InputTable, quantity: Quantity) -> list[float]:
    values: list[float] = table.column(quantity).tolist()
    for row, value in enumerate(values):
        if value < 1e-9:
            raise InputError(f"{table.place(row)}: {quantity.name} is not above 0")
    return values
