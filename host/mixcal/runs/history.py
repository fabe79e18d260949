"""The runs and rigs used lately, so that they can be found again."""

from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from mixcal.errors import Failure
from mixcal.folders import home
from mixcal.formats.files import write_whole
from mixcal.rigs.source import RigSource

Item = TypeVar("Item")

_KEPT = 200
_RUNS = "recent-runs.json", TypeAdapter(list[Path])
_RIGS = "recent-rigs.json", TypeAdapter(list[RigSource])


def recent_runs() -> list[Path]:
    """The newest first. Files that have since been moved are left out."""
    return [path for path in _read(*_RUNS) if path.is_file()]


def remember_run(path: Path) -> None:
    _write(*_RUNS, list(dict.fromkeys([path.resolve(), *recent_runs()])))


def last_rig(name: str | None = None) -> RigSource | None:
    """The real rig last used, or the last of that name."""
    return next((rig for rig in _read(*_RIGS) if name in (None, rig.settings.name)), None)


def remember_rig(source: RigSource) -> None:
    others = [rig for rig in _read(*_RIGS) if rig.settings.name != source.settings.name]
    _write(*_RIGS, [source, *others])


def _read(file: str, items: TypeAdapter[list[Item]]) -> list[Item]:
    try:
        return items.validate_json((home() / file).read_bytes())
    except (OSError, ValidationError):
        return []


def _write(file: str, items: TypeAdapter[list[Item]], newest_first: list[Item]) -> None:
    """These lists are a convenience, so failing to write one never holds up a run."""
    with suppress(OSError, Failure):
        home().mkdir(parents=True, exist_ok=True)
        write_whole(home() / file, items.dump_json(newest_first[:_KEPT]), overwrite=True)
