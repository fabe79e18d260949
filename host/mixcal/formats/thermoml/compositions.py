"""Mole fractions from the measures of composition in ThermoML that need no density."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixcal.formats.tables.compositions import PRINTED_ROUNDING, molar_masses
from mixcal.formats.thermoml.document import MASS_FRACTION, MOLE_FRACTION
from mixthermo.arrays import Floats
from mixthermo.component import Component
from mixthermo.errors import InputError

_OF_SOLVENT = "Solvent: "
_TO_OTHER = "ratio of component to other component of binary solvent"
# Each is so much of one component (mol or kg) for each mol or kg of some whole.
MEASURES = {
    MOLE_FRACTION: ("mol", "mol", "mixture"),
    MASS_FRACTION: ("kg", "kg", "mixture"),
    "Molality, mol/kg": ("mol", "kg", "rest of solvent"),
    "Ratio of amount of solute to mass of solution, mol/kg": ("mol", "kg", "mixture"),
    "Amount ratio of solute to solvent": ("mol", "mol", "rest of solvent"),
    "Mass ratio of solute to solvent": ("kg", "kg", "rest of solvent"),
    "Solvent: Mole fraction": ("mol", "mol", "solvent"),
    "Solvent: Mass fraction": ("kg", "kg", "solvent"),
    "Solvent: Molality, mol/kg": ("mol", "kg", "rest of solvent"),
    f"Solvent: Amount {_TO_OTHER}": ("mol", "mol", "rest of solvent"),
    f"Solvent: Mass {_TO_OTHER}": ("kg", "kg", "rest of solvent"),
    "Solvent: Ratio of amount of component to mass of solvent, mol/kg": ("mol", "kg", "solvent"),
}


class Unsupported(Exception):
    """Valid ThermoML that mixcal has no use for. The message says what it is."""


class Share(NamedTuple):
    """How much there is of one component at each point."""

    measure: str
    component: int
    values: Floats
    solvent: frozenset[int]
    """Empty where the file names none."""


def mole_fractions(shares: Sequence[Share], liquids: Sequence[Component], rows: int) -> Floats:
    for kind in (MOLE_FRACTION, MASS_FRACTION):
        given = {share.component: share.values for share in shares if share.measure == kind}
        if len(given) >= len(liquids) - 1:
            x = _completed(given, len(liquids), rows)
            x = x / _masses_g_mol(liquids) if kind == MASS_FRACTION else x
            break
    else:
        x = _solved(shares, liquids, rows)
    total = x.sum(axis=1, keepdims=True)
    return np.where(abs(total - 1) > 1e-12, x / total, x)


def _completed(given: dict[int, Floats], count: int, rows: int) -> Floats:
    x = np.column_stack([given.get(index, np.zeros(rows)) for index in range(count)])
    wrong = ((x < 0) | (x > 1)).any(axis=1)
    x = x.clip(0, 1)
    for absent in set(range(count)) - set(given):
        x[:, absent] = np.maximum(1 - x.sum(axis=1), 0)
    _refuse(wrong | (abs(x.sum(axis=1) - 1) > PRINTED_ROUNDING))
    return x


def _solved(shares: Sequence[Share], liquids: Sequence[Component], rows: int) -> Floats:
    """Each share is a linear equation in the amounts, and their sum of 1 is the last."""
    count = len(liquids)
    if len(shares) != count - 1:
        raise Unsupported("its composition does not follow from its variables")
    everything = frozenset(range(count))
    solutes = {share.component for share in shares if not share.measure.startswith(_OF_SOLVENT)}
    sizes = {"mol": np.ones(count)}
    if any("kg" in MEASURES[share.measure] for share in shares):
        sizes["kg"] = _masses_g_mol(liquids) / 1000
    equations = np.ones((rows, count, count))
    for index, share in enumerate(shares):
        _refuse((share.values < 0) | (share.values > 1e9))
        own, per, whole = MEASURES[share.measure]
        solvent = share.solvent or everything - solutes
        members = {"mixture": everything, "solvent": solvent}.get(
            whole, solvent - {share.component}
        )
        within = np.isin(np.arange(count), list(members))
        equations[:, index] = -np.outer(share.values, sizes[per] * within)
        equations[:, index, share.component] += sizes[own][share.component]
    if (np.linalg.matrix_rank(equations) < count).any():
        raise Unsupported("its composition does not follow from its variables")
    x = np.linalg.inv(equations)[:, :, -1]
    _refuse(np.asarray((x < -1e-9).any(axis=1)))
    return np.asarray(x.clip(0, 1))


def _masses_g_mol(liquids: Sequence[Component]) -> Floats:
    masses = molar_masses(liquids)
    if None in masses:
        unknown = liquids[masses.index(None)].name
        raise Unsupported(f"its composition needs the molar mass of {unknown}")
    return np.array(masses)


def _refuse(wrong: np.ndarray) -> None:
    if wrong.any():
        raise InputError(
            f"point {wrong.argmax() + 1}: the fractions are not 0 to 1 with a sum of 1"
        )
