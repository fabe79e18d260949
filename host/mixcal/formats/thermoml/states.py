"""The temperature, pressure and composition of each point of a ThermoML block."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from mixcal.formats.thermoml.compositions import MEASURES, Share, mole_fractions
from mixcal.formats.thermoml.compositions import Unsupported as Unsupported
from mixcal.formats.thermoml.compounds import Compounds
from mixcal.formats.thermoml.document import (
    LIQUID,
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

_HARMLESS = ("Frequency, MHz", "Wavelength, nm")
_MAX_CONDITIONS = 20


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
    shares = []
    for each in declared:
        key = _meaning(each, compounds, order)
        if key in conditions:
            raise InputError(f"{key[0]} is given twice")
        conditions[key] = (_variable if each.tag == "Variable" else _constraint)(each, points)
        if key[0] in MEASURES:
            solvent = _solvent([each, *declared, *block.findall("Property")], compounds, order)
            shares.append(Share(*key, conditions[key].values, solvent))
    T, p = conditions.get((TEMPERATURE, 0)), conditions.get((PRESSURE, 0))
    if T is None:
        raise Unsupported("it has no temperature")
    first = conditions.get((MOLE_FRACTION, 0))
    if first is None and len(liquids) == 2:
        first = conditions.get((MOLE_FRACTION, 1))
    return States(
        mole_fractions(shares, liquids, len(points)),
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
    if name not in MEASURES:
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


def _solvent(
    declarations: list[Element], compounds: Compounds, order: list[Element]
) -> frozenset[int]:
    """The components of the first solvent that one of these names."""
    for solvent in (found for each in declarations for found in each.findall("Solvent")):
        members = []
        for reference in (each for each in solvent if each.tag in ("RegNum", "nCompIndex")):
            holder = Element("Solvent")
            holder.append(reference)
            members.append(compounds.find(holder))
        if any(member not in order for member in members):
            raise Unsupported("its solvent is not among its components")
        return frozenset(map(order.index, members))
    return frozenset()


def _largest(condition: _Condition | None) -> float | None:
    return (
        None if condition is None or np.isnan(condition.u).all() else float(np.nanmax(condition.u))
    )
