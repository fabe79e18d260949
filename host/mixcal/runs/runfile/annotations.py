"""What a person adds to a run. No sample is ever changed or removed."""

from pathlib import Path

from mixcal.runs.record import Exclusion
from mixcal.runs.runfile.schema import EVENT_COLUMNS, insert, transaction, utc_now
from mixthermo.errors import InputError


def exclude(path: Path, exclusion: Exclusion) -> None:
    if not exclusion.reason.strip():
        raise InputError("give a reason for excluding the point")
    with transaction(path) as db:
        db.execute(
            insert("exclusions", "take, x1, reason, utc"),
            (exclusion.take, exclusion.x1, exclusion.reason.strip(), utc_now()),
        )


def include(path: Path, exclusion: Exclusion) -> None:
    """Withdraw an exclusion. The file still shows that it was once made."""
    with transaction(path) as db:
        db.execute(
            "UPDATE exclusions SET withdrawn_utc = ?"
            " WHERE take IS ? AND x1 IS ? AND withdrawn_utc IS NULL",
            (utc_now(), exclusion.take, exclusion.x1),
        )


def add_note(path: Path, text: str) -> None:
    """Keep a remark, at the time of the run's latest sample."""
    if not text.strip():
        raise InputError("the note is empty")
    with transaction(path) as db:
        db.execute(
            f"INSERT INTO events ({EVENT_COLUMNS})"
            " SELECT coalesce(max(t_s), 0), ?, 'note', ?, 0 FROM samples",
            (utc_now(), text.strip()),
        )
