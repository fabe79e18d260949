"""What each version of the run file stores, and how an older file is brought up to date.

A released migration is never edited. To change the format, add one, and add a sample to
tests/fixtures/formats.
"""

import sqlite3
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

from pydantic import BaseModel, TypeAdapter
from pydantic_core import to_jsonable_python

Kept = TypeVar("Kept")

MIGRATIONS = {
    1: """
    CREATE TABLE facts (key TEXT PRIMARY KEY, json TEXT NOT NULL);
    CREATE TABLE samples (
        t_s REAL NOT NULL, E_V REAL, shunt_V REAL, bath_K REAL, heater_on INTEGER NOT NULL,
        pulses_A INTEGER NOT NULL, pulses_B INTEGER NOT NULL,
        encoder_A INTEGER NOT NULL, encoder_B INTEGER NOT NULL, stretch INTEGER NOT NULL,
        boot INTEGER NOT NULL, n INTEGER NOT NULL, board_s REAL NOT NULL, flags INTEGER NOT NULL,
        PRIMARY KEY (boot, n)
    );
    CREATE INDEX samples_by_time ON samples (t_s);
    CREATE TABLE takes (
        number INTEGER PRIMARY KEY, step TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL,
        status TEXT NOT NULL, fresh INTEGER NOT NULL, reason TEXT NOT NULL, notes TEXT NOT NULL
    );
    CREATE TABLE events (
        t_s REAL NOT NULL, utc TEXT NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL,
        lasted_s REAL NOT NULL
    );
    CREATE TABLE exclusions (
        take INTEGER, x1 REAL, reason TEXT NOT NULL, utc TEXT NOT NULL, withdrawn_utc TEXT
    )""",
    2: """
    CREATE TABLE amendments (
        number INTEGER PRIMARY KEY, utc TEXT NOT NULL, key TEXT NOT NULL, old TEXT NOT NULL,
        new TEXT NOT NULL, reason TEXT NOT NULL, withdrawn_utc TEXT
    )""",
}
"""The statements that make each version from the one before. A new file goes through them all."""
FORMAT_VERSION = max(MIGRATIONS)

STORED_KEYS = {
    "Setup": "plan rig fillings pumps heaters heater_notices cell sweep_proven simulated",
    "Notice": "code text",
    "KnownCell": "main_s u_main_s tail_share tail_s short_lags_s coil_cm3 u_coil_cm3 peclet "
    "u_peclet",
    "Filling": "components x rho_g_cm3 M_g_mol",
    "Component": "name CAS M_g_mol T_K rho_g_cm3 V_cm3_mol alpha_per_K kappaT_per_MPa Cp_J_K_mol "
    "uniquac_r uniquac_q estimated sample",
    "Sample": "source purity purification water_content rho_g_cm3",
    "PumpLine": "a_cm3_count b_cm3_s u_a_cm3_count u_b_cm3_s correlation dof lowest_counts_s "
    "highest_counts_s points date buoyancy_corrected",
    "HeaterLine": "k0_W_V k1_W_s_V_count u_k0_W_V u_k1_W_s_V_count correlation dof "
    "lowest_counts_s highest_counts_s points date u_assumed",
    "Step": "key kind label rates_counts_s heater x1 expected_s ramp alone",
}
"""The JSON keys of each stored class. They never change: for a renamed field write `key=field`.

A new field needs a default, which older files get. Plans, rig files and simulator settings are
stored under the keys that their TOML files have.
"""


def version_of(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def migrate(db: sqlite3.Connection) -> None:
    """Bring a file to the newest version, within the caller's transaction."""
    for version in range(version_of(db) + 1, FORMAT_VERSION + 1):
        for statement in MIGRATIONS[version].split(";"):
            db.execute(statement)
        db.execute(f"PRAGMA user_version = {version}")


def to_stored(value: Any) -> Any:
    """A setup, a step or settings as JSON values, under their stored keys."""
    if is_dataclass(value) or isinstance(value, BaseModel):
        kind: type = type(value)
        return {key: to_stored(getattr(value, field)) for key, (field, _) in _keys(kind).items()}
    if isinstance(value, tuple | list):
        return [to_stored(item) for item in value]
    return to_jsonable_python(value)


def from_stored(stored: Any, kind: type[Kept], unknown: set[str]) -> Kept:
    """The reverse of `to_stored`. Keys that this mixcal does not know are added to `unknown`."""
    kept: Kept = _adapter(kind).validate_python(
        _as_fields(stored, kind, "", unknown), context="stored"
    )
    return kept


def _as_fields(stored: Any, kind: type | None, place: str, unknown: set[str]) -> Any:
    if kind and isinstance(stored, list):
        return [_as_fields(item, kind, place, unknown) for item in stored]
    if not (kind and isinstance(stored, dict)):
        return stored
    keys = _keys(kind)
    unknown.update(place + key for key in stored if key not in keys)
    return {
        field: _as_fields(stored[key], inner, f"{place}{key}.", unknown)
        for key, (field, inner) in keys.items()
        if key in stored
    }


@cache
def _keys(kind: Any) -> dict[str, tuple[str, type | None]]:
    """For each stored key: its field, and the class of the table that it holds, if any."""
    if is_dataclass(kind):
        hints = get_type_hints(kind)
        types = {field.name: hints[field.name] for field in fields(kind)}
    else:
        types = {name: field.annotation for name, field in kind.model_fields.items()}
    pairs = (entry.partition("=") for entry in STORED_KEYS.get(kind.__name__, "").split())
    key_of = {field or key: key for key, _, field in pairs}
    return {key_of.get(name, name): (name, _table_in(hint)) for name, hint in types.items()}


def _table_in(hint: Any) -> type | None:
    if isinstance(hint, type) and (is_dataclass(hint) or issubclass(hint, BaseModel)):
        return hint
    return next(filter(None, map(_table_in, get_args(hint))), None)


_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter[Any])
