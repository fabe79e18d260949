"""Fitting as the commands do it: liquids are looked up, and a ternary's binaries fitted first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from mixcal.analysis.flory import for_flory
from mixcal.analysis.groups import Group, isobars, isotherms
from mixcal.components import require
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit, fit
from mixthermo.fitting.binaries import covers
from mixthermo.fitting.fitter import default_model
from mixthermo.fitting.result import temperatures
from mixthermo.models import model_named
from mixthermo.models.flory import Flory
from mixthermo.models.pairwise import Pairwise
from mixthermo.models.ternary import is_binary_of
from mixthermo.volumetric.curves import VolumeCurve, curves_at
from mixthermo.volumetric.pure import PureState


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asked for. The fields are those of `mixthermo.fit`, and these."""

    model: str | None = None
    terms: int | None = None
    T_degree: int = 0
    alpha: float | None = 0.3
    weighted: bool = False
    missing_terms: int = 0
    binaries: Sequence[Group | Fit | VolumeCurve] = ()
    """Data, which are fitted when a ternary needs them; finished fits; or published curves."""
    binary_model: str | None = None
    binary_terms: int | None = None
    pure: Sequence[PureState] = ()
    """The user's table of pure liquids, for flory and pfp."""


def fit_group(group: Group, request: Request) -> Fit:
    """Like `fit_data`, with the file named in any message."""
    try:
        return fit_data(group.data, request)
    except InputError as error:
        raise InputError(f"{group.place()}: {error}") from None


def fit_data(data: Dataset, request: Request) -> Fit:
    kind = model_named(request.model or default_model(data))
    kind.check_applies(data.property, len(data.components))
    binaries: list[Fit] = []
    notes: list[str] = []
    published = [given for given in request.binaries if isinstance(given, VolumeCurve)]
    if len(data.components) > 2:
        data = _with_properties(data)
        binaries = fitted_binaries(data, replace(request, model=kind.name))
    elif issubclass(kind, Flory):
        data, notes = for_flory(data, request.pure)
    elif kind.needs:
        data = _with_properties(data, *kind.needs)
    found = fit(
        data,
        kind.name,
        terms=request.terms,
        T_degree=request.T_degree,
        alpha=request.alpha,
        binaries=[*binaries, *curves_at(data, published)],
        missing_terms=request.missing_terms,
        weighted=request.weighted,
    )
    inherited = [
        f"{binary.data.title()}: {warning}" for binary in binaries for warning in binary.warnings
    ]
    return replace(found, warnings=(*found.warnings, *notes, *inherited))


def fitted_binaries(mixture: Dataset, request: Request) -> list[Fit]:
    """A fit of each binary that was given for this mixture's liquids, property and state."""
    if issubclass(model_named(request.model or default_model(mixture)), Pairwise):
        if request.binary_model or request.binary_terms:
            raise InputError(f"{request.model} fits the binaries with {request.model} itself")
        own = Request(model=request.model, alpha=request.alpha, T_degree=request.T_degree)
    else:
        own = Request(model=request.binary_model, terms=request.binary_terms, pure=request.pure)
    fits = [_identified(given) for given in request.binaries if isinstance(given, Fit)]
    groups = [
        Group(given.file, _with_properties(given.data))
        for given in request.binaries
        if isinstance(given, Group) and given.data.property == mixture.property
    ]
    found = []
    for pair in combinations(mixture.components, 2):
        saved = [f for f in fits if is_binary_of(f.model.components, *pair)]
        measured = [g for g in groups if is_binary_of(g.data.components, *pair)]
        parts = isobars(measured) if temperatures(mixture) > 1 else isotherms(measured)
        usable = [f for f in saved if covers(f.data, mixture.T_K, mixture.p_kPa)] + [
            fit_group(part, own) for part in parts if covers(part.data, mixture.T_K, mixture.p_kPa)
        ]
        if (saved or measured) and not usable and not request.missing_terms:
            raise InputError(
                f"{pair[0].name} + {pair[1].name} is given only at another temperature or pressure"
            )
        found += usable
    return found


def _with_properties(data: Dataset, *needs: str) -> Dataset:
    """With CAS numbers too, so that a liquid is known under any of its names."""
    T_K = round(float(data.T_K.mean()), 6)
    return replace(data, components=tuple(require(c, *needs, T_K=T_K) for c in data.components))


def _identified(saved: Fit) -> Fit:
    model = replace(saved.model, components=tuple(map(require, saved.model.components)))
    return replace(saved, curve=replace(saved.curve, model=model))
