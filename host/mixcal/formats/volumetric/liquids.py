"""Telling which liquids a volumetric table is about."""

from collections.abc import Sequence
from dataclasses import replace

from mixcal.components import resolve
from mixcal.components.lookup import source_of
from mixcal.components.table import all_rows
from mixcal.formats.compositions import read_components
from mixcal.formats.quantities import Quantity
from mixcal.formats.table import Table
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.volumetric.pure import PureState, pure_properties, states_of

SYSTEM = Quantity("system", "", ("system", "mixture"))


def identified(liquid: Component, pure: Sequence[PureState] = ()) -> Component:
    """With its CAS number and molar mass: its own, or those in `pure`, or in our tables."""
    known = resolve(liquid.CAS or liquid.name)
    liquid = replace(liquid, CAS=liquid.CAS or known.CAS)
    masses = [source.M_g_mol for source in (liquid, *states_of(liquid, pure), known)]
    return replace(liquid, M_g_mol=next(filter(None, masses), None))


def with_identities(data: Dataset, pure: Sequence[PureState] = ()) -> Dataset:
    return replace(data, components=tuple(identified(c, pure) for c in data.components))


def ready_for_flory(
    liquids: Sequence[Component], pure: Sequence[PureState]
) -> tuple[list[PureState], list[str]]:
    """`pure`, with our tables' rows for each liquid that it leaves short, and a note of those."""
    temperatures = sorted({row.numbers["T_K"] for row in all_rows() if "T_K" in row.numbers})
    added, notes = [], []
    for liquid in liquids:
        if any(state.suits_flory() for state in states_of(liquid, pure)):
            continue
        tabulated = [resolve(liquid.CAS or liquid.name, T_K) for T_K in temperatures]
        for known in (known for known in tabulated if known.kappaT_per_MPa):
            added.append(PureState(**vars(known) | {"name": liquid.name}))
            notes.append(
                f"properties of {liquid.name} at {known.T_K:g} K come from the table of liquids "
                f"({source_of(known, 'kappaT_per_MPa')})"
            )
    return pure_properties([*pure, *added]), notes


def systems(table: Table) -> list[tuple[Component, ...]]:
    """The liquids of each row: from a column such as "toluene+o-xylene", or from the top lines."""
    if not table.has(SYSTEM):
        return [tuple(map(identified, read_components(table)))] * len(table)
    texts, found = table.texts(SYSTEM), {}
    for text in dict.fromkeys(texts):
        names = [name.strip() for name in text.split("+")]
        if len(names) != 2 or not all(names):
            place = table.place(texts.index(text))
            raise InputError(f"{place}: write the system as two names joined by +, not {text!r}")
        found[text] = tuple(identified(Component(name)) for name in names)
    return [found[text] for text in texts]
