"""The table of measured values, with the footnote on uncertainties that journals ask for."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import stdtrit

from mixcal.report.digits import as_given, significant, with_uncertainty
from mixcal.report.document import Column, Table
from mixcal.report.markup import Text, joined, text
from mixcal.report.subjects import Subject
from mixcal.report.symbols import ENTHALPY, NOTATION, fixed_state, mixture, varies
from mixthermo.arrays import Floats
from mixthermo.dataset import Dataset
from mixthermo.fitting.result import two_phase_rows

_COVERAGE = 2
_ENOUGH_FREEDOM = 20
"""From here on, a coverage factor of 2 gives a level of confidence of 0.94 or more."""
_MARKS = {
    "sweep": "Read from the curve of a composition sweep; such points are not independent.",
    "sweep, provisional": "Read from the curve of a composition sweep, on a rig where no sweep has "
    "yet been matched against held plateaus; such points are not independent.",
    "two phases": "In the range of two liquid phases, and not fitted.",
    "lower flow": "Measured at a lower total flow than the rest.",
}


def data_tables(subject: Subject) -> Iterator[Table]:
    """Properties that were measured at the same points share a table."""
    groups: list[list[Dataset]] = []
    for data in subject.datasets:
        if groups and _same_points(groups[-1][0], data):
            groups[-1].append(data)
        else:
            groups.append([data])
    return (_table(group, subject) for group in groups)


def _same_points(first: Dataset, second: Dataset) -> bool:
    names = ("x", "T_K", "p_kPa", "u_x1", "u_T_K", "u_p_kPa", "origin", "two_phase_x1", "source")
    pair = first.title() == second.title() and first.property != second.property
    return pair and all(
        np.array_equal(getattr(first, name), getattr(second, name)) for name in names
    )


def _table(group: Sequence[Dataset], subject: Subject) -> Table:
    first = group[0]
    columns = [*_state_columns(first), *(c for data in group for c in _value_columns(data))]
    marks = _marks(first)
    if any(marks):
        columns.append(Column("note", [", ".join(row) for row in marks], numeric=False))
    notations = [NOTATION[data.property] for data in group]
    named = " and ".join(f"{each.name} ${each.symbol}$" for each in notations)
    caption = text(f"{named[0].upper()}{named[1:]} of @@.", mixture(first), fixed_state(first))
    notes: list[Text | str] = [_footnote(group, subject)]
    notes += [f"{mark}: {why}" for mark, why in _MARKS.items() if any(mark in row for row in marks)]
    if first.HE_23_J_mol is not None:
        notes.append(
            text("$H^{E}$ is that of the ternary, and $H^{E}_{23}$ that of the blend 2 + 3.")
        )
    return Table(caption, columns, [*notes, f"Source: {first.source or subject.file}."])


def _state_columns(data: Dataset) -> Iterator[Column]:
    if varies(data.T_K):
        yield Column(text("$T$ / K"), as_given(data.T_K))
    if data.p_kPa is not None and varies(data.p_kPa):
        yield Column(text("$p$ / kPa"), as_given(data.p_kPa))
    for index in range(len(data.components) - 1):
        x, heading = data.x[:, index], text(f"$x_{{{index + 1}}}$")
        if index or data.u_x1 is None or not data.u_x1.all():
            yield Column(heading, as_given(x, 4) if x.max() < 1 else as_given(x, 5))
            continue
        values, uncertainties = zip(*map(with_uncertainty, x, data.u_x1), strict=True)
        yield Column(heading, values)
        if varies(data.u_x1):
            yield Column(text("$u(x_{1})$"), uncertainties)


def _value_columns(data: Dataset) -> Iterator[Column]:
    notation = NOTATION[data.property]
    if data.u_value is None:
        yield Column(
            notation.over_unit(), as_given(data.value, 6 if data.property == "rho_g_cm3" else 5)
        )
    else:
        values, expanded = zip(
            *map(with_uncertainty, data.value, _COVERAGE * data.u_value), strict=True
        )
        yield Column(notation.over_unit(), values)
        if varies(_COVERAGE * data.u_value):
            yield Column(notation.over_unit("U({})"), expanded)
    if data.HE_23_J_mol is not None:
        yield Column(ENTHALPY.over_unit("{}_{{23}}"), as_given(data.HE_23_J_mol, 5))


def _marks(data: Dataset) -> list[list[str]]:
    origins = np.full(len(data), "measured") if data.origin is None else data.origin
    rows = {
        "sweep": origins == "sweep",
        "sweep, provisional": origins == "sweep-provisional",
        "two phases": two_phase_rows(data),
        "lower flow": origins == "lower-flow",
    }
    return [[mark for mark, marked in rows.items() if marked[row]] for row in range(len(data))]


def _footnote(group: Sequence[Dataset], subject: Subject) -> Text:
    first = group[0]
    standard = [
        _stated("u(T)", first.u_T_K, "K", "u_T_K" in subject.assumed),
        _stated("u(p)", first.u_p_kPa, "kPa", "u_p_kPa" in subject.assumed),
    ]
    if len(first.components) > 1:
        standard.append(_stated("u(x_{1})", first.u_x1, ""))
    expanded = [
        _stated(
            f"U({notation.symbol})",
            None if d.u_value is None else _COVERAGE * d.u_value,
            notation.unit,
        )
        for d, notation in ((data, NOTATION[data.property]) for data in group)
    ]
    known = any(data.u_value is not None for data in group)
    level = text(f" ($k$ = {_COVERAGE}{_confidence(subject)})" if known else "")
    return text(
        "Standard uncertainties: @. Expanded uncertainty@: @.",
        joined(", ", standard),
        level,
        joined(", ", expanded),
    )


def _confidence(subject: Subject) -> str:
    points = subject.measurement.reduction.points if subject.measurement else ()
    dof = min((point.dof for point in points if point.dof), default=_ENOUGH_FREEDOM)
    if dof >= _ENOUGH_FREEDOM:
        return ", 0.95 level of confidence"
    return (
        f"; a 0.95 level of confidence would need up to $k$ = {stdtrit(dof, 0.975):.1f}, "
        f"for the effective degrees of freedom are as few as {dof:.1f}"
    )


def _stated(symbol: str, u: Floats | float | None, unit: str, assumed: bool = False) -> Text:
    if u is None:
        return text(f"${symbol}$ not stated")
    sizes = np.atleast_1d(u)
    size = significant(float(sizes.max()))
    if float(f"{sizes.max():.1g}") == sizes.max():
        size = significant(float(sizes.max()), 1)  # A stated 0.01 is not known to be 0.010.
    relation = "≤" if varies(sizes) else "="
    return text(f"${symbol}$ {relation} {size} {unit}".rstrip() + " (assumed)" * assumed)
