"""The tables of a run file, and opening one."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from mixcal.errors import Failure
from mixcal.formats.files import SQLITE_MAGIC
from mixcal.runs.setup import Setup
from mixcal.runs.steps import Step
from mixthermo.errors import InputError

FORMAT_VERSION = 1
APPLICATION_ID = 0x4D584341  # "MXCA"
BUSY_TIMEOUT_S = 10

SETUP = TypeAdapter(Setup)
STEP = TypeAdapter(Step)

TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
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
);
"""

_DISK_TROUBLE = ("LOCKED", "FULL", "IOERR", "READONLY", "CANTOPEN", "PERM", "NOMEM")


class Busy(Failure):
    """Another program holds the file."""


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def is_run_file(path: Path) -> bool:
    """Whether the file starts as a run file does. It may still be damaged, or too new."""
    try:
        with path.open("rb") as file:
            return file.read(len(SQLITE_MAGIC)) == SQLITE_MAGIC
    except OSError:
        return False


def connect(path: Path) -> sqlite3.Connection:
    """Open an existing run file of a version that we know."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such run file")
    with explained(path):
        # "rw" creates nothing, and lets SQLite undo a commit that a kill cut short.
        db = sqlite3.connect(f"{path.resolve().as_uri()}?mode=rw", BUSY_TIMEOUT_S, uri=True)
        try:
            _check_version(db, path)
            db.execute("PRAGMA synchronous = FULL")
        except BaseException:
            db.close()
            raise
    return db


@contextmanager
def transaction(path: Path) -> Iterator[sqlite3.Connection]:
    with closing(connect(path)) as db, explained(path), db:
        yield db


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into a message that tells a failing disk from a damaged file."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        name = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
        if name.startswith("BUSY"):
            raise Busy(f"{path}: another program keeps it locked; close that program") from error
        if name.startswith(_DISK_TROUBLE):
            raise Failure(f"{path}: {error}; check the disk's free space and rights") from error
        raise damaged(path, str(error)) from error
    except ValidationError as error:
        raise damaged(path, "its plan or steps cannot be read") from error


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: damaged, or not a run file ({cause}); it was left as it is")


def _check_version(db: sqlite3.Connection, path: Path) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise damaged(path, "it lacks mixcal's mark")
    version = db.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: written by a newer mixcal (run file format {version}; this one reads up to "
            f"{FORMAT_VERSION}); upgrade mixcal"
        )
