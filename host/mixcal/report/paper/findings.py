"""What a paper reports: the points by mixture, their fits, and the slopes by temperature."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mixcal.analysis.fitting import Binary, Request, fit_group
from mixcal.analysis.groups import Group, pooled
from mixcal.formats.options import in_order_of, with_CAS
from mixcal.report.subjects import Subject, at_same_points, lies_within
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.models import BEST
from mixthermo.models.ternary import is_binary_of
from mixthermo.notices import Notice
from mixthermo.properties import EXCESS
from mixthermo.volumetric.curves import VolumeCurve
from mixthermo.volumetric.relations import usual_degree

_LEAST_SPAN_K = 2.0
"""Over less, a slope would be mostly the error of the temperatures."""


@dataclass(frozen=True, eq=False)
class Isotherm:
    """The properties that one file gives at the same points of one state."""

    subject: Subject
    datasets: Sequence[Dataset]
    has_fit: frozenset[str] = frozenset()
    """The properties of which the file has a saved fit."""

    @property
    def data(self) -> Dataset:
        return self.datasets[0]

    def state(self) -> tuple[float, float]:
        data = self.data
        return 0.0 if data.p_kPa is None else float(data.p_kPa[0]), float(data.T_K.mean())


@dataclass(eq=False)
class System:
    """One binary or ternary, with its liquids in one order."""

    isotherms: list[Isotherm]

    @property
    def components(self) -> tuple[Component, ...]:
        return self.isotherms[0].data.components

    def groups(self, key: str, *, unfitted: bool = False) -> list[Group]:
        return [
            Group(each.subject.file, data)
            for each in self.isotherms
            for data in each.datasets
            if data.property == key and not (unfitted and key in each.has_fit)
        ]


@dataclass(eq=False)
class Findings:
    systems: list[System]
    """Binaries first."""
    fits: list[Fit] = field(default_factory=list)
    slopes: list[Fit] = field(default_factory=list)
    """A fit over all the temperatures of each binary that has several."""
    failures: list[Notice] = field(default_factory=list)

    def fits_of(self, key: str, size: int) -> list[Fit]:
        """Those of one property and number of components."""
        return [f for f in self.fits if (f.data.property, len(f.data.components)) == (key, size)]


def find(
    subjects: Sequence[Subject],
    request: Request,
    ternaries: Request,
    progress: Callable[[int, int], None],
) -> Findings:
    """Runs at one state are pooled. A ternary is built on the binaries' fits that are printed."""
    found = Findings(_systems(subjects), [fit for each in subjects for fit in each.fits])
    terms = request.terms or ternaries.binary_terms
    model = request.model or ternaries.binary_model or (None if terms else BEST)
    for done, system in enumerate(found.systems):
        progress(done, len(found.systems))
        for key in EXCESS:
            groups = pooled(system.groups(key, unfitted=True))
            if len(system.components) == 2:
                found.fits += _fitted(groups, replace(request, model=model, terms=terms), found)
                found.slopes += _slopes(system, key, found)
            else:
                own = found.fits_of(key, 2)
                others = [given for given in ternaries.binaries if not _is_among(given, own)]
                found.fits += _fitted(groups, replace(ternaries, binaries=[*own, *others]), found)
    titles = list(dict.fromkeys(fit.data.title() for fit in found.fits))
    found.fits.sort(
        key=lambda f: (len(f.data.components), titles.index(f.data.title()), f.p_kPa or 0, f.T_K)
    )
    return found


def _systems(subjects: Sequence[Subject]) -> list[System]:
    systems: list[System] = []
    for isotherm in (each for subject in subjects for each in _isotherms(subject)):
        for system in systems:
            if joining := _in_order(isotherm, system.components):
                system.isotherms.append(joining)
                break
        else:
            systems.append(System([isotherm]))
    for system in systems:
        system.isotherms.sort(key=Isotherm.state)
    return sorted(systems, key=lambda system: len(system.components))


def _isotherms(subject: Subject) -> Iterator[Isotherm]:
    for group in at_same_points(subject.reported):
        if len(group[0].components) not in (2, 3):
            continue
        for datasets in zip(*(data.isotherms() for data in group), strict=True):
            saved = (d.property for d in datasets for f in subject.fits if lies_within(d, f.data))
            yield Isotherm(subject, datasets, frozenset(saved))


def _in_order(isotherm: Isotherm, liquids: tuple[Component, ...]) -> Isotherm | None:
    """With these liquids, if they are its own. A ternary's order is part of how it was measured."""
    own = isotherm.data.components
    if len(own) == len(liquids) == 3:
        same = all(with_CAS(a).same_liquid(with_CAS(b)) for a, b in zip(own, liquids, strict=True))
        ordered = isotherm.datasets if same else []
    else:
        ordered = [found for data in isotherm.datasets if (found := in_order_of(data, liquids))]
    named = [replace(data, components=liquids) for data in ordered]
    return replace(isotherm, datasets=named) if named else None


def _fitted(groups: Sequence[Group], request: Request, found: Findings) -> Iterator[Fit]:
    for group in groups:
        several = group.runs is not None and len(set(group.runs)) > 1
        try:
            yield fit_group(group if several else replace(group, runs=None), request)
        except InputError as error:
            found.failures.append(Notice("not-fitted", f"no fit for {error}"))


def _slopes(system: System, key: str, found: Findings) -> Iterator[Fit]:
    split = any(
        fit.phase_boundaries and is_binary_of(fit.data.components, *system.components)
        for fit in found.fits_of(key, 2)
    )
    for group in pooled(system.groups(key), across_T=True):
        if np.ptp(group.data.T_K) < _LEAST_SPAN_K:
            continue
        lacks = "no slope by temperature for"
        if split or group.data.two_phase_x1:
            why = f"{lacks} {group.data.title()}: it has two phases"
            found.failures.append(Notice("no-slope", why))
            continue
        request = Request(model=BEST, T_degree=usual_degree(group.data.T_K))
        try:
            yield fit_group(replace(group, runs=None), request)
        except InputError as error:
            found.failures.append(Notice("no-slope", f"{lacks} {error}"))


def _is_among(given: Binary, fits: Sequence[Fit]) -> bool:
    liquids = given.components if isinstance(given, VolumeCurve) else given.data.components
    return len(liquids) == 2 and any(in_order_of(fit.data, liquids) for fit in fits)
