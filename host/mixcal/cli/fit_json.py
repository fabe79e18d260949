"""A fit as `--json` prints it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from mixcal.cli.columns import as_rows
from mixthermo.fitting import Fit
from mixthermo.models.redlich_kister import in_thesis_convention
from mixthermo.surface import stationary_points

T_SLOPES = {"HE_J_mol": "CpE_J_K_mol", "VE_cm3_mol": "dVE_dT_cm3_mol_K"}


def summary(fit: Fit) -> dict[str, Any]:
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
    }


def described(fit: Fit, *, thesis: bool = False) -> dict[str, Any]:
    document = summary(fit) | {
        "covariance": fit.covariance,
        "weighted": fit.weighted,
        "f_tests": [asdict(test) for test in fit.f_tests],
        "points": as_rows(point_columns(fit)),
    }
    if thesis:
        document["thesis_parameters"] = thesis_parameters(fit)
    if len(fit.data.components) == 2:
        limits, errors = fit.infinite_dilution()
        document["infinite_dilution"] = {"values": limits, "standard_errors": errors}
    elif len(fit.data.components) == 3:
        document["stationary_points"] = [asdict(point) for point in stationary_points(fit)]
    return document


def point_columns(fit: Fit) -> dict[str, Any]:
    data = fit.data
    columns = {
        "x": data.x,
        "T_K": data.T_K,
        "measured": data.value,
        "calculated": fit.calculated,
        "residual": fit.residuals,
        "band": fit.band(data.x, data.T_K, data.p_kPa),
        "partial_molar": fit.partial_molar(data.x, data.T_K, data.p_kPa),
        "fitted": fit.used,
        "origin": np.full(len(data), "measured") if data.origin is None else data.origin,
    }
    if data.HE_23_J_mol is not None:
        columns["HE_1+23_J_mol"] = data.value - (1 - data.x[:, 0]) * data.HE_23_J_mol
    if not fit.isothermal:
        columns[T_SLOPES[data.property]] = fit.curve.dT(data.x, data.T_K, data.p_kPa)
    return columns


def thesis_parameters(fit: Fit) -> dict[str, float]:
    h = in_thesis_convention(fit.curve.values)
    return {f"h{number}": value for number, value in enumerate(h.tolist(), 1)}
