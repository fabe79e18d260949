"""What a user may say about a file, and the choice that this makes among its datasets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mixcal.components import resolve
from mixcal.formats.tables.quantities import PROPERTY_QUANTITIES
from mixthermo.component import Component
from mixthermo.dataset import SAME_T_K, Dataset
from mixthermo.errors import InputError


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Components, temperature and pressure fill a gap in a file, or else select from it."""

    components: tuple[str, ...] = ()
    T_K: float | None = None
    p_kPa: float | None = None
    property: str | None = None
    """Such as "HE" or "rho_g_cm3"."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """Quantity: the heading of its column, or the column's number from 1."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Quantity: its unit."""
    sheet: str | None = None
    decimal: str | None = None
    """The decimal mark, "." or ",", for numbers such as 1,234."""


_SAME_PRESSURE = 0.005
"""Relative, so that 101, 101.3 and 101.325 kPa are one pressure."""


def property_key(name: str) -> str:
    """The key of a property that an option names: "HE" is "HE_J_mol"."""
    for key, quantity in PROPERTY_QUANTITIES.items():
        if quantity.is_called(name):
            return key
    raise InputError(f"unknown property {name!r}; use HE, VE, rho or u")


def in_order_of(dataset: Dataset, liquids: Sequence[Component]) -> Dataset | None:
    """The dataset with its components in the order of `liquids`, if it is of just those."""
    if len(liquids) != len(dataset.components):
        return None
    order = [_position(liquid, dataset.components) for liquid in liquids]
    if sorted(order) != list(range(len(dataset.components))):
        return None
    return dataset.reordered(order)


def _position(liquid: Component, among: Sequence[Component]) -> int:
    """Names are looked up only if they differ, since that may load the whole databank."""
    for identify in (lambda same: same, with_CAS):
        for index, other in enumerate(among):
            if identify(other).same_liquid(identify(liquid)):
                return index
    return -1


def with_CAS(liquid: Component) -> Component:
    return liquid if liquid.CAS else replace(liquid, CAS=resolve(liquid.name).CAS)


def select(datasets: Sequence[Dataset], options: ReadOptions, place: str) -> list[Dataset]:
    """Keep what has the components, property, temperature and pressure that the options name."""
    chosen = list(datasets)

    def narrow(kept: list[Dataset], wanted: str, held: list[str]) -> list[Dataset]:
        if not any(kept):
            listed = "; ".join(list(dict.fromkeys(held))[:12])
            raise InputError(f"{place}: nothing for {wanted}; there is {listed}")
        return [dataset for dataset in kept if len(dataset)]

    if options.components:
        liquids = [Component(name) for name in options.components]
        kept = [found for dataset in chosen if (found := in_order_of(dataset, liquids))]
        chosen = narrow(kept, " + ".join(options.components), [d.title() for d in chosen])
    if options.property:
        key = property_key(options.property)
        chosen = narrow([d for d in chosen if d.property == key], key, [d.property for d in chosen])
    if options.T_K is not None:
        kept = [d.select(abs(d.T_K - options.T_K) <= SAME_T_K) for d in chosen]
        held = [f"{T_K:g} K" for d in chosen for T_K in np.unique(d.T_K)]
        chosen = narrow(kept, f"{options.T_K:g} K", held)
    if options.p_kPa is not None:
        kept = [_at_pressure(dataset, options.p_kPa) for dataset in chosen]
        held = [f"{p:g} kPa" for d in chosen if d.p_kPa is not None for p in np.unique(d.p_kPa)]
        chosen = narrow(kept, f"{options.p_kPa:g} kPa", held)
    return chosen


def _at_pressure(dataset: Dataset, p_kPa: float) -> Dataset:
    if dataset.p_kPa is None:
        return dataset
    return dataset.select(abs(dataset.p_kPa - p_kPa) <= _SAME_PRESSURE * p_kPa)
