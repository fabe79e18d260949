"""Changing a rig's settings by dotted key, and writing them without losing a file's comments."""

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from mixcal.examples import FOLDER
from mixcal.formats.files import MAX_SETTINGS_BYTES, decode_text, read_bytes, write_whole
from mixcal.formats.settings import check_settings, read_settings
from mixcal.rigs.settings import RigSettings
from mixthermo.errors import InputError

_TEMPLATE = FOLDER / "rig.toml"
_HEADING = "# A calorimeter, for `mixcal --rig FILE`. A key that is left out has its default.\n"


def flat(settings: RigSettings) -> dict[str, Any]:
    """Every value, under its dotted key.

    >>> flat(RigSettings())["board.A.step_pin"]
    0
    """
    return _flat(settings.model_dump(mode="json"), "")


def changed(settings: RigSettings, values: Mapping[str, Any]) -> RigSettings:
    """With these dotted keys set. None gives a key its default. Raises InputError."""
    tables: dict[str, Any] = {}
    for key, value in (flat(settings) | dict(values)).items():
        _put(tables, key, value)
    return check_settings(tables, RigSettings, "the rig")


def file_of(settings: RigSettings, folder: Path) -> Path | None:
    """A file in this folder that has just these settings."""
    for path in sorted(folder.glob("*.toml")):
        with suppress(InputError, OSError):
            if read_settings(path, RigSettings) == settings:
                return path
    return None


def write_new_rig(path: Path, settings: RigSettings) -> None:
    """A file with every key and a comment on it. Refuses to replace one."""
    _, _, keys = _TEMPLATE.read_text("utf-8").partition("\n\n")
    write_whole(path, _edited(f"{_HEADING}\n{keys}", RigSettings(), settings, path))


def update_rig(path: Path, opened: RigSettings, settings: RigSettings) -> None:
    """Change, in the file that `opened` was read from, only the keys that differ from it."""
    if read_settings(path, RigSettings) != opened:
        raise InputError(f"{path}: changed since it was opened; open it again, or save a new file")
    text = decode_text(read_bytes(path, MAX_SETTINGS_BYTES), str(path))
    write_whole(path.resolve(), _edited(text, opened, settings, path), overwrite=True)


def _edited(text: str, before: RigSettings, after: RigSettings, path: Path) -> str:
    document, old = tomlkit.parse(text), flat(before)
    for key, value in flat(after).items():
        if value != old[key]:
            whole = isinstance(value, float) and value.is_integer()
            _put(document, key, int(value) if whole else value)
    edited = tomlkit.dumps(document)
    with suppress(ValueError):
        if RigSettings.model_validate(tomllib.loads(edited)) == after:
            return edited
    raise InputError(f"{path}: its layout is one that mixcal cannot edit; save a new file")


def _flat(table: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in table.items():
        found |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return found


def _put(table: Any, key: str, value: Any) -> None:
    *parents, name = key.split(".")
    for parent in parents:
        if parent not in table:
            table[parent] = {}
        table = table[parent]
    if value is not None:
        table[name] = value
    elif name in table:
        del table[name]
