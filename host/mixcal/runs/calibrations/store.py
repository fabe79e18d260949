"""The folder of a rig's entries. Files are only ever added, so the history stays whole."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from mixcal.folders import home
from mixcal.formats.stored import read_stored, write_stored
from mixcal.rigs.rig import Filling, Pump
from mixcal.rigs.settings import RigSettings
from mixcal.runs.calibrations.entries import (
    Entry,
    HeaterCalibration,
    PumpCalibration,
    SweepMatch,
    Verification,
)
from mixcal.runs.feeds import as_one_liquid
from mixcal.runs.record import Record
from mixthermo.calorimetry import HeaterLine, PumpLine
from mixthermo.component import Component
from mixthermo.dataset import SAME_T_K

Kept = TypeVar("Kept", bound=Entry)


def folder_of(rig: str) -> Path:
    return home() / "calibrations" / rig


def now() -> datetime:
    return datetime.now(UTC)


def date_of(record: Record) -> datetime:
    """When a run began."""
    return datetime.fromisoformat(record.events[0].utc) if record.events else now()


def keep(rig: str, entry: Entry) -> Path:
    folder = folder_of(rig)
    folder.mkdir(parents=True, exist_ok=True)
    pump = getattr(entry, "pump", "")
    path = folder / f"{_kind(type(entry))}-{now():%Y%m%dT%H%M%S.%f}{pump}.json"
    write_stored(path, entry)
    return path


def history(rig: str, kind: type[Kept]) -> list[Kept]:
    """A rig's entries of one kind, the oldest first."""
    paths = sorted(folder_of(rig).glob(f"{_kind(kind)}-*.json"))
    return sorted((read_stored(path, kind) for path in paths), key=lambda entry: entry.date)


def latest_pump(rig: str, pump: Pump) -> PumpLine | None:
    lines = [entry.line for entry in history(rig, PumpCalibration) if entry.pump == pump]
    return lines[-1] if lines else None


def latest_heater(rig: RigSettings, pump: Pump, liquid: Filling, T_K: float) -> HeaterLine | None:
    """ε holds only for its own liquid and temperature, and the resistances it was found with."""
    lines = [
        entry.line
        for entry in history(rig.name, HeaterCalibration)
        if is_for(entry, pump, as_one_liquid(liquid), T_K)
        and (entry.heater_ohm, entry.shunt_ohm) == (rig.heater_ohm, rig.shunt_ohm)
    ]
    return lines[-1] if lines else None


def is_for(entry: HeaterCalibration, pump: Pump, liquid: Component, T_K: float) -> bool:
    same_liquid = liquid.same_liquid(Component(entry.liquid, entry.CAS))
    return entry.pump == pump and same_liquid and abs(entry.T_K - T_K) <= SAME_T_K


def latest_verification(rig: str) -> Verification | None:
    return next(reversed(history(rig, Verification)), None)


def sweep_proven(rig: str) -> bool:
    """Whether a sweep has matched plateaus on this rig."""
    return bool(history(rig, SweepMatch))


def _kind(kind: type[Entry]) -> str:
    return str(kind.model_fields["kind"].default)
