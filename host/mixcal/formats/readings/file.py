"""From a readings file and its tables to `Readings`."""

from collections.abc import Iterator
from pathlib import Path

from mixcal.formats.bottles import with_bottles
from mixcal.formats.liquids import density_notices
from mixcal.formats.readings.keys import ReadingsFile, Side
from mixcal.formats.readings.tables import read_heater_steps, read_plateaus, read_weighings
from mixcal.formats.readings.voltages import Voltages
from mixcal.formats.settings import check_settings, read_toml
from mixthermo.calorimetry import (
    Electrical,
    Feed,
    HeaterLine,
    Plateau,
    PumpLine,
    Readings,
    fit_heater,
)
from mixthermo.calorimetry.readings import ASSUMED_PLATEAU_V
from mixthermo.calorimetry.weighing import fit_weighings
from mixthermo.errors import placed
from mixthermo.notices import Notice


def read_readings(path: Path) -> Readings:
    """Tables and logs are found relative to the file that names them."""
    keys = check_settings(with_bottles(read_toml(path), path), ReadingsFile, str(path))
    voltages = Voltages(keys.log_channel, keys.log_unit)
    sides = (keys.A, keys.B)
    plateaus, stated = read_plateaus(path.parent / keys.mixing, voltages, sides)
    A, B = (_feed(path, *pair, keys, voltages.notices) for pair in zip(sides, stated, strict=True))
    return Readings(
        keys.T_K,
        A,
        B,
        _heater(path, keys.A, A, keys, voltages),
        _heater(path, keys.B, B, keys, voltages),
        tuple(plateaus),
        electrical=_electrical(keys),
        p_kPa=keys.p_kPa,
        two_phase_x1=keys.two_phase_x1,
        assumed=tuple(_assumed(keys, plateaus)),
        notices=tuple(voltages.notices),
    )


def _assumed(keys: ReadingsFile, plateaus: list[Plateau]) -> Iterator[str]:
    if (keys.A.pump or keys.B.pump) and not keys.water_T_K:
        yield f"the pumps' water was at {keys.T_K:g} K"
    if any(p.u_baseline_V == ASSUMED_PLATEAU_V for p in plateaus):
        yield f"u(baseline) = {ASSUMED_PLATEAU_V * 1e6:g} µV"


def _electrical(keys: ReadingsFile) -> Electrical:
    known = [abs(each) for side in (keys.A, keys.B) if (each := keys.known_epsilon_W_V(side))]
    if known:
        share = _share(keys.u_epsilon_W_V, min(known))
        share = _share(keys.u_epsilon_percent, 100) if share is None else share
        return Electrical(epsilon_known=True, u_epsilon_rel=share)
    assert keys.heater_ohm
    return Electrical(
        _share(keys.u_heater_ohm, keys.heater_ohm),
        _share(keys.u_shunt_percent, 100),
        _share(keys.u_voltage_percent, 100),
        circuit=f"{keys.heater_ohm:g} Ω",
    )


def _pump(path: Path, keys: ReadingsFile, notices: list[Notice]) -> PumpLine:
    weighings = read_weighings(path, notices)
    with placed(path):
        air = keys.air.air() if keys.air else None
        return fit_weighings(weighings, keys.water_T_K or keys.T_K, air)


def _heater(
    path: Path, side: Side, feed: Feed, keys: ReadingsFile, voltages: Voltages
) -> HeaterLine:
    if known := keys.known_epsilon_W_V(side):
        return HeaterLine(known, 0.0)
    assert side.heater and keys.heater_ohm
    steps = read_heater_steps(path.parent / side.heater, voltages, feed)
    with placed(path.parent / side.heater):
        return fit_heater(steps, keys.heater_ohm)


def _feed(
    path: Path, side: Side, stated: PumpLine | None, keys: ReadingsFile, notices: list[Notice]
) -> Feed:
    pump = stated or _pump(path.parent / str(side.pump), keys, notices)
    with placed(path):
        liquid = side.component(keys.T_K)
    notices += side.name_notices()
    notices += density_notices(side.parts(keys.T_K), side.rho_g_cm3, keys.syringe_T_K or keys.T_K)
    assert liquid.M_g_mol is not None
    return Feed(liquid, liquid.M_g_mol, side.rho_g_cm3, pump, side.u_rho_g_cm3)


def _share(u: float | None, whole: float) -> float | None:
    return None if u is None else u / whole
