"""Vapour-liquid equilibrium, fitted or predicted: its tables and its JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from mixcal.analysis.equilibrium import Equilibrium
from mixcal.report.markup import text
from mixcal.report.table import Column, Rounded, Table, rows_from
from mixcal.text import decimals_for
from mixthermo.component import numbered
from mixthermo.fitting import Fit
from mixthermo.fitting.result import error_text
from mixthermo.vle.data import VapourPressure
from mixthermo.vle.equilibrium import Deviations
from mixthermo.vle.simulators import simulator_form

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VAPOUR = "The vapour is taken as ideal, with no Poynting correction."
_RMS = ("p_kPa", "p_percent", "T_K", "y1")


def fitted_vle_tables(fit: Fit) -> list[Table]:
    """Each set's deviations with the weights, and the simulators' parameters; none without VLE."""
    if not fit.vle:
        return []
    weights = (
        f"Weights: each residual is divided by {fit.vle.u_HE_J_mol:.3g} J/mol in H^E, and by "
        f"{fit.vle.u_p_percent:g} % in p at the measured T and x. y is not fitted."
    )
    deviations = [Deviations(each, fit.curve) for each in fit.vle.series]
    return [_deviation_table(deviations, weights, VAPOUR), *_simulator_table(fit)]


def fitted_vle_json(fit: Fit) -> dict[str, Any]:
    if not fit.vle:
        return {}
    return {
        "vle": [_deviations_json(Deviations(each, fit.curve)) for each in fit.vle.series],
        "weights": {"u_HE_J_mol": fit.vle.u_HE_J_mol, "u_p_percent": fit.vle.u_p_percent},
        "vapour": "ideal",
        "simulator_form": _simulator_json(fit),
    }


def equilibrium_tables(found: Equilibrium) -> list[Table]:
    """The bubble points first; then any azeotrope, the parameters and the comparison."""
    measured = [_deviation_table(found.measured)] if found.measured else []
    return [_bubble_table(found), _azeotrope_table(found), *_simulator_table(found.fit), *measured]


def equilibrium_json(found: Equilibrium) -> dict[str, Any]:
    points, bands = found.points, found.bands
    columns = {key: getattr(points, key) for key in ("x", "y", "gamma", "T_K", "p_kPa")}
    moving = "p_kPa" if found.T_K else "T_K"
    columns |= {f"band_{key}": bands[key] for key in (moving, "y", "gamma")}
    return {
        "components": [liquid.name for liquid in found.fit.model.components],
        "model": found.fit.model.name,
        "T_K": found.T_K,
        "p_kPa": found.p_kPa,
        "parameters": found.fit.parameters,
        "simulator_form": _simulator_json(found.fit),
        "vapour": "ideal",
        "vapour_pressures_kPa": points.pure_kPa[0] if found.T_K else None,
        "vapour_pressures_from": [each.origin for each in found.vapour_pressures],
        "azeotropes": list(map(asdict, found.azeotropes)),
        "two_phase_x1": found.split_x1,
        "measured": list(map(_deviations_json, found.measured)),
        "points": rows_from(**columns, raoult_kPa=points.raoult_kPa),
    }


def equilibrium_figure(found: Equilibrium) -> "Figure":
    """With those measured sets that are at the diagram's own temperature or pressure."""
    from mixcal.plots.vle import plot_equilibrium

    fitted = found.fit.vle.series if found.fit.vle else ()
    sets = [each.data for each in (*fitted, *(other.series for other in found.measured))]
    title = f"{numbered(found.fit.data.components)} at {found.state()}"
    shown = [data for data in sets if data.is_at(found.T_K, found.p_kPa)]
    key = "p_kPa" if found.T_K else "T_K"
    return plot_equilibrium(
        title,
        found.basis(),
        key,
        found.curve,
        found.curve_bands,
        found.azeotropes,
        found.split_x1,
        shown,
    )


def _bubble_table(found: Equilibrium) -> Table:
    fit, points, bands = found.fit, found.points, found.bands
    low, high = found.split_x1 or (1, 0)
    rows = rows_from(
        **{f"{key}{n + 1}": getattr(points, key)[:, n] for key in "xy" for n in (0, 1)},
        **{f"gamma_{n + 1}": points.gamma[:, n] for n in (0, 1)},
        **{key: getattr(points, key) for key in ("T_K", "p_kPa", "raoult_kPa")},
        **{f"band_{key}": bands[key] for key in ("T_K", "p_kPa")},
        band_y1=bands["y"][:, 0],
        note=["two liquids" if low < x1 < high else None for x1 in points.x[:, 0]],
    )
    key = "p_kPa" if found.T_K else "T_K"
    digits = f".{decimals_for(points.p_kPa.max(), 5)}f" if found.T_K else ".2f"
    columns: list[Column | str] = ["x1", "x2", "y1", "y2"]
    columns += [Column(f"gamma_{n}", text(f"$γ_{{{n}}}$"), digits=".4f") for n in (1, 2)]
    columns += [Column(key, digits=digits)]
    columns += [Column("raoult_kPa", "Raoult", digits=digits)] * bool(found.T_K)
    columns += [Column(f"band_{key}", f"band {key[0]}", digits=digits)]
    columns += [Column("band_y1", "band y1", digits=".4f"), "note"]
    parameters = ", ".join(f"{name} = {value:.5g}" for name, value in fit.parameters.items())
    values = " ({:.5g} and {:.5g} kPa)".format(*points.pure_kPa[0]) if found.T_K else ""
    notes = [
        f"{fit.model.name} at {fit.T_K:.2f} K: {parameters}; s = {fit.s:.3g} J/mol.",
        f"Vapour pressures{values}: {_origins(found.vapour_pressures)}. {VAPOUR}",
        "The bands are 95 % half-widths from the fit's parameters alone.",
    ]
    return Table(f"{fit.data.title()} at {found.state()}, {found.basis()}", columns, rows, notes)


def _azeotrope_table(found: Equilibrium) -> Table:
    key = "p_kPa" if found.T_K else "T_K"
    columns: list[Column | str] = ["kind", "x1", Column("band_x1", "band", digits=".4f")]
    columns += [Column(key, digits=".5g"), Column(f"band_{key}", "band", digits=".2g")]
    return Table("Azeotropes", columns, list(map(asdict, found.azeotropes)) or [{"kind": "none"}])


def _simulator_table(fit: Fit) -> list[Table]:
    if not (form := simulator_form(fit.curve)):
        return []
    rows = [
        {"parameter": key.removesuffix("_K"), "value": value, "unit": "K" * key.endswith("_K")}
        for key, value in form.parameters.items()
    ]
    columns: list[Column | str] = ["parameter", Column("value", digits=".8g"), "unit"]
    return [Table(f"For process simulators and thermo: {form.equation}", columns, rows)]


def _simulator_json(fit: Fit) -> dict[str, Any] | None:
    form = simulator_form(fit.curve)
    return asdict(form) if form else None


def _deviation_table(sets: Sequence[Deviations], *notes: str) -> Table:
    rows = [
        {"file": data.file, "state": data.state(), "points": int(data.mixed.sum())}
        | {key: Rounded(rms, error_text(rms)) for key in _RMS if (rms := each.rms(key)) is not None}
        for each in sets
        for data in [each.series.data]
    ]
    origins = [
        f"Vapour pressures at {each.series.data.state()}: {_origins(each.series.vapour_pressures)}."
        for each in sets
    ]
    columns = ["file", "state", "points", *_RMS]
    return Table("VLE: rms deviations from the model", columns, rows, [*origins, *notes])


def _deviations_json(found: Deviations) -> dict[str, Any]:
    data = found.series.data
    points = data.select(data.mixed)
    measured = {key: getattr(points, key) for key in ("x1", "T_K", "p_kPa", "y1")}
    pure_kPa = found.calculated.pure_kPa[0]
    return {
        **{"file": data.file, "source": data.source, "kind": data.kind, "state": data.state()},
        **{f"rms_{key}": found.rms(key) for key in _RMS},
        "vapour_pressures_from": [each.origin for each in found.series.vapour_pressures],
        "vapour_pressures_kPa": pure_kPa if data.kind == "isotherm" else None,
        "points": rows_from(**measured, **{f"deviation_{k}": v for k, v in found.columns.items()}),
    }


def _origins(pure: Sequence[VapourPressure]) -> str:
    first, second = (each.origin for each in pure)
    return first if first == second else f"(1) {first}; (2) {second}"
