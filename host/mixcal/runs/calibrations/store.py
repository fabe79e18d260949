"""The folder of a rig's entries. Files are only ever added, so the history stays whole."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from mixcal.folders import home
from mixcal.formats.outputs import write_whole
from mixcal.formats.settings import check_settings
from mixcal.rigs.rig import Filling, Pump
from mixcal.rigs.settings import RigSettings
from mixcal.runs.calibrations.entries import (
    VERSION,
    Entry,
    HeaterCalibration,
    PumpCalibration,
    SweepMatch,
    Verification,
)
from mixcal.runs.feeds import as_one_liquid
from mixthermo.calorimetry import HeaterLine, PumpLine
from mixthermo.component import Component
from mixthermo.dataset import SAME_T_K
from mixthermo.errors import InputError

Kept = TypeVar("Kept", bound=Entry)


def folder_of(rig: str) -> Path:
    return home() / "calibrations" / rig


def now() -> datetime:
    return datetime.now(UTC)


def keep(rig: str, entry: Entry) -> Path:
    folder = folder_of(rig)
    folder.mkdir(parents=True, exist_ok=True)
    pump = getattr(entry, "pump", "")
    path = folder / f"{_kind(type(entry))}-{entry.date:%Y%m%dT%H%M%S.%f}{pump}.json"
    write_whole(path, entry.model_dump_json(indent=2) + "\n")
    return path


def history(rig: str, kind: type[Kept]) -> list[Kept]:
    """A rig's entries of one kind, the oldest first."""
    entries = [_read(path, kind) for path in folder_of(rig).glob(f"{_kind(kind)}-*.json")]
    return sorted(entries, key=lambda entry: entry.date)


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


def _read(path: Path, kind: type[Kept]) -> Kept:
    damaged = f"{path}: damaged (restore it, or move it away)"
    try:
        values = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{damaged}: {error}") from error
    version = values.get("version") if isinstance(values, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{damaged}: it has no version")
    if version > VERSION:
        raise InputError(f"{path}: written by a newer mixcal (format {version}); upgrade mixcal")
    return check_settings(values, kind, damaged)
