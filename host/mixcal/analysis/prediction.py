"""H^E without measuring the mixture: from names alone, or from the binaries."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixcal.analysis.evaluation import check_temperature, compositions
from mixcal.analysis.fitting import Binary, Request, binaries_notices, fitted_binaries
from mixcal.analysis.unifac import UNIFAC, typical_error_J_mol, unifac_doubts, unifac_enthalpy
from mixcal.components import resolve
from mixcal.components.lookup import checked
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting.binaries import combine, matching
from mixthermo.models import MODELS, model_named
from mixthermo.models.pairwise import Pairwise
from mixthermo.notices import ESTIMATE, Notice
from mixthermo.surface import StationaryPoint, Surface, stationary_points


@dataclass(frozen=True, eq=False)
class Prediction:
    """H^E of a mixture that was not measured."""

    data: Dataset
    """At the compositions that were asked for, and marked as an estimate."""
    enthalpy: Surface
    """At any composition."""
    method: str
    doubts: Sequence[Notice]
    typical_error: Surface | None = None
    """In J/mol, where the method has been tried against measurements."""

    def stationary_points(self) -> list[StationaryPoint]:
        return stationary_points(self.enthalpy) if len(self.data.components) == 3 else []


def predict_by_unifac(names: Sequence[str], T_K: float, x: Sequence[str] | None) -> Prediction:
    """H^E from the liquids' names alone."""
    blank = _blank(names, T_K, x)
    enthalpy = partial(unifac_enthalpy, blank.components, T_K=T_K)
    error = partial(typical_error_J_mol, blank.components, T_K=T_K)
    doubts = list(unifac_doubts(blank.components, T_K))
    found = _predicted(blank, enthalpy, f"estimate by {UNIFAC}", doubts)
    return replace(found, data=replace(found.data, u_value=error(blank.x)), typical_error=error)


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
    blank = Dataset(liquids, "HE_J_mol", points, np.zeros(len(points)), np.full(len(points), T_K))
    loose = (checked(Component(name), everywhere=True)[1] for name in names)
    return blank.with_notices(*(notice for notices in loose for notice in notices))


def _predicted(blank: Dataset, enthalpy: Surface, method: str, doubts: list[Notice]) -> Prediction:
    source = f"not measured: {method}"
    data = replace(blank, value=enthalpy(blank.x), source=source)
    return Prediction(data.with_notices(Notice(ESTIMATE, source)), enthalpy, method, doubts)
