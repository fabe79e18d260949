"""What a file holds, and what is known about a liquid."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mixcal.formats.logs import Channel
from mixcal.formats.tables.account import Entry
from mixcal.report.table import Column, Table, rows_from
from mixthermo.arrays import Floats
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.vle.data import VleSet


def contents_table(datasets: Sequence[Dataset], first: int = 1) -> Table:
    """A line for each dataset, under the number by which an option chooses it."""
    rows = [
        {
            "dataset": number,
            "components": data.title(),
            "property": data.property,
            "points": f"{len(data)} ({swept} from a sweep)" if swept else len(data),
            "T_K": _span(data.T_K),
            "p_kPa": _span(data.p_kPa),
        }
        for number, data in enumerate(datasets, first)
        for swept in [int(data.from_sweep().sum())]
    ]
    return Table("", list(rows[0]), rows)


def sets_table(sets: Sequence[VleSet]) -> Table:
    """A line for each isotherm or isobar of VLE."""
    rows = [
        {"components": each.title(), "kind": each.kind, "state": each.state(), "points": len(each)}
        | {"with_y": int((each.y1 >= 0).sum()), "pure_ends": int((~each.mixed).sum())}
        for each in sets
    ]
    columns = ["components", "kind", "state", "points", "with_y", "pure_ends"]
    return Table("", columns, rows)


def points_as_read(data: Dataset) -> Table:
    """The points under the headings that mixcal writes, with all the digits that were given."""
    columns = data.columns()
    notes = [f"Source: {data.source}"] if data.source else []
    if data.two_phase_x1:
        notes.append("Two phases for x1 from {:g} to {:g}".format(*data.two_phase_x1))
    shown = [Column(key, key, "", _digits(values)) for key, values in columns.items()]
    return Table("", shown, rows_from(**columns), notes)


def understood_table(entries: Sequence[Entry]) -> Table:
    """How each column and label of a table was read."""
    columns = [Column("where"), Column("written"), Column("read_as", "read as")]
    rows = [
        {"where": where, "written": _shortened(written), "read_as": _shortened(read_as)}
        for where, written, read_as in entries
    ]
    return Table("How the file was understood", columns, rows, key="understood")


def _shortened(text: str) -> str:
    return text if len(text) <= 70 else text[:67] + "..."


def channels_table(channels: Sequence[Channel]) -> Table:
    rows = []
    for number, channel in enumerate(channels, 1):
        values = channel.values[~np.isnan(channel.values)]
        mean = float((values / len(values)).sum()) if len(values) else None
        described = {"name": channel.name, "unit": channel.unit, "samples": len(values)}
        rows.append({"channel": number, **described, "mean": mean})
    columns: list[Column | str] = ["channel", "name", "unit", "samples"]
    return Table("", [*columns, Column("mean", digits=".7g")], rows, key="channels")


def liquid_table(liquid: Component, fields: Sequence[str], sources: Mapping[str, str]) -> Table:
    title = f"{liquid.name}, CAS {liquid.CAS or 'unknown'}, at {liquid.T_K:g} K"
    rows = [
        {
            "property": field,
            "value": getattr(liquid, field),
            "source": sources.get(field, "unknown"),
        }
        for field in fields
    ]
    return Table(title, ["property", Column("value", digits=".7g"), "source"], rows)


def _span(values: Floats | None) -> str | None:
    if values is None:
        return None
    return " to ".join(dict.fromkeys(f"{end:g}" for end in (values.min(), values.max())))


def _digits(values: list[Any]) -> str | None:
    """As few decimals as lose nothing, up to six digits of the largest value."""
    if isinstance(values[0], str):
        return None
    most = min(max(5 - math.floor(math.log10(max(map(abs, values)) or 1)), 0), 12)
    return f".{next((n for n in range(most) if all(round(v, n) == v for v in values)), most)}f"
