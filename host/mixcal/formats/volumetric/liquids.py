"""Telling which liquids a volumetric table is about."""

from collections.abc import Sequence
from dataclasses import replace

from mixcal.components import resolve
from mixcal.formats.compositions import read_components
from mixcal.formats.quantities import Quantity
from mixcal.formats.table import Table
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.volumetric.pure import PureState, described

SYSTEM = Quantity("system", "", ("system", "mixture"))


def identified(liquid: Component, pure: Sequence[PureState] = ()) -> Component:
    """With its CAS number and molar mass: its own, or those in `pure`, or in our tables."""
    known = resolve(liquid.CAS or liquid.name)
    liquid = described(replace(liquid, CAS=liquid.CAS or known.CAS), pure)
    return replace(liquid, M_g_mol=liquid.M_g_mol or known.M_g_mol)


def with_identities(data: Dataset, pure: Sequence[PureState] = ()) -> Dataset:
    return replace(data, components=tuple(identified(c, pure) for c in data.components))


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
