"""Tables of pure liquids, and of Flory and Prigogine-Flory-Patterson theory."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from mixcal.formats.tables.pure import MixtureTable
from mixcal.report.volumetric.listing import Listing, Row, fields_of, rows_from
from mixthermo.arrays import Floats
from mixthermo.dataset import Dataset
from mixthermo.fitting import Fit, fit
from mixthermo.volumetric import flory
from mixthermo.volumetric.derived import pfp_contributions
from mixthermo.volumetric.prediction import FloryPrediction, with_flory_liquids
from mixthermo.volumetric.pure import PureState

Predictor = Callable[[Floats, float, float], FloryPrediction]
"""From x1, T in K and p in MPa."""

_PURE = ("rho_g_cm3", "V_cm3_mol", "alpha_per_K", "kappaS_per_MPa", "kappaT_per_MPa", "Cp_J_K_mol")


def pure_listing(pure: Sequence[PureState]) -> Listing:
    rows = [row for s in pure for row in rows_from(**_named(s), **fields_of(s, *_PURE))]
    return Listing("pure", "Pure liquids", rows)


def characteristic_listing(pure: Sequence[PureState]) -> Listing:
    rows = []
    for state in filter(PureState.suits_flory, pure):
        found = state.characteristic()
        rows += rows_from(
            **_named(state),
            reduced_V=flory.state(found, state.T_K, state.p_kPa / 1000).reduced_V,
            reduced_T=state.T_K / found.Tstar_K,
            **fields_of(found, "Vstar_cm3_mol", "Pstar_MPa", "Tstar_K"),
        )
    return Listing("flory", "Flory's reduced and characteristic parameters", rows)


def pfp_fits(volumes: Dataset, pure: Sequence[PureState]) -> list[Fit]:
    return [fit(with_flory_liquids(isotherm, pure), "pfp") for isotherm in volumes.isotherms()]


def pfp_listing(fits: Sequence[Fit], x1: Floats) -> Listing:
    rows = []
    for found in fits:
        parts = pfp_contributions(found, x1)
        rows += rows_from(
            system=found.data.title(),
            T_K=found.T_K,
            X12_J_cm3=found.parameters["X12"],
            u_X12_J_cm3=found.standard_errors["X12"],
            s_cm3_mol=found.s,
            x1=x1,
            VE_cm3_mol=parts.VE_cm3_mol,
            **fields_of(parts),
        )
    return Listing("pfp", "Prigogine-Flory-Patterson theory", rows)


def prediction_rows(predict: Predictor, x1: Floats, T_K: float, p_MPa: Floats) -> list[Row]:
    return [
        row
        for p in p_MPa.tolist()
        for row in rows_from(T_K=T_K, p_MPa=p, x1=x1, **fields_of(predict(x1, T_K, p)))
    ]


def rows_at(predict: Predictor, measured: MixtureTable) -> list[Row]:
    """The prediction for each row of a table of measurements."""
    by_state = defaultdict(list)
    for index, state in enumerate(zip(measured.T_K.tolist(), measured.p_kPa.tolist(), strict=True)):
        by_state[state].append(index)
    found: dict[int, Row] = {}
    for (T_K, p_kPa), indices in by_state.items():
        rows = prediction_rows(predict, measured.x[indices, 0], T_K, np.array([p_kPa / 1000]))
        found.update(zip(indices, rows, strict=True))
    return [found[index] for index in sorted(found)]


def deviation_listings(predicted: Sequence[Row], measured: MixtureTable) -> list[Listing]:
    """100 (measured - calculated)/measured at each point, and its mean size for each property."""
    rows, summary = [], []
    for key, values in measured.values.items():
        pairs = zip(predicted, values.tolist(), strict=True)
        own = [_deviation(row, key, value) for row, value in pairs if key in row and value == value]
        sizes = [abs(row["deviation_percent"]) for row in own if "deviation_percent" in row]
        rows += own
        if sizes:
            extent = {"mean_percent": float(np.mean(sizes)), "largest_percent": max(sizes)}
            summary.append({"property": key, "points": len(sizes), **extent})
    return [
        Listing("deviations", "Measured against calculated", rows),
        Listing("summary", "Size of the deviations", summary),
    ]


def _deviation(predicted: Row, key: str, value: float) -> Row:
    row = {name: predicted[name] for name in ("T_K", "p_MPa", "x1")}
    row |= {"property": key, "measured": value, "calculated": predicted[key]}
    # A pure liquid's excess is 0, of which there is no percentage.
    if abs(value) > 1e-100:
        row["deviation_percent"] = 100 * (value - predicted[key]) / value
    return row


def _named(state: PureState) -> Row:
    return {"component": state.name, "T_K": state.T_K, "p_kPa": state.p_kPa}
