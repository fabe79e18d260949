"""The temperature, pressure and composition of each point of a ThermoML block."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from mixcal.formats.tables.compositions import PRINTED_ROUNDING, molar_masses
from mixcal.formats.thermoml.compounds import Compounds
from mixcal.formats.thermoml.document import (
    LIQUID,
    MASS_FRACTION,
    MOLE_FRACTION,
    PRESSURE,
    TEMPERATURE,
    Assessments,
    number_at,
    text_at,
)
from mixthermo.arrays import Floats
from mixthermo.component import Component
from mixthermo.errors import InputError

_FRACTIONS = (MOLE_FRACTION, MASS_FRACTION)
_HARMLESS = ("Frequency, MHz", "Wavelength, nm")
_MAX_CONDITIONS = 20


class Unsupported(Exception):
    """Valid ThermoML that mixcal has no use for. The message says what it is."""


class _Condition(NamedTuple):
    values: Floats
    u: Floats
    """NaN where none is given."""


@dataclass(frozen=True, eq=False)
class States:
    x: Floats
    T_K: Floats
    p_kPa: Floats | None
    u_x1: Floats | None
    u_T_K: float | None
    u_p_kPa: float | None


def read_states(block: Element, compounds: Compounds, liquids: Sequence[Component]) -> States:
    """Constraints hold for every point, and variables have a value at each."""
    points = block.findall("NumValues")
    order = [compounds.find(each) for each in block.findall("Component")]
    declared = block.findall("Constraint") + block.findall("Variable")
    if len(declared) > _MAX_CONDITIONS:
        raise Unsupported(f"it has more than {_MAX_CONDITIONS} variables")
    conditions: dict[tuple[str, int], _Condition] = {}
    for each in declared:
        key = _meaning(each, compounds, order)
        if key in conditions:
            raise InputError(f"{key[0]} is given twice")
        conditions[key] = (_variable if each.tag == "Variable" else _constraint)(each, points)
    T, p = conditions.get((TEMPERATURE, 0)), conditions.get((PRESSURE, 0))
    if T is None:
        raise Unsupported("it has no temperature")
    first = conditions.get((MOLE_FRACTION, 0))
    if first is None and len(liquids) == 2:
        first = conditions.get((MOLE_FRACTION, 1))
    return States(
        _mole_fractions(conditions, liquids, len(points)),
        T.values,
        p.values if p else None,
        first.u if first and not np.isnan(first.u).any() else None,
        _largest(T),
        _largest(p),
    )


def _meaning(declared: Element, compounds: Compounds, order: list[Element]) -> tuple[str, int]:
    """What a constraint or variable is, and for a fraction, of which component."""
    name = text_at(declared, f"{declared.tag}ID/{declared.tag}Type/*")
    if name in (TEMPERATURE, PRESSURE, *_HARMLESS):
        return name, 0
    if name not in _FRACTIONS:
        raise Unsupported(f"it is tabulated by {name.lower() or 'something unnamed'}")
    phase = text_at(declared, "*/eVarPhase") or text_at(declared, "*/eConstraintPhase")
    if phase not in ("", LIQUID):
        raise Unsupported(f"its composition is that of the phase {phase!r}")
    compound = compounds.find(declared.findall(f"{declared.tag}ID")[0])
    if compound not in order:
        raise InputError(f"a {name.lower()} is of a compound that is not in the mixture")
    return name, order.index(compound)


def _constraint(constraint: Element, points: list[Element]) -> _Condition:
    value = number_at(constraint, "nConstraintValue")
    if value is None:
        raise InputError("a constraint has no value")
    u = Assessments(constraint).standard(constraint)
    return _Condition(np.full(len(points), value), np.full(len(points), u, dtype=float))


def _variable(variable: Element, points: list[Element]) -> _Condition:
    number, assessments = text_at(variable, "nVarNumber"), Assessments(variable)
    values, u = [], []
    for row, point in enumerate(points, 1):
        given = [v for v in point.findall("VariableValue") if text_at(v, "nVarNumber") == number]
        value = number_at(given[0], "nVarValue") if len(given) == 1 else None
        if value is None:
            raise InputError(f"point {row} needs one value of variable {number}")
        values.append(value)
        u.append(assessments.standard(given[0]))
    return _Condition(np.array(values), np.array(u, dtype=float))


def _mole_fractions(
    conditions: dict[tuple[str, int], _Condition], liquids: Sequence[Component], rows: int
) -> Floats:
    for kind in _FRACTIONS:
        given = {index: each.values for (name, index), each in conditions.items() if name == kind}
        absent = [index for index in range(len(liquids)) if index not in given]
        if len(absent) <= 1:
            break
    else:
        raise Unsupported("its composition is not given in mole or mass fractions alone")
    x = np.column_stack([given.get(index, np.zeros(rows)) for index in range(len(liquids))])
    wrong = ((x < 0) | (x > 1)).any(axis=1)
    x = x.clip(0, 1)
    if absent:
        x[:, absent[0]] = np.maximum(1 - x.sum(axis=1), 0)
    wrong |= abs(x.sum(axis=1) - 1) > PRINTED_ROUNDING
    if wrong.any():
        raise InputError(
            f"point {wrong.argmax() + 1}: the fractions are not 0 to 1 with a sum of 1"
        )
    if kind == MASS_FRACTION:
        masses = molar_masses(liquids)
        if None in masses:
            unknown = liquids[masses.index(None)].name
            raise Unsupported(f"its mass fractions need the molar mass of {unknown}")
        x = x / np.array(masses)
    total = x.sum(axis=1, keepdims=True)
    return np.where(abs(total - 1) > 1e-12, x / total, x)


def _largest(condition: _Condition | None) -> float | None:
    return (
        None if condition is None or np.isnan(condition.u).all() else float(np.nanmax(condition.u))
    )
