"""The three tables of readings: weighings of water, heater steps and mixing plateaus."""

import math
from pathlib import Path

import numpy as np

from mixcal.formats.readings.flows import FlowColumns, rates_on, read_flows
from mixcal.formats.readings.keys import Side
from mixcal.formats.readings.voltages import Voltages
from mixcal.formats.tables.input_table import InputTable, read_table
from mixcal.formats.tables.quantities import Quantity, uncertainty_of
from mixthermo.calorimetry import Feed, HeaterStep, Plateau
from mixthermo.calorimetry.lines import StatedFlow
from mixthermo.calorimetry.readings import ASSUMED_PLATEAU_V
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
BASELINE = Quantity("baseline_uV", "uV", ("baseline", "E0", "baseline voltage"), (-1e7, 1e7))
U_BASELINE = uncertainty_of(BASELINE)
EXCLUDED = Quantity("excluded")
FLOW, FLOW_A, FLOW_B = FlowColumns.of(), FlowColumns.of("A"), FlowColumns.of("B")


def read_weighings(path: Path, notices: list[Notice]) -> list[Weighing]:
    table = read_table(path, (RATE, TIME, WATER))
    columns = [_above_zero(table, quantity) for quantity in (RATE, TIME, WATER)]
    notices += table.notices()
    return [Weighing(*row) for row in zip(*columns, strict=True)]


def read_heater_steps(path: Path, voltages: Voltages, feed: Feed) -> list[HeaterStep]:
    table = read_table(path, (RATE, FLOW.volume, FLOW.mass, E_OFF, E_ON, LOG_OFF, LOG_ON, CURRENT))
    if isinstance(feed.pump, StatedFlow):
        _above_zero(table, FLOW.found_in(table))
        rates = rates_on(feed.pump, table, FLOW, feed.rho_g_cm3).tolist()
    else:
        rates = _above_zero(table, RATE)
    rows = zip(
        rates,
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


def read_plateaus(
    path: Path, voltages: Voltages, sides: tuple[Side, Side]
) -> tuple[list[Plateau], list[StatedFlow | None]]:
    """The plateaus, and the line of each pump that has no weighings."""
    flows = (*FLOW_A.quantities(), *FLOW_B.quantities())
    table = read_table(path, (RATE_A, RATE_B, *flows, E, U_E, BASELINE, U_BASELINE, LOG, EXCLUDED))
    lines: list[StatedFlow | None] = [None, None]
    rates, u_flows = np.zeros((2, 2, len(table)))
    for index, (rate, columns) in enumerate(((RATE_A, FLOW_A), (RATE_B, FLOW_B))):
        if (side := sides[index]).pump:
            rates[index] = table.column(rate)
        else:
            stated = read_flows(table, columns, side.rho_g_cm3, side.u_flow_percent)
            lines[index], rates[index], u_flows[index] = stated.line, stated.rates, stated.u_cm3_s
    u_E_V, baselines_V, u_baselines_V = (_volts(table, q) for q in (U_E, BASELINE, U_BASELINE))
    reasons = table.texts(EXCLUDED) if table.has(EXCLUDED) else [""] * len(table)
    plateaus = []
    for row, (E_V, u_of_log_V) in enumerate(voltages.read(table, E, LOG, path.parent)):
        assumed_V = 0.0 if baselines_V[row] is None else ASSUMED_PLATEAU_V
        u_baseline_V = u_baselines_V[row]
        plateaus.append(
            Plateau(
                float(rates[0, row]),
                float(rates[1, row]),
                E_V,
                u_of_log_V if u_E_V[row] is None else u_E_V[row],
                baselines_V[row],
                assumed_V if u_baseline_V is None else u_baseline_V,
                excluded=_reason(reasons[row]),
                place=table.place(row),
                u_flows_cm3_s=(float(u_flows[0, row]), float(u_flows[1, row])),
            )
        )
    voltages.notices += table.notices()
    return plateaus, lines


def _volts(table: InputTable, quantity: Quantity) -> list[float | None]:
    """None for an empty cell, and throughout if there is no such column."""
    values = table.optional(quantity)
    if values is None:
        return [None] * len(table)
    return [
        None if math.isnan(value) else value * quantity.wanted.size for value in values.tolist()
    ]


def _reason(cell: str) -> str | None:
    """People fill such a column with "no" as readily as they leave it empty."""
    return None if cell.strip().casefold() in ("", "-", "0", "n", "no", "false") else cell.strip()


def _above_zero(table: InputTable, quantity: Quantity) -> list[float]:
    values: list[float] = table.column(quantity).tolist()
    for row, value in enumerate(values):
        if value < 1e-9:
            raise InputError(f"{table.place(row)}: {quantity.name} is not above 0")
    return values
