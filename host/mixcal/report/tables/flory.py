"""Tables of pure liquids, and of Flory and Prigogine-Flory-Patterson theory."""

from collections.abc import Sequence

import numpy as np

from mixcal.analysis.flory import Deviation, FloryBinary
from mixcal.analysis.volume_curves import pfp_where_known
from mixcal.formats.tables.compositions import with_identities
from mixcal.report.table import Row, Table, rows_from
from mixcal.report.tables.volumes import fields_of, keyed_table
from mixthermo.arrays import Floats
from mixthermo.dataset import Dataset
from mixthermo.fitting import Fit
from mixthermo.properties import EXCESS_VOLUME
from mixthermo.volumetric import flory
from mixthermo.volumetric.derived import pfp_contributions
from mixthermo.volumetric.pure import PureState, pure_properties

HEADLINE = ("VE_cm3_mol", "HE_J_mol", "CpE_J_K_mol", "Cp_J_K_mol", "Cv_J_K_mol", "gamma")
"""The predictions that are printed and plotted. JSON and CSV have more."""
_PURE = ("rho_g_cm3", "V_cm3_mol", "alpha_per_K", "kappaS_per_MPa", "kappaT_per_MPa", "Cp_J_K_mol")


def theory_tables(
    datasets: Sequence[Dataset], fits: Sequence[Fit], pure: Sequence[PureState]
) -> list[Table]:
    """The three contributions to V^E: of the pfp fits, or else wherever `pure` allows one."""
    states = pure_properties(pure)
    found = [fit for fit in fits if fit.model.name == "pfp"] or [
        fit
        for data in datasets
        if data.property == EXCESS_VOLUME.key and len(data.components) == 2
        for fit in pfp_where_known(with_identities(data, states), states)[0]
    ]
    used = [s for s in states if any(c.same_liquid(s) for f in found for c in f.data.components)]
    return [table for table in (characteristic_table(used), pfp_table(found)) if table.rows]


def pure_table(pure: Sequence[PureState]) -> Table:
    rows = [row for s in pure for row in rows_from(**_named(s), **fields_of(s, *_PURE))]
    return keyed_table("pure", "Pure liquids", rows)


def characteristic_table(pure: Sequence[PureState]) -> Table:
    """Flory's parameters of each row that has V, alpha and kappaT."""
    rows = []
    for state in filter(PureState.suits_flory, pure):
        found = state.characteristic()
        rows += rows_from(
            **_named(state),
            reduced_V=flory.state(found, state.T_K, state.p_kPa / 1000).reduced_V,
            reduced_T=state.T_K / found.Tstar_K,
            **fields_of(found, "Vstar_cm3_mol", "Pstar_MPa", "Tstar_K"),
        )
    return keyed_table("flory", "Flory's reduced and characteristic parameters", rows)


def pfp_table(fits: Sequence[Fit], x1: Floats | Sequence[float] = (0.5,)) -> Table:
    """X12 of each fit of the pfp model, and the three contributions to V^E at each x1."""
    rows = []
    for found in fits:
        parts = pfp_contributions(found, x1)
        rows += rows_from(
            system=found.data.title(),
            T_K=found.T_K,
            X12_J_cm3=found.parameters["X12"],
            u_X12_J_cm3=found.standard_errors["X12"],
            s_cm3_mol=found.s,
            x1=np.asarray(x1),
            VE_cm3_mol=parts.VE_cm3_mol,
            **fields_of(parts),
        )
    return keyed_table("pfp", "Prigogine-Flory-Patterson theory", rows)


def interaction_table(binary: FloryBinary) -> Table:
    """X12, and what it was fitted to."""
    row: Row = {"X12_J_cm3": binary.X12_J_cm3}
    if found := binary.fit:
        row = {**row, "u_X12_J_cm3": found.standard_errors["X12"]}
        row |= {"fitted_to": found.data.property, "fitted_at_K": found.T_K, "s": found.s}
    names = " + ".join(liquid.name for liquid in binary.liquids)
    return keyed_table("", f"{names}, {binary.mode} parameters", [row])


def prediction_table(predicted: dict[str, Floats], shown: Sequence[str] = ()) -> Table:
    """From what `FloryBinary.predict` returns."""
    return keyed_table("points", "Flory theory", rows_from(**predicted), shown)


def deviation_tables(deviations: Sequence[Deviation]) -> list[Table]:
    """Measured against calculated at each point, and the mean deviation of each property."""
    rows = [row for each in deviations for row in rows_from(**each._asdict())]
    summary = []
    for key in dict.fromkeys(each.property for each in deviations):
        percent = (each.deviation_percent for each in deviations if each.property == key)
        if sizes := [abs(value) for value in percent if value is not None]:
            extent = {"mean_percent": float(np.mean(sizes)), "largest_percent": max(sizes)}
            summary.append({"property": key, "points": len(sizes), **extent})
    return [
        keyed_table("deviations", "Measured against calculated", rows),
        keyed_table("summary", "Size of the deviations", summary),
    ]


def _named(state: PureState) -> Row:
    return {"component": state.name, "T_K": state.T_K, "p_kPa": state.p_kPa}
