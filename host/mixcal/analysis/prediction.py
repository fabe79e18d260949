"""H^E without measuring the mixture, and phase equilibrium from H^E.

`thermo` takes seconds to load, so it is imported on use.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixcal.analysis.evaluation import check_temperature, compositions
from mixcal.analysis.fitting import Binary, Request, binaries_notices, fit_group, fitted_binaries
from mixcal.analysis.groups import Group, isobars
from mixcal.components import resolve
from mixthermo.arrays import Floats
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.equilibrium import CAVEAT, BubblePoints, bubble_points
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.fitting.binaries import combine, matching
from mixthermo.models import MODELS, model_named
from mixthermo.models.pairwise import Pairwise
from mixthermo.notices import ESTIMATE, Notice
from mixthermo.surface import StationaryPoint, Surface, stationary_points

UNIFAC = "modified UNIFAC (Dortmund)"


@dataclass(frozen=True, eq=False)
class Prediction:
    """H^E of a mixture that was not measured."""

    data: Dataset
    """At the compositions that were asked for, and marked as an estimate."""
    enthalpy: Surface
    """At any composition."""
    method: str
    doubts: Sequence[Notice]

    def stationary_points(self) -> list[StationaryPoint]:
        return stationary_points(self.enthalpy) if len(self.data.components) == 3 else []


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A binary's bubble points at one temperature."""

    fit: Fit
    T_K: float
    vapour_pressures_kPa: Floats
    pressures_given: bool
    points: BubblePoints
    """At the compositions that were asked for."""
    curve: BubblePoints
    """On a fine grid."""
    notices: Sequence[Notice]


def predict_by_unifac(names: Sequence[str], T_K: float, x: Sequence[str] | None) -> Prediction:
    """H^E from the liquids' names alone."""
    blank = _blank(names, T_K, x)
    return _predicted(
        blank, lambda x: unifac_enthalpy(blank.components, x, T_K), f"estimate by {UNIFAC}", []
    )


def predict_from_binaries(
    names: Sequence[str],
    binaries: Sequence[Binary],
    model: str,
    T_K: float,
    x: Sequence[str] | None,
) -> Prediction:
    """H^E of three or more liquids, by a model that has no parameter beyond its binaries'."""
    kind = model_named(model)
    if not issubclass(kind, Pairwise):
        able = ", ".join(name for name, other in MODELS.items() if issubclass(other, Pairwise))
        raise InputError(f"{kind.name} cannot predict from binaries; use one of {able}")
    blank = _blank(names, T_K, x)
    fits = fitted_binaries(blank, Request(model=kind.name, binaries=binaries))
    own = list(matching(fits, blank.components, blank.property, blank.T_K))
    curve = combine(own, blank.components, kind.name)
    method = f"predicted from the binaries by {kind.name}"
    return _predicted(blank, lambda x: curve(x, T_K), method, binaries_notices(fits))


def predict_equilibrium(
    source: Sequence[Binary],
    at_T_K: float | None,
    vapour_pressures_kPa: Sequence[float] | None,
    x: Sequence[str] | None,
) -> Equilibrium:
    """P-x-y of one binary, from its H^E or its saved fit, by Liebermann-Fried."""
    check_temperature(at_T_K)
    if not all(0 < p < math.inf for p in vapour_pressures_kPa or ()):
        raise InputError("`vapour_pressures_kPa` takes two numbers above 0")
    fit = _binary_fit(source)
    T_K, liquids = at_T_K or fit.T_K, fit.model.components
    pure_kPa = np.array(vapour_pressures_kPa or [vapour_pressure_kPa(c, T_K) for c in liquids])
    points, curve = (
        bubble_points(fit.curve, fit.states(where, T_K), pure_kPa)
        for where in (compositions(x, 2), np.linspace(0, 1, 401))
    )
    notices = [Notice("from-enthalpy-alone", CAVEAT), *fit.doubts]
    if curve.splits():
        split = "the model splits this mixture into two liquids; the curves ignore that"
        notices.append(Notice("two-phase", split))
    return Equilibrium(fit, T_K, pure_kPa, bool(vapour_pressures_kPa), points, curve, notices)


def _binary_fit(source: Sequence[Binary]) -> Fit:
    if fits := [each for each in source if isinstance(each, Fit)]:
        if [(f.model.name, len(f.data.components)) for f in fits] != [("liebermann-fried", 2)]:
            raise InputError("this needs one liebermann-fried fit of a binary")
        return fits[0]
    groups = isobars([g for g in source if isinstance(g, Group) and g.data.property == "HE_J_mol"])
    if [len(group.data.components) for group in groups] != [2]:
        raise InputError("this needs H^E of one binary; choose with `dataset` or `p_kPa`")
    return fit_group(groups[0], Request(model="liebermann-fried"))


def _blank(names: Sequence[str], T_K: float, x: Sequence[str] | None) -> Dataset:
    """The points to predict, with no values yet."""
    check_temperature(T_K)
    if len(names) < 2:
        raise InputError("name at least two liquids")
    liquids = tuple(resolve(name, T_K) for name in names)
    for index, liquid in enumerate(liquids):
        if any(map(liquid.same_liquid, liquids[:index])):
            raise InputError(f"{liquid.name} is named twice")
    points = compositions(x, len(liquids))
    return Dataset(liquids, "HE_J_mol", points, np.zeros(len(points)), np.full(len(points), T_K))


def _predicted(blank: Dataset, enthalpy: Surface, method: str, doubts: list[Notice]) -> Prediction:
    source = f"not measured: {method}"
    data = replace(blank, value=enthalpy(blank.x), source=source)
    return Prediction(data.with_notices(Notice(ESTIMATE, source)), enthalpy, method, doubts)


def unifac_enthalpy(liquids: Sequence[Component], x: Floats, T_K: float) -> Floats:
    """An estimate of H^E in J/mol at each row of `x`."""
    from thermo import unifac

    groups = [_groups(liquid) for liquid in liquids]
    interactions = unifac.DOUFIP2016
    # thermo takes a missing pair of groups to be ideal, which would be a wrong answer in silence.
    main = {(g := unifac.DOUFSG[n]).main_group_id: g.main_group for own in groups for n in own}
    for first in main:
        for second in main:
            if first != second and second not in interactions.get(first, {}):
                raise InputError(
                    f"{UNIFAC} has no parameters for the groups {main[first]} and {main[second]}"
                )
    model = unifac.UNIFAC.from_subgroups(
        T_K, x[0].tolist(), groups, unifac.DOUFSG, interactions, version=1
    )
    return np.array([model.to_T_xs(T_K, row).HE() if max(row) < 1 else 0.0 for row in x.tolist()])


def vapour_pressure_kPa(liquid: Component, T_K: float) -> float:
    from thermo import Chemical

    hint = "give both with `vapour_pressures_kPa`"
    try:
        known = Chemical(_cas(liquid))
    except ValueError:
        raise InputError(f"no vapour pressure is known for {liquid.name!r}; {hint}") from None
    if known.Tc and known.Tc <= T_K:
        raise InputError(f"{T_K:g} K is above the critical point of {liquid.name}")
    if not (pressure_Pa := known.VaporPressure(T_K)):
        raise InputError(f"no vapour pressure is known for {liquid.name!r} at {T_K:g} K; {hint}")
    return float(pressure_Pa) / 1000


def _groups(liquid: Component) -> dict[int, int]:
    from thermo.unifac import UNIFAC_group_assignment_DDBST

    CAS = _cas(liquid)
    try:
        groups = UNIFAC_group_assignment_DDBST(CAS, "MODIFIED_UNIFAC")
    except ValueError:
        groups = {}
    if not groups:
        raise InputError(f"{UNIFAC} has no groups for {liquid.name} ({CAS})")
    return dict(groups)


def _cas(liquid: Component) -> str:
    if not liquid.CAS:
        raise InputError(f"{liquid.name!r} is unknown; check the spelling, or use its CAS number")
    return liquid.CAS
