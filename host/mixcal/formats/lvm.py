"""LabVIEW measurement files (.lvm)."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import lvm_read
import numpy as np

from mixcal.formats.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_TABLES
from mixthermo.arrays import Floats
from mixthermo.errors import InputError

SIGNATURE = "LabVIEW Measurement"
_LONGEST_LINE = 50_000
_UNIT_IN_NAME = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    unit: str
    """As the file spells it; empty where it gives none."""
    time_s: Floats | None
    values: Floats
    """NaN where a cell holds no number."""


def parse_lvm(text: str, place: str) -> list[Channel]:
    """The channels of a file, with its segments joined."""
    lines = text.strip().splitlines()
    separator = "," if re.search(r"^Separator,", text, re.MULTILINE) else "\t"
    _check_size(lines, separator, place)
    # The library takes every empty line for the start of a segment, with a header to follow.
    kept = [
        line if line.strip(separator + " ") else ""
        for line, following in zip(lines, [*lines[1:], ""], strict=True)
        if line.strip(separator + " ") or following.startswith(("Channels", "Notes"))
    ]
    try:
        with warnings.catch_warnings(action="ignore"):
            # Not `read`, which would unpickle any .pkl file beside this one.
            file = lvm_read.read_str("\n".join(kept) + "\n", separator)
            segments = [_channels(file[index], file) for index in range(file["Segments"])]
    except (ArithmeticError, LookupError, MemoryError, RecursionError, SyntaxError) as error:
        raise _damaged(place) from error
    except (TypeError, ValueError) as error:
        raise _damaged(place) from error
    if len({tuple((c.name, c.unit) for c in segment) for segment in segments}) > 1:
        raise InputError(f"{place}: its segments have different channels; save one in a file")
    return [_joined(parts) for parts in zip(*segments, strict=True)]


def _damaged(place: str) -> InputError:
    return InputError(f"{place}: the LabVIEW header is damaged, or no data follow it")


def _check_size(lines: list[str], separator: str, place: str) -> None:
    if len(lines) > MAX_ROWS:
        raise InputError(f"{place}: more than the limit of {MAX_ROWS} rows")
    columns = max(line.count(separator) for line in lines)
    if columns > MAX_COLUMNS or max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"{place}: more than the limit of {MAX_COLUMNS} columns")
    if columns * len(lines) > MAX_CELLS:
        raise InputError(f"{place}: more than the limit of {MAX_CELLS} cells")
    if sum(line.startswith("Channels") for line in lines) > MAX_TABLES:
        raise InputError(f"{place}: more than the limit of {MAX_TABLES} segments")


def _channels(segment: dict[str, Any], file: dict[Any, Any]) -> list[Channel]:
    rows = segment["data"]
    timed = file.get("X_Columns", "One") != "No"
    channels, time_s = [], None
    for index, name in enumerate(segment["Channel names"][: rows.shape[1]]):
        if name == "X_Value":
            time_s = rows[:, index]
        elif name != "Comment":
            # Header lines start with their key, which stands above the first time column.
            position = index - timed
            labels = segment.get("Y_Unit_Label", [])[position : position + 1]
            unit = "".join(labels) or "".join(_UNIT_IN_NAME.findall(name))
            if not timed:
                steps_s = segment.get("Delta_X", [])[position : position + 1]
                time_s = float(steps_s[0]) * np.arange(len(rows)) if steps_s else None
            channels.append(Channel(name, unit, time_s, rows[:, index]))
    return channels


def _joined(parts: tuple[Channel, ...]) -> Channel:
    """Times are kept only if they rise throughout, for each segment may start again at 0."""
    values = np.concatenate([part.values for part in parts])
    values[np.isinf(values)] = np.nan
    times = [part.time_s for part in parts if part.time_s is not None]
    time_s = np.concatenate(times) if len(times) == len(parts) else None
    if time_s is not None:
        known = time_s[~np.isnan(values)]
        time_s = time_s if np.isfinite(known).all() and (known[1:] > known[:-1]).all() else None
    return Channel(parts[0].name, parts[0].unit, time_s, values)
