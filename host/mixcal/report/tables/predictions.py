"""Predicted H^E and phase equilibrium: their tables and their JSON."""

from dataclasses import asdict
from typing import Any

from mixcal.analysis.prediction import Prediction
from mixcal.analysis.unifac import TYPICAL_ERROR
from mixcal.report.table import Column, Table, rows_from
from mixcal.report.tables.fits import column_table, stationary_table


def prediction_tables(found: Prediction) -> list[Table]:
    data = found.data
    names = " + ".join(f"{c.name} ({c.CAS})" if c.CAS else c.name for c in data.components)
    title = f"H^E of {names} at {data.state()}. Not measured: {found.method}"
    table = column_table(title, {"x": data.x[:, :-1], "HE_J_mol": data.value})
    if data.u_value is not None:
        error = Column("typical_error_J_mol", digits=".0f")
        rows = [{**row, error.key: u} for row, u in zip(table.rows, data.u_value, strict=True)]
        table = Table(title, [*table.columns, error], rows, [TYPICAL_ERROR])
    tables = [table]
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
        "points": rows_from(x=data.x, HE_J_mol=data.value, typical_error_J_mol=data.u_value),
    }
