"""Versioned JSON files that mixcal writes for itself."""

import json
from pathlib import Path
from typing import TypeVar

from mixcal.formats.decoding import read_bytes
from mixcal.formats.outputs import write_whole
from mixcal.formats.settings import Settings, check_settings
from mixthermo.errors import InputError


class Stored(Settings):
    version: int
    """A subclass's default is the newest version that it can read."""


Model = TypeVar("Model", bound=Stored)


def write_stored(path: Path, stored: Stored, *, overwrite: bool = False) -> None:
    write_whole(path, stored.model_dump_json(indent=2) + "\n", overwrite=overwrite)


def read_stored(path: Path, model: type[Model]) -> Model:
    content = read_bytes(path)
    damaged = f"{path}: damaged (restore it, or move it away)"
    try:
        values = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{damaged}: {error}") from error
    version = values.get("version") if isinstance(values, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{damaged}: it has no version")
    if version > model.model_fields["version"].default:
        raise InputError(f"{path}: written by a newer mixcal (format {version}); upgrade mixcal")
    return check_settings(values, model, damaged)
