"""Tables of excess volumes, and of what follows from their curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mixcal.report.volumetric.listing import Listing, Row, fields_of, rows_from
from mixthermo.arrays import Floats
from mixthermo.dataset import Dataset
from mixthermo.volumetric.curves import VolumeCurve
from mixthermo.volumetric.derived import volume_properties
from mixthermo.volumetric.pure import PureState, state_label

CurveAt = tuple[VolumeCurve, float]
"""A curve, and a temperature at which to tabulate it."""

PARTIAL = ("VE_cm3_mol", "V1E_cm3_mol", "V2E_cm3_mol", "V1_cm3_mol", "V2_cm3_mol")
THERMAL = ("VE_cm3_mol", "dVE_dT_cm3_mol_K", "dHE_dp_J_mol_MPa", "alpha_per_K", "alphaE_per_K")


def fractions(x: Floats) -> dict[str, Floats]:
    """All the mole fractions but the last."""
    return {f"x{n}": column for n, column in enumerate(x.T[: max(x.shape[1] - 1, 1)], 1)}


def volume_rows(volumes: Dataset, densities: Dataset | None) -> list[Row]:
    return rows_from(
        system=volumes.title(),
        **fractions(volumes.x),
        T_K=volumes.T_K,
        p_kPa=volumes.p_kPa,
        rho_g_cm3=densities.value if densities else None,
        VE_cm3_mol=volumes.value,
        u_VE_cm3_mol=volumes.u_value,
    )


def coefficient_listing(curves: Sequence[VolumeCurve]) -> Listing:
    rows = []
    for source in curves:
        fit, parameters = source.fit, source.curve.parameters
        rows += rows_from(
            system=source.title(),
            T_K=None if source.follows_T else source.temperatures()[0],
            p_kPa=source.p_kPa,
            parameter=list(parameters),
            unit=[parameter.unit for parameter in source.curve.model.parameters()],
            value=list(parameters.values()),
            standard_error=list(fit.standard_errors.values()) if fit else None,
            s_cm3_mol=fit.s if fit else None,
        )
    return Listing("coefficients", "Redlich-Kister coefficients", rows)


def property_rows(
    curves: Sequence[CurveAt], x1: Floats, pure: Sequence[PureState], keys: Sequence[str]
) -> list[Row]:
    return [
        row
        for source, T_K in curves
        for row in rows_from(
            **_state(source, T_K),
            x1=x1,
            **fields_of(volume_properties(source, x1, T_K, pure), *keys),
        )
    ]


def limit_listing(curves: Sequence[CurveAt], pure: Sequence[PureState]) -> Listing:
    rows = []
    for source, T_K in curves:
        ends = volume_properties(source, [0.0, 1.0], T_K, pure)
        V = np.full((2, 2), np.nan)
        if ends.V1_cm3_mol is not None and ends.V2_cm3_mol is not None:
            V = np.array([ends.V1_cm3_mol, ends.V2_cm3_mol[::-1]])
        rows += rows_from(
            **_state(source, T_K),
            solute=[liquid.name for liquid in source.components],
            VE_inf_cm3_mol=[ends.V1E_cm3_mol[0], ends.V2E_cm3_mol[1]],
            u_VE_inf_cm3_mol=source.fit.infinite_dilution(T_K)[1] if source.fit else None,
            V_inf_cm3_mol=V[:, 0],
            V_pure_cm3_mol=V[:, 1],
        )
    return Listing("limits", "Partial molar volumes at infinite dilution", rows)


def gap_warnings(rows: Sequence[Row], key: str, columns: str, need: str) -> list[str]:
    """Say why `key` is missing from some rows."""
    lacking = list(dict.fromkeys((row["T_K"], row["p_kPa"]) for row in rows if key not in row))
    if not lacking:
        return []
    more = f" and at {len(lacking) - 1} more states" if lacking[1:] else ""
    return [f"no {columns} at {state_label(*lacking[0])}{more}: they need {need} (--pure FILE)"]


def _state(source: VolumeCurve, T_K: float) -> dict[str, Any]:
    return {"system": source.title(), "T_K": T_K, "p_kPa": source.p_kPa}
