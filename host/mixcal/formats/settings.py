"""TOML settings files, checked against a pydantic model."""

import difflib
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from mixthermo.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


class Settings(BaseModel):
    """The base of every TOML table: unknown keys, NaN and infinity are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def read_settings(path: Path, model: type[Model]) -> Model:
    return check_settings(read_toml(path), model, str(path))


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_bytes().decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from error


def check_settings(values: Mapping[str, Any], model: type[Model], place: str) -> Model:
    """Build `model`, or raise one message that starts with `place`."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A misspelt key also leaves its true spelling missing: the misspelling is the cause.
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        raise InputError(f"{place}: {_explain(first, model)}") from None


def _explain(detail: ErrorDetails, model: type[BaseModel]) -> str:
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in detail["loc"])[1:]
    if detail["type"] == "missing":
        return f"the key {key} is missing"
    if detail["type"] == "extra_forbidden":
        known = {name.casefold(): name for name in _keys_at(model, detail["loc"][:-1])}
        nearest = difflib.get_close_matches(str(detail["loc"][-1]).casefold(), known, 1, 0)
        return f"unknown key {key}" + (f"; did you mean {known[nearest[0]]}?" if nearest else "")
    cause = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if not key:
        return cause
    if isinstance(detail["input"], Mapping):
        return f"{key}: {cause}"
    return f"{key} = {detail['input']!r}: {cause}"


def _keys_at(model: type[BaseModel], location: Sequence[int | str]) -> list[str]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    names = [part for part in location if isinstance(part, str)]
    if not names:
        return list(fields)
    inner = _model_within(fields[names[0]].annotation) if names[0] in fields else None
    return _keys_at(inner, names[1:]) if inner else []


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, get_args(annotation))), None)
