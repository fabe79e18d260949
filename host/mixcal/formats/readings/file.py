"""From a readings file and its tables to `Readings`."""

from pathlib import Path

from mixcal.formats.bottles import with_bottles
from mixcal.formats.liquids import density_notices
from mixcal.formats.readings.keys import ReadingsFile, Side
from mixcal.formats.readings.tables import read_heater_steps, read_plateaus, read_weighings
from mixcal.formats.readings.voltages import Voltages
from mixcal.formats.settings import check_settings, read_toml
from mixthermo.calorimetry import Electrical, Feed, HeaterLine, PumpLine, Readings, fit_heater
from mixthermo.calorimetry.weighing import fit_weighings
from mixthermo.errors import placed
from mixthermo.notices import Notice


def read_readings(path: Path) -> Readings:
    """Tables and logs are found relative to the file that names them."""
    keys = check_settings(with_bottles(read_toml(path), path), ReadingsFile, str(path))
    voltages = Voltages(keys.log_channel, keys.log_unit)
    A, B = (_feed(path, side, keys, voltages.notices) for side in (keys.A, keys.B))
    heater_A = _heater(path.parent / keys.A.heater, keys, voltages)
    heater_B = _heater(path.parent / keys.B.heater, keys, voltages)
    plateaus = read_plateaus(path.parent / keys.mixing, voltages)
    return Readings(
        keys.T_K,
        A,
        B,
        heater_A,
        heater_B,
        tuple(plateaus),
        electrical=Electrical(
            _share(keys.u_heater_ohm, keys.heater_ohm),
            _share(keys.u_shunt_percent, 100),
            _share(keys.u_voltage_percent, 100),
        ),
        p_kPa=keys.p_kPa,
        two_phase_x1=keys.two_phase_x1,
        assumed=() if keys.water_T_K else (f"the pumps' water was at {keys.T_K:g} K",),
        notices=tuple(voltages.notices),
    )


def _pump(path: Path, keys: ReadingsFile, notices: list[Notice]) -> PumpLine:
    weighings = read_weighings(path, notices)
    with placed(path):
        air = keys.air.air() if keys.air else None
        return fit_weighings(weighings, keys.water_T_K or keys.T_K, air)


def _heater(path: Path, keys: ReadingsFile, voltages: Voltages) -> HeaterLine:
    steps = read_heater_steps(path, voltages)
    with placed(path):
        return fit_heater(steps, keys.heater_ohm)


def _feed(path: Path, side: Side, keys: ReadingsFile, notices: list[Notice]) -> Feed:
    pump = _pump(path.parent / side.pump, keys, notices)
    with placed(path):
        liquid = side.component(keys.T_K)
    notices += density_notices(side.parts(keys.T_K), side.rho_g_cm3, keys.syringe_T_K or keys.T_K)
    assert liquid.M_g_mol is not None
    return Feed(liquid, liquid.M_g_mol, side.rho_g_cm3, pump, side.u_rho_g_cm3)


def _share(u: float | None, whole: float) -> float | None:
    return None if u is None else u / whole
