"""Predicted H^E and phase equilibrium: their tables and their JSON."""

from dataclasses import asdict, replace
from typing import Any

from mixcal.analysis.evaluation import Columns
from mixcal.analysis.prediction import Equilibrium, Prediction
from mixcal.report.table import Table, rows_from
from mixcal.report.tables.fits import column_table, stationary_table


def prediction_tables(found: Prediction) -> list[Table]:
    data = found.data
    names = " + ".join(f"{c.name} ({c.CAS})" if c.CAS else c.name for c in data.components)
    title = f"H^E of {names} at {data.state()}. Not measured: {found.method}"
    tables = [column_table(title, {"x": data.x[:, :-1], "HE_J_mol": data.value})]
    if len(data.components) == 3:
        tables.append(stationary_table(found.stationary_points(), "J/mol"))
    return tables


def prediction_json(found: Prediction) -> dict[str, Any]:
    data = found.data
    return {
        "components": [liquid.name for liquid in data.components],
        "T_K": float(data.T_K[0]),
        "method": found.method,
        "stationary_points": [asdict(point) for point in found.stationary_points()],
        "estimate": True,
        "warnings": [doubt.text for doubt in found.doubts],
        "points": rows_from(x=data.x, HE_J_mol=data.value),
    }


def equilibrium_table(found: Equilibrium) -> Table:
    fit, (p1_kPa, p2_kPa) = found.fit, found.vapour_pressures_kPa
    parameters = ", ".join(f"{name} = {value:.5g}" for name, value in fit.parameters.items())
    origin = "as given" if found.pressures_given else "estimated by thermo"
    notes = [
        f"{fit.model.name} at {fit.T_K:.2f} K: {parameters}; s = {fit.s:.3g} J/mol.",
        f"Vapour pressures, {origin}: {p1_kPa:.5g} and {p2_kPa:.5g} kPa.",
    ]
    title = f"{fit.data.title()} at {found.T_K:.2f} K, predicted from H^E alone"
    return replace(column_table(title, _bubble_columns(found)), notes=notes)


def equilibrium_json(found: Equilibrium) -> dict[str, Any]:
    return {
        "components": [liquid.name for liquid in found.fit.model.components],
        "T_K": found.T_K,
        "parameters": found.fit.parameters,
        "vapour_pressures_kPa": found.vapour_pressures_kPa,
        "points": rows_from(**_bubble_columns(found)),
    }


def _bubble_columns(found: Equilibrium) -> Columns:
    return {key: getattr(found.points, key) for key in ("x", "y", "gamma", "p_kPa", "raoult_kPa")}
