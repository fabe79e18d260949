"""The one way to fit H^E and V^E: liquids are looked up, and a ternary's binaries fitted first."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from mixcal.analysis.flory import for_flory
from mixcal.analysis.groups import Group, check_counted_once, isobars, isotherms, pooled
from mixcal.analysis.vle import series_of
from mixcal.components import require
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError, placed
from mixthermo.fitting import Fit, fit
from mixthermo.fitting.binaries import covers
from mixthermo.fitting.fitter import default_model, is_best, kind_for
from mixthermo.fitting.pooling import with_agreement
from mixthermo.fitting.result import fitted_rows
from mixthermo.models import BEST, MODELS
from mixthermo.models.flory import Flory
from mixthermo.models.pairwise import Pairwise
from mixthermo.models.ternary import is_binary_of
from mixthermo.notices import Notice, merged, prefixed
from mixthermo.vle.data import VleSet
from mixthermo.vle.regression import fit_with_vle, gibbs_model
from mixthermo.volumetric.curves import VolumeCurve, curves_at
from mixthermo.volumetric.pure import PureState

Binary = Group | Fit | VolumeCurve
"""Data, which are fitted when a ternary needs them; a finished fit; or a published curve."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asked for. The fields are those of `mixthermo.fit`, and these."""

    model: str | None = None
    terms: int | None = None
    T_degree: int | None = None
    """With a degree, `fit_all` joins the temperatures of a mixture; None keeps them apart."""
    alpha: float | None = 0.3
    weighted: bool = False
    pool: bool = False
    """Join the runs of a mixture at one state, and test whether they agree."""
    missing_terms: int = 0
    binaries: Sequence[Binary] = ()
    binary_model: str | None = None
    binary_terms: int | None = None
    pure: Sequence[PureState] = ()
    """The user's table of pure liquids, for flory and pfp."""
    vle: Sequence[VleSet] = ()
    """To fit together with a binary's H^E. The model is then nrtl, and the degree 1, by default."""
    u_HE_J_mol: float | None = None
    u_p_percent: float | None = None

    def __post_init__(self) -> None:
        if self.vle:
            object.__setattr__(self, "model", self.model or "nrtl")
            object.__setattr__(self, "T_degree", 1 if self.T_degree is None else self.T_degree)
        elif (self.u_HE_J_mol, self.u_p_percent) != (None, None):
            raise InputError(
                "`u_HE_J_mol` and `u_p_percent` weigh H^E against `vle`; give that too"
            )


@dataclass(frozen=True, eq=False)
class Fitted:
    """The fits of some files' data, each beside the group that it was made from."""

    groups: list[Group]
    fits: list[Fit]
    skipped: list[Notice]
    """The notices of the files, and of isotherms that were not fitted."""

    def notices(self) -> Iterator[Notice]:
        """What was skipped, and each fit's notices, which name their place if there are several."""
        yield from self.skipped
        for group, found in zip(self.groups, self.fits, strict=True):
            own = [notice for notice in found.notices if notice not in found.data.notices]
            yield from prefixed(group.place(), own) if len(self.fits) > 1 else own


@dataclass(frozen=True, eq=False)
class Comparison:
    """Every model that applies to one group, ranked."""

    group: Group
    fits: list[Fit]
    """By rising leave-one-out error; those that have none follow, by rising s."""
    left_out: dict[str, str]
    """The reason, for each model that is not among the fits."""

    @property
    def ranked_by(self) -> str:
        return "s" if self.fits[0].leave_one_out is None else "leave_one_out"

    def notices(self) -> tuple[Notice, ...]:
        """The fits' doubts. What holds for every model is said once."""
        common = [n for n in self.fits[0].doubts if all(n in f.doubts for f in self.fits)]
        own = [prefixed(f.model.name, (n for n in f.doubts if n not in common)) for f in self.fits]
        if self.ranked_by == "s":
            why = "with no leave-one-out errors the models are ranked by s, which favours size"
            common.append(Notice("ranked-by-s", why))
        return merged((n for n in common if n not in self.group.data.notices), *own)


def fit_all(groups: Sequence[Group], request: Request) -> Fitted:
    """A fit of each isotherm, or with a degree in T, of each mixture at each pressure."""
    parts = grouped(groups, request)
    kept, skipped = (parts, []) if request.terms else _worth_fitting(parts)
    return Fitted(kept, [fit_group(g, request) for g in kept], _of_files(groups) + skipped)


def grouped(groups: Sequence[Group], request: Request) -> list[Group]:
    """The points of each fit that the request makes."""
    if request.pool:
        return pooled(groups, across_T=request.T_degree is not None)
    return isotherms(groups) if request.T_degree is None else isobars(groups)


def compare_all(groups: Sequence[Group], request: Request) -> tuple[list[Comparison], list[Notice]]:
    """The ranking of the models for each isotherm, and which isotherms were skipped."""
    kept, skipped = _worth_fitting(isotherms(groups))
    return [compare_models(group, request) for group in kept], _of_files(groups) + skipped


def compare_models(group: Group, request: Request) -> Comparison:
    """Fit every model that applies to all the group's points, and rank them."""
    fits, left_out = [], {}
    for name, kind in MODELS.items():
        own = replace(request, model=name)
        if "binaries" not in kind.takes:
            own = replace(own, binary_model=None, binary_terms=None, missing_terms=0)
        try:
            fits.append(fit_data(group.data, own))
        except InputError as error:
            left_out[name] = str(error)
    if not fits:
        raise InputError(f"{group.place()}: {left_out[default_model(group.data)]}")
    fits.sort(key=lambda f: (math.inf if f.leave_one_out is None else f.leave_one_out, f.s))
    return Comparison(group, fits, left_out)


def fit_group(group: Group, request: Request) -> Fit:
    """Like `fit_runs`, with the file named in any message."""
    with placed(group.place()):
        return fit_runs(group, request)


def fit_runs(group: Group, request: Request) -> Fit:
    """One fit of a group's points; if they are pooled, with the verdict on their agreement."""
    if group.runs is None:
        return fit_data(group.data, request)
    check_counted_once(group)
    found = fit_data(group.data, request)
    return found if found.predicted else with_agreement(found, group.runs)


def fit_data(data: Dataset, request: Request) -> Fit:
    """One fit of all the points of `data`."""
    if request.vle:
        return _fit_with_vle(data, request)
    kind = kind_for(request.model, data)
    kind.check_applies(data.property, len(data.components))
    binaries: list[Fit] = []
    borrowed: list[Notice] = []
    published = [given for given in request.binaries if isinstance(given, VolumeCurve)]
    if len(data.components) > 2:
        data = _with_properties(data)
        binaries = fitted_binaries(data, request)
    elif issubclass(kind, Flory):
        data, borrowed = for_flory(data, request.pure)
    elif kind.needs:
        data = _with_properties(data, *kind.needs)
    found = fit(
        data,
        request.model,
        terms=request.terms,
        T_degree=request.T_degree or 0,
        alpha=request.alpha,
        binaries=[*binaries, *curves_at(data, published)],
        missing_terms=request.missing_terms,
        weighted=request.weighted,
    )
    return found.with_notices(*borrowed, *binaries_notices(binaries))


def binaries_notices(binaries: Iterable[Fit]) -> list[Notice]:
    """The doubts about binaries, as doubts about what is built on them."""
    return [n for each in binaries for n in prefixed(each.data.title(), each.doubts)]


def fitted_binaries(mixture: Dataset, request: Request) -> list[Fit]:
    """A fit of each binary that was given for this mixture's liquids, property and state."""
    if issubclass(kind_for(request.model, mixture), Pairwise):
        if request.binary_model or request.binary_terms:
            raise InputError(f"{request.model} fits the binaries with {request.model} itself")
        own = Request(model=request.model, alpha=request.alpha, T_degree=request.T_degree)
    else:
        chooses = is_best(request.model) and not request.binary_terms
        model = request.binary_model or (BEST if chooses else None)
        own = Request(model=model, terms=request.binary_terms, pure=request.pure)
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
        parts = isobars(measured) if mixture.temperatures() > 1 else isotherms(measured)
        usable = [f for f in saved if covers(f.data, mixture.T_K, mixture.p_kPa)] + [
            fit_group(part, own) for part in parts if covers(part.data, mixture.T_K, mixture.p_kPa)
        ]
        if (saved or measured) and not usable and not request.missing_terms:
            raise InputError(
                f"{pair[0].name} + {pair[1].name} is given only at another temperature or pressure"
            )
        found += usable
    return found


def _fit_with_vle(data: Dataset, request: Request) -> Fit:
    kind = gibbs_model(str(request.model))
    kind.check_applies(data.property, len(data.components))
    if len(data.components) != 2 or request.terms or request.pool:
        raise InputError("`vle` is fitted with a binary's H^E, and takes no `terms` or `pool`")
    data = _with_properties(data, *kind.needs, *kind.gibbs_needs)
    series, left_out = series_of(data.components, request.vle)
    return fit_with_vle(
        data,
        series,
        kind.name,
        T_degree=request.T_degree or 0,
        alpha=request.alpha,
        weighted=request.weighted,
        u_HE_J_mol=request.u_HE_J_mol,
        u_p_percent=request.u_p_percent,
    ).with_notices(*left_out)


def _of_files(groups: Sequence[Group]) -> list[Notice]:
    return [notice for group in groups for notice in group.notices]


def _worth_fitting(groups: Sequence[Group]) -> tuple[list[Group], list[Notice]]:
    """Archives hold stray points at other temperatures, which must not stop the rest."""
    kept = [g for g in groups if len(g.data.components) > 1 and fitted_rows(g.data).sum() > 1]
    if not kept:
        return list(groups), []
    why = "skipped, with under two mixture points"
    return kept, [Notice("not-fitted", f"{g.place()}: {why}") for g in groups if g not in kept]


def _with_properties(data: Dataset, *needs: str) -> Dataset:
    """With CAS numbers too, so that a liquid is known under any of its names."""
    T_K = round(float(data.T_K.mean()), 6)
    return replace(data, components=tuple(require(c, *needs, T_K=T_K) for c in data.components))


def _identified(saved: Fit) -> Fit:
    model = replace(saved.model, components=tuple(map(require, saved.model.components)))
    return replace(saved, curve=replace(saved.curve, model=model))
