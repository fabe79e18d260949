"""Which liquids a table is about, and the mole fractions of its rows."""

import re
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from mixcal.components import resolve
from mixcal.formats.tables.input_table import InputTable
from mixcal.formats.tables.numerals import parse_number
from mixcal.formats.tables.quantities import Quantity
from mixcal.formats.tables.units import words
from mixthermo.arrays import Floats
from mixthermo.component import Component, Sample
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.volumetric.pure import PureState, described

PRINTED_ROUNDING = 0.0015
"""Three fractions, each printed with three decimals, may miss a sum of 1 by this much."""
_SPLIT_LOCANTS = re.compile(r"(?<=\d)\s*[,;\t|]\s*(?=\d[\d\s,;|]{0,40}-)")
"""A spreadsheet splits 1,4-dioxane at its comma, and may save the parts with another separator."""


def _fractions(symbol: str, *phrases: str) -> tuple[Quantity, ...]:
    def names(number: int) -> tuple[str, ...]:
        stems = [symbol, *phrases, *(f"{phrase} {symbol}" for phrase in phrases)]
        numbered = [f"{stem}{tag}" for stem in stems for tag in (number, "ABC"[number - 1])]
        explained = [f"{symbol}{number} {phrase}" for phrase in phrases]
        return (*numbered, *explained, *(stems if number == 1 else ()))

    return tuple(Quantity(f"{symbol}{n}", "", names(n), (0, 1)) for n in (1, 2, 3))


MOLE_FRACTIONS = _fractions("x", "mole fraction", "mol fraction", "molar fraction")
MASS_FRACTIONS = _fractions("w", "mass fraction", "weight fraction")
BLEND_RATIO = Quantity("x2_over_x3", "", ("x2/x3",), (0, np.inf))
SAMPLE_FIELDS = tuple(field.name for field in fields(Sample))


def read_components(table: InputTable) -> tuple[Component, ...]:
    """The liquids on the lines `# component 1: ...`, or else those that the options name."""
    names = [table.note(f"component {n}", f"liquid {n}", f"compound {n}") for n in (1, 2, 3, 4)]
    if names[3]:
        raise InputError(f"{table.name}: mixtures of more than three components are not supported")
    while names and not names[-1]:
        names.pop()
    if not names and " + " in (system := table.note("system", "mixture", "components") or ""):
        names = [re.sub(r"\(\d\)$", "", name.strip()).strip() for name in system.split(" + ")]
    given = table.options.components
    if len(given) > len(names) or not all(names):
        names = [*names, *[None] * (len(given) - len(names))]
        names = [name or "".join(given[i : i + 1]) for i, name in enumerate(names)]
    if not names or not all(names) or len(names) > 3:
        raise InputError(
            f"{table.name}: name its two or three liquids, on lines such as "
            "'# component 1: ethanol' or with `components`"
        )
    return tuple(_component(table, n, str(name)) for n, name in enumerate(names, 1))


def _component(table: InputTable, number: int, name: str) -> Component:
    def text(key: str) -> str | None:
        return table.note(f"component {number} {key}")

    def positive(key: str) -> float | None:
        written = text(key)
        value = parse_number(written) if written else None
        if written and (value is None or value <= 0):
            raise InputError(
                f"{table.name}: component {number} {key} is {written!r}, not a positive number"
            )
        return value

    described = {key: text(key) for key in SAMPLE_FIELDS if key != "rho_g_cm3"}
    sample = Sample(**described, rho_g_cm3=positive("rho_g_cm3"))
    return Component(
        _SPLIT_LOCANTS.sub(",", name),
        text("CAS"),
        positive("M_g_mol"),
        sample=None if sample == Sample() else sample,
    )


def read_fractions(table: InputTable, components: Sequence[Component]) -> Floats:
    """Mole fractions from all of x1, x2, x3 or all but one; from x1 and x2/x3; or from w1..w3."""
    count = len(components)
    if table.has(BLEND_RATIO) and not any(map(table.has, MOLE_FRACTIONS[1:])):
        _need_components(table, 3, count, BLEND_RATIO)
        x1, ratio = table.column(MOLE_FRACTIONS[0]), table.column(BLEND_RATIO)
        x3 = (1 - x1) / (1 + ratio)
        return np.column_stack([x1, ratio * x3, x3])
    by_mole, by_mass = _by_name(MOLE_FRACTIONS, components), _by_name(MASS_FRACTIONS, components)
    if any(map(table.has, by_mole)) or not any(map(table.has, by_mass)):
        _refuse_mass_units(table, by_mole)
        return _completed(table, by_mole, count)
    masses = molar_masses(components)
    if None in masses:
        index = masses.index(None)
        raise InputError(
            f"{table.name}: mass fractions need the molar mass of {components[index].name}; "
            f"add a line '# component {index + 1} M_g_mol: ...'"
        )
    moles = _completed(table, by_mass, count) / np.array(masses)
    return np.asarray(moles / moles.sum(axis=1, keepdims=True))


def _refuse_mass_units(table: InputTable, fractions: Sequence[Quantity]) -> None:
    for index in (i for quantity in fractions if (i := table.index(quantity)) is not None):
        label = " ".join([table.heading(index), *table.block.units[index : index + 1]])
        if {"wt", "mass", "weight", "g", "kg"} & set(words(label)):
            raise InputError(
                f"{table.name}: in {label!r}, x is a mole fraction but its unit is by mass; "
                "head a mass fraction w1, or give `columns={'w1': HEADING}`"
            )


def _by_name(fractions: Sequence[Quantity], components: Sequence[Component]) -> list[Quantity]:
    """Let "x(ethanol)" and "x1 (ethanol)" stand for x1."""
    stems = [name for name in fractions[0].names if "1" not in name and not name.endswith("A")]
    named = [
        replace(q, names=(*q.names, *(f"{stem} {liquid.name}" for stem in (q.key, *stems))))
        for q, liquid in zip(fractions, components, strict=False)
    ]
    return [*named, *fractions[len(named) :]]


def molar_masses(components: Sequence[Component]) -> list[float | None]:
    return [each.M_g_mol or resolve(each.CAS or each.name).M_g_mol for each in components]


def _need_components(table: InputTable, needed: int, count: int, reason: Quantity) -> None:
    if count < needed:
        raise InputError(
            f"{table.name}: there is a column {reason.key}, but component {count + 1} has no "
            f"name; add a line '# component {count + 1}: ...' or name each liquid with `components`"
        )


def _completed(table: InputTable, fractions: Sequence[Quantity], count: int) -> Floats:
    given = {i: table.column(q) for i, q in enumerate(fractions) if table.has(q)}
    for index, values in given.items():
        needed = max(index + 1, 1 if (values == 1).all() else 2)
        _need_components(table, needed, count, fractions[index])
    absent = [index for index in range(count) if index not in given]
    if len(absent) > 1:
        raise table.missing(fractions[absent[0]])
    x = np.column_stack([given.get(index, np.zeros(len(table))) for index in range(count)])
    total = x.sum(axis=1)
    wrong = (total - 1 if absent else abs(total - 1)) > PRINTED_ROUNDING
    if wrong.any():
        row = int(wrong.argmax())
        summed = " + ".join(fractions[index].key for index in given)
        cause = "more than 1" if absent else "not 1"
        raise InputError(f"{table.place(row)}: {summed} sum to {total[row]:.6g}, which is {cause}")
    if absent:
        x[:, absent[0]] = np.maximum(1 - total, 0)
    total = x.sum(axis=1, keepdims=True)
    return np.where(abs(total - 1) > 1e-12, x / total, x)


SYSTEM = Quantity("system", "", ("system", "mixture"))


def identified(liquid: Component, pure: Sequence[PureState] = ()) -> Component:
    """With its CAS number and molar mass: its own, or those in `pure`, or in our tables."""
    known = resolve(liquid.CAS or liquid.name)
    liquid = described(replace(liquid, CAS=liquid.CAS or known.CAS), pure)
    return replace(liquid, M_g_mol=liquid.M_g_mol or known.M_g_mol)


def with_identities(data: Dataset, pure: Sequence[PureState] = ()) -> Dataset:
    return replace(data, components=tuple(identified(c, pure) for c in data.components))


def systems(table: InputTable) -> list[tuple[Component, ...]]:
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
