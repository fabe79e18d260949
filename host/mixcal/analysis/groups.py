"""Which points are fitted together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mixcal.components import require
from mixthermo.dataset import Dataset
from mixthermo.models.base import AMBIENT_KPA
from mixthermo.notices import Notice
from mixthermo.shared_errors import stacked
from mixthermo.volumetric.pure import pressure_levels, pressures_kPa


@dataclass(frozen=True, eq=False)
class Group:
    """The points of one fit, and the file or files that they came from."""

    file: str
    data: Dataset
    notices: Sequence[Notice] = ()
    """What reading the file gave, with the file's name."""

    def place(self) -> str:
        return f"{self.file} ({self.data.title()}, {self.data.state()})"


def isotherms(groups: Sequence[Group]) -> list[Group]:
    """Each temperature and pressure of each dataset by itself."""
    return [Group(group.file, data) for group in groups for data in group.data.isotherms()]


def isobars(groups: Sequence[Group]) -> list[Group]:
    """All the temperatures of each mixture at each pressure, from however many files."""
    mixtures: list[Group] = []
    for group in groups:
        for index, known in enumerate(mixtures):
            if order := _order_in(known.data, group.data):
                files = ", ".join(dict.fromkeys([known.file, group.file]))
                mixtures[index] = Group(files, _joined(known.data, group.data.reordered(order)))
                break
        else:
            mixtures.append(group)
    found = []
    for group in mixtures:
        levels = pressure_levels(pressures_kPa(group.data))
        found += [Group(group.file, group.data.select(levels == n)) for n in dict.fromkeys(levels)]
    return found


def _order_in(known: Dataset, other: Dataset) -> list[int]:
    """Where `other` has each of the known liquids; nothing if it is another mixture."""
    if (known.property, len(known.components)) != (other.property, len(other.components)):
        return []
    ours, theirs = ([require(liquid) for liquid in data.components] for data in (known, other))
    order = [n for liquid in ours for n, its in enumerate(theirs) if liquid.same_liquid(its)]
    return order if sorted(order) == list(range(len(ours))) else []


def _joined(first: Dataset, second: Dataset) -> Dataset:
    """A column that only one of them has is dropped, unless it has a natural default."""
    defaults = {"p_kPa": AMBIENT_KPA, "origin": "measured"}
    columns: dict[str, Any] = {}
    for name in ("x", "value", "T_K", "p_kPa", "origin", "u_value", "u_x1", "HE_23_J_mol"):
        parts = [getattr(data, name) for data in (first, second)]
        if name in defaults and any(part is not None for part in parts):
            parts = [
                np.full(len(data), defaults[name]) if part is None else part
                for data, part in zip((first, second), parts, strict=True)
            ]
        columns[name] = None if any(part is None for part in parts) else np.concatenate(parts)
    gaps = [data.two_phase_x1 for data in (first, second) if data.two_phase_x1]
    return replace(
        first.with_notices(*second.notices),
        **columns,
        shared=stacked([(len(data), data.shared) for data in (first, second)]),
        two_phase_x1=(min(low for low, _ in gaps), max(high for _, high in gaps)) if gaps else None,
        source="; ".join(dict.fromkeys(filter(None, (first.source, second.source)))),
    )
