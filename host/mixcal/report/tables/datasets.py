"""The tables of samples and of measured values, with the footnotes that journals ask for."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mixcal.components import resolve
from mixcal.components.lookup import source_of
from mixcal.formats.options import with_CAS
from mixcal.report.digits import as_given, significant, with_uncertainty
from mixcal.report.markup import Text, joined, text
from mixcal.report.subjects import Subject
from mixcal.report.symbols import fixed_state, mixture, varies
from mixcal.report.table import Cell, Column, Rounded, Table, rows_from
from mixthermo.arrays import Floats
from mixthermo.component import Component, Sample
from mixthermo.dataset import Dataset
from mixthermo.fitting.result import two_phase_rows
from mixthermo.properties import DENSITY, PROPERTIES

_USUAL_T_K = 298.15
_NEAR_AMBIENT_KPA = 200
_NOT_STATED = "–"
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
_Filled = tuple[Column, Floats, Sequence[str]]
"""A column, its values, and those values as they are shown."""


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
    rows = rows_from(
        **{
            column.key: list(map(Rounded, values.tolist(), shown))
            for column, values, shown in columns
        },
        note=[", ".join(row) or None for row in marks],
    )
    properties = [PROPERTIES[data.property] for data in group]
    named = " and ".join(f"{each.name} ${each.tex}$" for each in properties)
    caption = text(f"{named[0].upper()}{named[1:]} of @@.", mixture(first), fixed_state(first))
    notes: list[Cell] = [_footnote(group, subject)]
    notes += [f"{mark}: {why}" for mark, why in _MARKS.items() if any(mark in row for row in marks)]
    if first.HE_23_J_mol is not None:
        notes.append(
            text("$H^{E}$ is that of the ternary, and $H^{E}_{23}$ that of the blend 2 + 3.")
        )
    if source := first.source or subject.file * subject.is_file:
        notes.append(f"Source: {source}.")
    return Table(caption, [*(column for column, _, _ in columns), "note"], rows, notes)


def _state_columns(data: Dataset) -> Iterator[_Filled]:
    if varies(data.T_K):
        yield Column("T_K"), data.T_K, as_given(data.T_K)
    if data.p_kPa is not None and varies(data.p_kPa):
        yield Column("p_kPa"), data.p_kPa, as_given(data.p_kPa)
    for index in range(len(data.components) - 1):
        x, column = data.x[:, index], Column(f"x{index + 1}")
        if index or data.u_x1 is None or not data.u_x1.all():
            yield column, x, as_given(x, 4 if x.max() < 1 else 5)
            continue
        values, uncertainties = zip(*map(with_uncertainty, x, data.u_x1), strict=True)
        yield column, x, values
        if varies(data.u_x1):
            yield Column("u_x1"), data.u_x1, uncertainties


def _value_columns(data: Dataset) -> Iterator[_Filled]:
    known = PROPERTIES[data.property]
    if data.u_value is None:
        yield Column(known.key), data.value, as_given(data.value, 6 if known is DENSITY else 5)
    else:
        U = _COVERAGE * data.u_value
        values, expanded = zip(*map(with_uncertainty, data.value, U), strict=True)
        yield Column(known.key), data.value, values
        if varies(U):
            yield Column(f"U_{known.key}", text(f"$U({known.tex})$"), known.unit), U, expanded
    if (blend := data.HE_23_J_mol) is not None:
        yield Column("HE_23_J_mol", text("$H^{E}_{23}$")), blend, as_given(blend, 5)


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
            f"U({known.tex})",
            None if d.u_value is None else _COVERAGE * d.u_value,
            known.printed_unit,
        )
        for d, known in ((data, PROPERTIES[data.property]) for data in group)
    ]
    stated = any(data.u_value is not None for data in group)
    level = text(f" ($k$ = {_COVERAGE}{_confidence(subject)})" if stated else "")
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


class _Bottle(NamedTuple):
    """A liquid, and its density as it was measured."""

    liquid: Component
    T_K: float
    rho_g_cm3: float | None


def sample_table(subjects: Sequence[Subject]) -> Table:
    """Which liquids were used: from where, how pure, and how dense."""
    bottles: dict[tuple[str, Sample | None], _Bottle] = {}
    for bottle in (each for subject in subjects for each in _bottles(subject)):
        key = bottle.liquid.CAS or bottle.liquid.name.casefold(), bottle.liquid.sample
        if key not in bottles or bottles[key].rho_g_cm3 is None and bottle.rho_g_cm3:
            bottles[key] = bottle
    described = {name for name, sample in bottles if sample}
    shown = [
        bottle for (name, sample), bottle in bottles.items() if sample or name not in described
    ]
    literature = list(map(_literature, shown))
    temperatures = as_given(bottle.T_K for bottle in shown)
    rows = [
        {**_description(bottle), "T_K": Rounded(bottle.T_K, T_K)}
        | {"rho_g_cm3": _density(bottle.rho_g_cm3), "literature_g_cm3": density}
        for bottle, T_K, (density, _) in zip(shown, temperatures, literature, strict=True)
    ]
    described_by = ["liquid", "CAS_number", "source", "purity", "purification"]
    described_by += ["water"] * any(row["water"] != _NOT_STATED for row in rows)
    columns = [
        *(Column(key, numeric=False) for key in described_by),
        Column("T_K"),
        Column("rho_g_cm3", text("measured $ρ$"), ""),
        Column("literature_g_cm3", text("literature $ρ$"), ""),
    ]
    by_source: dict[str, list[str]] = {}
    for bottle, (_, source) in zip(shown, literature, strict=True):
        if source:
            by_source.setdefault(source, []).append(bottle.liquid.name)
    notes = [
        f"Literature density of {', '.join(dict.fromkeys(names))}: {source}."
        for source, names in by_source.items()
    ]
    caption = text("The liquids, and their densities $ρ$ / (g cm⁻³). A dash means not stated.")
    return Table(caption, columns, rows, notes)


def _bottles(subject: Subject) -> Iterator[_Bottle]:
    record = subject.measurement.record if subject.measurement else None
    if record:
        plan = record.setup.plan
        for liquid in (part for each in record.setup.fillings for part in each.components):
            yield _Bottle(liquid, plan.syringe_T_K or plan.T_K, _sample(liquid).rho_g_cm3)
        return
    for data in subject.datasets:
        for index, liquid in enumerate(map(with_CAS, data.components)):
            own = _sample(liquid).rho_g_cm3
            rows = np.array([], dtype=int) if own else _pure_densities(data, index)
            among = rows if len(rows) else np.arange(len(data))
            row = among[abs(data.T_K[among] - _USUAL_T_K).argmin()]
            yield _Bottle(
                liquid, float(data.T_K[row]), float(data.value[row]) if len(rows) else own
            )


def _pure_densities(data: Dataset, index: int) -> np.ndarray:
    """The rows that give the density of one pure liquid at about the air's pressure."""
    ambient = True if data.p_kPa is None else data.p_kPa < _NEAR_AMBIENT_KPA
    return np.flatnonzero((data.property == "rho_g_cm3") & (data.x[:, index] == 1) & ambient)


def _sample(liquid: Component) -> Sample:
    return liquid.sample or Sample()


def _description(bottle: _Bottle) -> dict[str, str]:
    liquid, sample = bottle.liquid, _sample(bottle.liquid)
    details = {"liquid": liquid.name, "CAS_number": liquid.CAS, "water": sample.water_content}
    details |= {key: getattr(sample, key) for key in ("source", "purity", "purification")}
    return {key: detail or _NOT_STATED for key, detail in details.items()}


def _literature(bottle: _Bottle) -> tuple[Rounded, str]:
    """Only from a table: the databank's correlations can be 10 % out."""
    known = resolve(bottle.liquid.CAS or bottle.liquid.name, bottle.T_K)
    return _density(known.rho_g_cm3), source_of(known, "rho_g_cm3") if known.rho_g_cm3 else ""


def _density(rho_g_cm3: float | None) -> Rounded:
    return Rounded(rho_g_cm3, as_given([rho_g_cm3])[0] if rho_g_cm3 else _NOT_STATED)
