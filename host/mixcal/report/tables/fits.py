"""Fits and comparisons of models: their tables, their JSON, and their part of a report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, astuple, replace
from typing import Any

import numpy as np

from mixcal.analysis.evaluation import (
    Columns,
    Evaluation,
    at_own_points,
    without_unsupported_limits,
)
from mixcal.analysis.fitting import Comparison
from mixcal.plots import plot_any
from mixcal.report.digits import (
    fraction_digits,
    places_for,
    significant,
    to_places,
    with_uncertainty,
)
from mixcal.report.document import Part, Picture, Remarks
from mixcal.report.markup import Text, text
from mixcal.report.symbols import mixture, printed_unit, split_key
from mixcal.report.table import Cell, Column, Rounded, Table, rows_from
from mixcal.report.tables.vle import fitted_vle_json, fitted_vle_tables
from mixcal.text import decimals_for, fixed
from mixthermo.fitting import Fit
from mixthermo.fitting.limits import Limit
from mixthermo.fitting.phases import PhaseBoundaries
from mixthermo.fitting.result import error_text, two_phase_rows
from mixthermo.models import Model
from mixthermo.models.redlich_kister import in_thesis_convention
from mixthermo.notices import BETTER_FORM
from mixthermo.properties import PROPERTIES
from mixthermo.surface import StationaryPoint, stationary_points

_FITS_IN_A_TABLE = 4
_CURVES_IN_A_FIGURE = 8
_EQUATIONS = {
    "redlich-kister": "$Y = x_{1}x_{2} ∑ A_{k}(x_{1} − x_{2})^{k}$.",
    "skewed": "$Y = x_{1}x_{2} ∑ A_{j}(x_{1} − x_{2})^{j} / (1 + k(x_{1} − x_{2}))$.",
    "ssf": "$Y = ∑ A_{i}x_{1}x_{2} / (x_{1}/a_{i} + a_{i}x_{2})^{2}$.",
    "two-phase": "$Y = x_{1}x_{2} ∑ A_{k}x_{1}^{k}$ up to x1_low, "
    "$Y = x_{1}x_{2} ∑ B_{k}x_{2}^{k}$ from x1_high, and a straight line between.",
    "cibulka": "$Y = Y_{12} + Y_{13} + Y_{23} + x_{1}x_{2}x_{3}(B_{0} + B_{1}x_{1} + B_{2}x_{2})$, "
    "where $Y_{ij}$ is $x_{i}x_{j}$ times the binary's series at the ternary's $x_{i} − x_{j}$.",
    "tsao-smith": "$Y = (x_{2}Y_{12} + x_{3}Y_{13})/(1 − x_{1}) + (1 − x_{1})Y_{23} + "
    "x_{1}x_{2}x_{3}P/(1 − x_{1} + x_{2})$, where $Y_{12}$ and $Y_{13}$ are the binaries at the "
    "same $x_{1}$, $Y_{23}$ is that of the blend, and $P = c_{0} + c_{1}x_{1} + c_{2}x_{2} + "
    "c_{3}x_{1}^{2} + c_{4}x_{1}x_{2} + c_{5}x_{2}^{2} + c_{6}x_{1}^{3} + c_{7}x_{1}^{2}x_{2} + "
    "c_{8}x_{1}x_{2}^{2} + c_{9}x_{2}^{3}$; coefficients that are not given are zero.",
}
_KEY = (
    "± gives standard errors, and $s$ the standard deviation of the fit. Parameters are "
    "correlated, and keep the digits that are needed to give back the curve."
)
_ERRORS = [Column("s"), Column("leave_one_out", "leave-one-out")]


def fit_tables(fit: Fit, *, thesis: bool = False) -> list[Table]:
    """All that `mixcal fit` prints of one fit."""
    tables = [parameter_table([fit], thesis=thesis), point_table(fit)]
    if len(fit.data.components) == 3:
        tables.append(stationary_table(stationary_points(fit), fit.model.unit))
    if fit.phase_boundaries:
        tables.append(boundary_table(fit.phase_boundaries, fit.model.unit))
    if len(fit.data.components) == 2:
        tables.append(limit_table(fit))
    tables[-1] = replace(tables[-1], notes=[f"Note: {remark}." for remark in fit.remarks])
    return tables + fitted_vle_tables(fit)


def parameter_table(fits: Sequence[Fit], *, thesis: bool = False, paper: bool = False) -> Table:
    """The parameters of fits by one model, side by side, with their standard errors.

    For a `paper` they are rounded as far as the curve allows, and the notes give the equation.
    """
    first, rows = fits[0], dict[str, dict[str, Any]]()
    columns = [Column("parameter", "" if paper else "parameter", numeric=False)]
    points: dict[str, Any] = {"parameter": "points"}
    s: dict[str, Any] = {"parameter": text("$s$"), "unit": printed_unit(first.model.unit)}
    for n, fit in enumerate(fits, 1):
        values, errors = f"value{n}", f"error{n}"
        columns.append(Column(values, fit.data.state() if paper else "value"))
        columns.append(Column(errors, "±" if paper else "standard error"))
        cells = rounded_for_paper(fit) if paper else _in_full(fit, thesis)
        for (name, (value, error)), own in zip(cells.items(), fit.model.parameters(), strict=True):
            unit = printed_unit(own.unit) if paper else own.unit
            rows.setdefault(name, {"parameter": parameter_symbol(name), "unit": unit or None})
            rows[name] |= {values: value, errors: error}
        points[values], s[values] = int(fit.used.sum()), Rounded(fit.s, significant(fit.s))
    columns.append(Column("unit"))
    if not paper:
        notes = ["In the thesis's convention: x1 x2 Σ h_k (1 - 2 x1)^(k - 1)"] * thesis
        return Table("", columns, list(rows.values()), [*notes, *_binary_notes(first)])
    symbol = PROPERTIES[first.data.property].tex
    how = "Prediction" if first.predicted else "Weighted fit" if first.weighted else "Fit"
    title = text(f"{how} of ${symbol}$ of @ by the model @.", mixture(first.data), first.model.name)
    return Table(title, columns, [*rows.values(), points, s], list(_paper_notes(fits)))


def point_table(fit: Fit) -> Table:
    """Each point beside the curve."""
    data, unit, columns = fit.data, fit.model.unit, at_own_points(fit)
    origin, partial = columns.pop("origin"), columns.pop("partial_molar")
    notes = np.where(origin == "measured", "", origin)
    notes = np.where(two_phase_rows(data), "two phases, not fitted", notes)
    hidden = ["fitted", "band_partial_molar"] + ["T_K"] * fit.isothermal
    shown = {key: column for key, column in columns.items() if key not in hidden}
    shown["x"] = data.x[:, :-1]
    if len(data.components) == 2:
        shown["partial"] = without_unsupported_limits(fit, data.x, partial)
    if runs := fit.runs:
        shown["run"] = np.select(list(runs.values()), list(runs), "")
    units = dict.fromkeys(("measured", "calculated", "residual", "band", "partial"), unit)
    return column_table("", shown | ({"note": notes} if any(notes) else {}), units)


def limit_table(fit: Fit) -> Table:
    """A binary's partial molar values at infinite dilution, where the data support them."""
    rows = [{"liquid": limit.solute, **limit_cells(limit)} for limit in fit.limits()]
    symbol, unit = PROPERTIES[fit.data.property].tex, fit.model.unit
    title = text(f"Partial molar ${symbol}$ at infinite dilution, at {fit.T_K:.2f} K")
    return Table(
        title, ["liquid", Column("limit", unit=unit), Column("standard_error", unit=unit)], rows
    )


def limit_cells(limit: Limit) -> dict[str, Rounded]:
    """`limit` and `standard_error`, rounded; an unsupported limit shows no number."""
    if not limit.supported:
        return {"limit": Rounded(None, "not supported")}
    numbers = {"limit": limit.value, "standard_error": limit.standard_error}
    decimals = min(decimals_for(limit.standard_error, 2), decimals_for(abs(limit.value), 6))
    return {key: Rounded(number, fixed(number, decimals)) for key, number in numbers.items()}


def boundary_table(found: PhaseBoundaries, unit: str) -> Table:
    """The two saturated liquids, between which the points lie on a straight line."""
    rows = []
    for name, x1, u, value in zip(("lower", "upper"), *astuple(found), strict=True):
        cells = (Rounded(number, fixed(number, min(decimals_for(u, 2), 6))) for number in (x1, u))
        rows.append(
            dict(
                zip(
                    ("boundary", "x1", "standard_error", "value"),
                    (name, *cells, value),
                    strict=True,
                )
            )
        )
    columns: list[Column | str] = [
        "boundary",
        "x1",
        "standard_error",
        Column("value", unit=unit, digits=".5g"),
    ]
    return Table("Phase boundaries: the ends of the straight line", columns, rows)


def stationary_table(points: Sequence[StationaryPoint], unit: str) -> Table:
    """A ternary's interior extrema and saddle points."""
    keys = ["x1", "x2", "x3"]
    rows = [{"kind": p.kind, **dict(zip(keys, p.x, strict=True)), "value": p.value} for p in points]
    columns: list[Column | str] = ["kind", *keys, Column("value", unit=unit, digits=".5g")]
    return Table("Interior extrema and saddle points", columns, rows or [{"kind": "none"}])


def overview_table(fits: Sequence[Fit]) -> Table:
    """One line for each of many fits."""
    rows = [{"mixture": f.data.title(), "state": f.data.state(), **_quality(f)} for f in fits]
    return Table("", ["mixture", "state", "model", *_ERRORS], rows)


def comparison_table(comparison: Comparison) -> Table:
    """The models by rank, and in the notes those that were left out."""
    best = comparison.fits[0]
    rows = [
        {"rank": rank, "parameters": 0 if fit.predicted else len(fit.parameters), **_quality(fit)}
        for rank, fit in enumerate(comparison.fits, 1)
    ]
    notes = [
        f"Left out {name}: {reason.removeprefix(name + ' ')}"
        for name, reason in comparison.left_out.items()
    ]
    title = f"{best.heading()}; errors in {best.model.unit}"
    return Table(title, ["rank", "model", "parameters", *_ERRORS], rows, notes)


def evaluation_table(found: Evaluation) -> Table:
    fit, columns = found.fit, {key: column[found.shown] for key, column in found.columns.items()}
    for key in (f"partial_{fit.data.property}", f"band_partial_{fit.data.property}"):
        columns[key] = without_unsupported_limits(fit, columns["x"], columns[key])
    table = column_table(f"{fit.heading()}: {fit.form()}", columns)
    return replace(table, notes=[f"Note: {n}." for n in fit.remarks if n.code != BETTER_FORM])


def column_table(title: Cell, columns: Columns, units: Mapping[str, str] | None = None) -> Table:
    """A table of arrays. One with a column for each component becomes x1, x2 or name_1, name_2."""
    flat, shown = {}, []
    for name, values in columns.items():
        unit, word = (units or {}).get(name) or split_key(name)[1], name.split("_")[0]
        parts: list[tuple[str, str | None, Any]] = [
            (name, word if word == "band" else None, values)
        ]
        if values.ndim == 2:
            parts = [
                (f"{name}{n}", None, own) if len(name) == 1 else (f"{name}_{n}", f"{word} {n}", own)
                for n, own in enumerate(values.T, 1)
            ]
        for key, symbol, column in parts:
            digits = None
            if values.dtype.kind == "f" and name not in ("x", "y"):
                figures = 3 if word in ("residual", "band") else 5
                digits = f".{decimals_for(abs(np.nan_to_num(column)).max(initial=0), figures)}f"
            elif name == "x":
                digits = fraction_digits(values.ravel())
            flat[key] = column
            shown.append(Column(key, symbol, unit, digits))
    return Table(title, shown, rows_from(**flat))


def summary_json(fit: Fit) -> dict[str, Any]:
    """What every command's JSON says of a fit."""
    return {
        "model": fit.model.name,
        "property": fit.data.property,
        "components": [component.name for component in fit.data.components],
        "T_K": fit.T_K,
        "p_kPa": fit.p_kPa,
        "terms": fit.model.options.terms,
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "s": fit.s,
        "leave_one_out": fit.leave_one_out,
        "predicted": fit.predicted,
        "warnings": fit.warnings,
        "notices": [asdict(notice) for notice in fit.notices],
    }


def fit_json(fit: Fit, *, thesis: bool = False) -> dict[str, Any]:
    """A fit as `mixcal fit --json` prints it."""
    document = summary_json(fit) | {
        "covariance": fit.covariance,
        "weighted": fit.weighted,
        "f_tests": [asdict(test) for test in fit.f_tests],
        "points": rows_from(**at_own_points(fit)),
        **fitted_vle_json(fit),
    }
    if fit.phase_boundaries:
        document["phase_boundaries"] = asdict(fit.phase_boundaries)
    if fit.agreement:
        document["agreement"] = asdict(fit.agreement)
    if thesis:
        document["thesis_parameters"] = _thesis_parameters(fit)
    if len(fit.data.components) == 2:
        values, errors = fit.infinite_dilution()
        supported = [limit.supported for limit in fit.limits()]
        document["infinite_dilution"] = {
            "values": values,
            "standard_errors": errors,
            "supported": supported,
        }
    elif len(fit.data.components) == 3:
        document["stationary_points"] = [asdict(point) for point in stationary_points(fit)]
    return document


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    return {
        "file": comparison.group.file,
        "ranked_by": comparison.ranked_by,
        "fits": [summary_json(fit) for fit in comparison.fits],
        "left_out": comparison.left_out,
    }


def fit_parts(fits: Sequence[Fit]) -> Iterator[Part]:
    """A report's tables and figures for fits of one mixture and property, by one model."""
    for start in range(0, len(fits), _FITS_IN_A_TABLE):
        yield parameter_table(fits[start : start + _FITS_IN_A_TABLE], paper=True)
    yield from (table for fit in fits for table in fitted_vle_tables(fit))
    if doubts := [f"{fit.data.state()}: {doubt}" for fit in fits for doubt in fit.warnings]:
        yield Remarks("Doubts about the fit", doubts)
    data = fits[0].data
    binary = len(data.components) == 2
    step = _CURVES_IN_A_FIGURE if binary and not any(fit.vle for fit in fits) else 1
    for start in range(0, len(fits) if len(data.components) <= 3 else 0, step):
        below = ", with residuals below" if binary else f" at {fits[start].data.state()}"
        bars = " Bars are standard uncertainties." * (binary and data.u_value is not None)
        symbol = PROPERTIES[data.property].tex
        caption = text(f"${symbol}$ of @ and its fit{below}.{bars}", mixture(data))
        yield Picture(caption, plot_any(fits[start : start + step]))


def _quality(fit: Fit) -> dict[str, Any]:
    errors = {"s": fit.s, "leave_one_out": fit.leave_one_out}
    cells = {key: Rounded(e, error_text(e)) for key, e in errors.items() if e is not None}
    return {"model": fit.form() + ", predicted" * fit.predicted, **cells}


def equation_of(model: Model) -> Text | None:
    """The equation of a model that is a series."""
    equation = _EQUATIONS.get(model.name, "").replace("Y", PROPERTIES[model.property].tex)
    return text(equation) if equation else None


def temperature_notes(model: Model) -> Iterator[Text]:
    if model.options.T_degree and model.follows_T:
        yield text(
            f"Parameters follow the temperature from $T_{{0}}$ = {model.options.T0_K:.8g} K."
        )
    elif model.options.T_degree:
        yield text("$A_{k} = A_{k0} + A_{k1}T + A_{k2}T^{2}$ + ….")


def phase_notes(fit: Fit) -> Iterator[Text]:
    if (found := fit.phase_boundaries) and fit.is_smooth:
        pairs = zip(found.x1, found.standard_errors, strict=True)
        ends = (" ± ".join(with_uncertainty(*pair)) for pair in pairs)
        yield text("At @, two phases from $x_{1}$ = @ to @.", fit.data.state(), *ends)


def _paper_notes(fits: Sequence[Fit]) -> Iterator[Cell]:
    model = fits[0].model
    yield from filter(None, (equation_of(model), text(_KEY)))
    yield from temperature_notes(model)
    yield from _binary_notes(fits[0])
    if any(fit.data.from_sweep().any() for fit in fits):
        yield "Some or all of the points were read from a sweep."
    if all(fit.stated_root is not None for fit in fits):
        yield "The standard errors include the errors that the points share, such as calibrations."
    elif not any(fit.data.from_sweep().any() for fit in fits):
        yield "The standard errors come from scatter only, where no shared errors are stated."
    for fit in fits:
        yield from phase_notes(fit)


def _binary_notes(fit: Fit) -> Iterator[str]:
    for curve in fit.model.options.binaries:
        pair = " + ".join(liquid.name for liquid in curve.model.components)
        yield f"Binary {pair}: {curve.model.name}, {len(curve.values)} parameters."


def parameter_symbol(name: str) -> Cell:
    if name[1:].isdigit():
        return text(f"${name[0]}_{{{name[1:]}}}$")
    return text(f"${name}$") if len(name) == 1 else name


def _thesis_parameters(fit: Fit) -> dict[str, float]:
    h = in_thesis_convention(fit.curve.values)
    return {f"h{number}": value for number, value in enumerate(h.tolist(), 1)}


def _in_full(fit: Fit, thesis: bool) -> dict[str, tuple[Rounded, Rounded]]:
    # Terms in plain powers of T cancel each other, so rounding to the error would spoil the curve.
    digits = 10 if fit.model.options.T_degree else 6
    values = _thesis_parameters(fit) if thesis else fit.parameters
    return {
        name: (Rounded(value, f"{value:.{digits}g}"), Rounded(error, error_text(error)))
        for (name, value), error in zip(values.items(), fit.standard_errors.values(), strict=True)
    }


def rounded_for_paper(fit: Fit) -> dict[str, tuple[Rounded, Rounded]]:
    """Each value to the place of its error's second figure, or further if the curve needs it.

    Parameters that cancel one another have large errors, and rounding each to its own would move
    the curve. The error that is left when all the others are held is what rounding must respect.
    """
    errors = np.array(list(fit.standard_errors.values()))
    scale = np.where(errors > 0, errors, 1)
    correlation = fit.covariance / np.outer(scale, scale)
    spread, axes = np.linalg.eigh(np.nan_to_num(correlation))
    held = errors / np.sqrt((axes**2 / spread.clip(1e-16)).sum(axis=1))
    return {
        name: (
            Rounded(value, to_places(value, places_for(own)) if own > 0 else significant(value, 6)),
            Rounded(error, significant(error)),
        )
        for (name, value), error, own in zip(fit.parameters.items(), errors, held, strict=True)
    }
