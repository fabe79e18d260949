"""Cibulka's equation for each isotherm of a ternary's V^E."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from mixcal.report.volumetric.listing import Listing, rows_from
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit, fit
from mixthermo.models import Curve
from mixthermo.models.ternary import is_binary_of
from mixthermo.surface import stationary_points
from mixthermo.volumetric.curves import VolumeCurve, curves_at
from mixthermo.volumetric.derived import ternary_term
from mixthermo.volumetric.pure import state_label, state_of

_TERMS = 3
_MISSING_TERMS = 3


def cibulka_fits(volumes: Dataset, curves: Sequence[VolumeCurve]) -> list[Fit]:
    """A binary that is not among `curves` is fitted together with the ternary term."""
    return [_cibulka(isotherm, curves_at(isotherm, curves)) for isotherm in volumes.isotherms()]


def _cibulka(isotherm: Dataset, binaries: Sequence[Curve]) -> Fit:
    try:
        found = fit(
            isotherm, "cibulka", terms=_TERMS, binaries=binaries, missing_terms=_MISSING_TERMS
        )
    except InputError as error:
        raise InputError(f"at {state_label(*state_of(isotherm))}: {error}") from None
    missing = [
        f"{first.name} + {second.name} was not given, so {_MISSING_TERMS} terms of it are fitted "
        "together with the ternary's"
        for first, second in combinations(isotherm.components, 2)
        if not any(is_binary_of(curve.model.components, first, second) for curve in binaries)
    ]
    return replace(found, warnings=(*missing, *found.warnings))


def cibulka_listing(fits: Sequence[Fit]) -> Listing:
    rows = [
        row
        for found in fits
        for row in rows_from(
            **_state(found),
            parameter=list(found.parameters),
            value_cm3_mol=list(found.parameters.values()),
            standard_error_cm3_mol=list(found.standard_errors.values()),
            s_cm3_mol=found.s,
        )
    ]
    return Listing("cibulka", "Cibulka coefficients", rows)


def extremes_listing(fits: Sequence[Fit]) -> Listing:
    rows = [
        {**_state(found), "of": name, "kind": point.kind}
        | {"x1": point.x[0], "x2": point.x[1], "value_cm3_mol": point.value}
        for found in fits
        for name, surface in (("V^E", found), ("ternary term", ternary_term(found)))
        for point in stationary_points(surface)
    ]
    return Listing("extremes", "Interior extrema and saddle points", rows)


def _state(found: Fit) -> dict[str, object]:
    return {"system": found.data.title(), "T_K": found.T_K, "p_kPa": state_of(found.data)[1]}
