"""What a finished run adds to its rig's entries."""

from dataclasses import replace

from mixcal.rigs.rig import PUMPS
from mixcal.runs import methods
from mixcal.runs.calibrations.entries import HeaterCalibration, SweepMatch
from mixcal.runs.calibrations.store import date_of, keep
from mixcal.runs.feeds import as_one_liquid
from mixcal.runs.record import Record


def keep_results(record: Record) -> None:
    rig = record.setup.rig.name
    for calibration in heater_calibrations(record):
        keep(rig, calibration)
    if methods.sweep_matched(record):
        keep(rig, SweepMatch(date=date_of(record), mixture=record.setup.plan.title()))


def heater_calibrations(record: Record) -> list[HeaterCalibration]:
    """Those that the run measured itself."""
    setup, date = record.setup, date_of(record)
    liquids = map(as_one_liquid, setup.fillings)
    return [
        HeaterCalibration(
            date=date,
            pump=pump,
            line=replace(line, date=date.isoformat("T", "seconds")),
            liquid=liquid.name,
            CAS=liquid.CAS,
            T_K=setup.plan.T_K,
            heater_ohm=setup.rig.heater_ohm,
            shunt_ohm=setup.rig.shunt_ohm,
        )
        for pump, liquid, line in zip(PUMPS, liquids, methods.heater_lines(record), strict=True)
        if line
    ]
