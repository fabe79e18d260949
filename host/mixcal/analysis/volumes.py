"""From densities to V^E, and from V^E to the curves that other properties follow from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mixcal.analysis.fitting import Request, fit_data
from mixcal.analysis.groups import Group, isobars
from mixcal.formats.options import ReadOptions
from mixcal.formats.read import Contents, chosen, read_file
from mixcal.formats.tables.compositions import with_identities
from mixcal.formats.tables.pure import MixtureTable, read_pure
from mixcal.formats.tables.quantities import TEMPERATURE
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError, placed
from mixthermo.fitting import Fit
from mixthermo.models.ternary import is_binary_of
from mixthermo.notices import Notice, prefixed
from mixthermo.properties import DENSITY, EXCESS, EXCESS_VOLUME
from mixthermo.volumetric import excess
from mixthermo.volumetric.curves import VolumeCurve, curves_at
from mixthermo.volumetric.derived import order_within
from mixthermo.volumetric.pure import (
    PureState,
    check_plausible,
    end_rows,
    find_state,
    state_label,
    state_of,
)
from mixthermo.volumetric.relations import Acoustic, compressibility, usual_degree

CurveAt = tuple[VolumeCurve, float]
"""A curve, and a temperature at which to tabulate it."""

VOLUMETRIC = (DENSITY.key, EXCESS_VOLUME.key)
_NO_MIXTURE = "it holds only pure liquids"
_CIBULKA_TERMS = 3
_MISSING_TERMS = 3


@dataclass(frozen=True)
class Measurements:
    """One mixture's V^E, with the densities and the pure liquids that its file holds."""

    volumes: Dataset
    densities: Dataset | None
    pure: list[PureState]

    notices: tuple[Notice, ...] = ()
    """Those of the file, and of turning its densities into V^E."""

    def paired_densities(self) -> np.ndarray | None:
        """The density at each point of `volumes`, if both were measured at the same points."""
        densities, volumes = self.densities, self.volumes
        if densities and all(
            np.array_equal(getattr(densities, name), getattr(volumes, name))
            for name in ("x", "T_K", "p_kPa")
        ):
            return densities.value
        return None


def excess_volumes(
    data: Dataset | str | PathLike[str],
    pure: Sequence[PureState] | str | PathLike[str] = (),
    *,
    u_rho_g_cm3: float | None = None,
    u_x1: float | None = None,
) -> Dataset:
    """Turn a mixture's densities into V^E, as `mixcal volumes` does.

    Molar masses are looked up. The densities of pure liquids never are: they come from the data's
    own pure rows, or else from `pure`.

    Args:
        data: A dataset of densities, or a file that holds those of one mixture.
        pure: A table of pure liquids, or what `read_pure` returned.
        u_rho_g_cm3: The standard uncertainty of every density, in place of the data's.
        u_x1: Likewise of x1, and of a ternary's x2.

    >>> from mixcal.examples import FOLDER
    >>> volumes = excess_volumes(FOLDER / "volumetric" / "dioxane+tce.csv", u_rho_g_cm3=5e-5)
    >>> volumes.property, len(volumes), round(float(volumes.value.min()), 2)
    ('VE_cm3_mol', 56, -0.4)
    """
    states = pure_states(pure)
    options = ReadOptions(pure=states)
    if isinstance(data, Dataset):
        contents = chosen(Contents(data.title(), [data]), options, DENSITY.key)
    else:
        contents = read_file(Path(data), options, DENSITY.key)
    with placed(contents.place):
        volumes = measurements(contents, states, u_rho_g_cm3, u_x1).volumes
    return volumes.with_notices(*contents.skipped)


def pure_states(pure: Sequence[PureState] | str | PathLike[str]) -> list[PureState]:
    """The rows of a table of pure liquids, which may have been read already."""
    return read_pure(Path(pure))[0] if isinstance(pure, str | PathLike) else list(pure)


def one_mixture(
    contents: Contents, pure: Sequence[PureState]
) -> tuple[dict[str, Dataset], list[PureState]]:
    """A file's one mixture, as a dataset for each property; and the file's own pure densities."""
    mixtures = [with_identities(d, pure) for d in contents.datasets if len(d.components) > 1]
    held = {data.property: data for data in mixtures}
    if not mixtures:
        raise InputError("it holds coefficients, and no points" if contents.curves else _NO_MIXTURE)
    if len(held) < len(mixtures) or len({data.title() for data in mixtures}) > 1:
        raise InputError(
            f"{len(mixtures)} datasets would do; choose one with `dataset` (mixcal show lists "
            "their numbers) or `components`"
        )
    own = end_rows(held[DENSITY.key]) if DENSITY.key in held else []
    return held, own + contents.pure


def measurements(
    contents: Contents,
    pure: Sequence[PureState],
    u_rho_g_cm3: float | None = None,
    u_x1: float | None = None,
) -> Measurements:
    """A file's one mixture, with its own V^E or else that from its densities."""
    for name, value in (("u_rho_g_cm3", u_rho_g_cm3), ("u_x1", u_x1)):
        if value is not None and not 0 <= value <= 0.1:
            raise InputError(f"`{name}` {value:g}: give a number from 0 to 0.1")
    held, own = one_mixture(contents, pure)
    densities = held.get(DENSITY.key)
    if densities is None or EXCESS_VOLUME.key in held:
        return Measurements(held[EXCESS_VOLUME.key], densities, own, contents.notices)
    stated: dict[str, Any] = {"u_value": u_rho_g_cm3, "u_x1": u_x1}
    densities = replace(densities, **{name: u for name, u in stated.items() if u is not None})
    volumes = excess.excess_volumes(densities, [*own, *pure])
    return Measurements(volumes, densities, own, replace(contents, datasets=[volumes]).notices)


def with_volumes(
    contents: Contents, pure: Sequence[PureState]
) -> tuple[list[Dataset], list[Notice]]:
    """The datasets, with V^E after the densities of each mixture that has none in the file.

    The notices say why any densities gave no V^E.
    """
    done = {data.title() for data in contents.datasets if data.property == EXCESS_VOLUME.key}
    datasets, failures = [], []
    for data in contents.datasets:
        datasets.append(data)
        if data.property == DENSITY.key and len(data.components) > 1 and data.title() not in done:
            try:
                known = [*contents.pure, *pure]
                datasets.append(excess.excess_volumes(with_identities(data, pure), known))
            except InputError as error:
                failures.append(Notice("no-excess-volume", f"{contents.place}: {error}"))
    return datasets, failures


def excess_datasets(
    contents: Contents, pure: Sequence[PureState]
) -> tuple[list[Dataset], list[Notice]]:
    """What can be fitted in a file, densities as V^E; and notices that `contents` does not have."""
    datasets, failures = with_volumes(contents, pure)
    found = [data for data in datasets if data.property in EXCESS]
    if not found:
        raise InputError(str(failures[0] if failures else f"{contents.place}: {_NO_MIXTURE}"))
    left_out = [replace(n, text=f"{n}; so those densities are left out") for n in failures]
    new = replace(contents, datasets=found).notices
    return found, left_out + [notice for notice in new if notice not in contents.notices]


def groups_in(
    contents: Contents, pure: Sequence[PureState], two_phase: tuple[float, float] | None = None
) -> list[Group]:
    """What can be fitted in a file. A `two_phase` range of x1 replaces the file's own."""
    if two_phase and not 0 <= two_phase[0] < two_phase[1] <= 1:
        raise InputError("`two_phase` takes a lower and a higher x1, both from 0 to 1")
    datasets, notices = excess_datasets(contents, pure)
    ranged = [replace(data, two_phase_x1=two_phase or data.two_phase_x1) for data in datasets]
    return [Group(contents.place, data, [*contents.notices, *notices]) for data in ranged]


def isotherm_curves(volumes: Dataset, terms: int | None = None) -> list[VolumeCurve]:
    """Redlich-Kister for each isotherm of a binary."""
    return [_curve(isotherm, Request(terms=terms)) for isotherm in volumes.isotherms()]


def isobar_curves(
    volumes: Dataset, terms: int | None = None, T_degree: int | None = None
) -> list[VolumeCurve]:
    """Redlich-Kister over all the temperatures at each pressure of a binary."""
    if T_degree is not None and T_degree < 1:
        raise InputError("a change with temperature needs a degree in T of 1 or more")
    curves = [
        _curve(part.data, Request(terms=terms, T_degree=T_degree or usual_degree(part.data.T_K)))
        for part in isobars([Group("", volumes)])
    ]
    return sorted(curves, key=lambda curve: curve.p_kPa)


def _curve(volumes: Dataset, request: Request) -> VolumeCurve:
    if len(volumes.components) != 2:
        raise InputError(f"this needs a binary, not {volumes.title()}")
    with placed(f"{volumes.title()} at {volumes.state()}"):
        return VolumeCurve.of(fit_data(volumes, request))


def binary_curves(
    contents: Contents,
    pure: Sequence[PureState],
    terms: int | None = None,
    T_degree: int | None = None,
    *,
    follow_T: bool,
) -> tuple[list[VolumeCurve], list[PureState], tuple[Notice, ...]]:
    """A file's curves of one binary, published or fitted; its own pure densities; and notices."""
    if not contents.curves:
        found = measurements(contents, pure)
        if follow_T:
            return isobar_curves(found.volumes, terms, T_degree), found.pure, found.notices
        return isotherm_curves(found.volumes, terms), found.pure, found.notices
    if terms is not None or T_degree is not None:
        raise InputError("published coefficients are not fitted; leave out `terms` and `T_degree`")
    if len(systems := dict.fromkeys(curve.title() for curve in contents.curves)) > 1:
        raise InputError(f"choose one of {'; '.join(systems)} with `components` for each liquid")
    if follow_T and not contents.curves[0].follows_T:
        raise InputError("this needs coefficients in powers of T, with a column q")
    return list(contents.curves), [], contents.notices


def curves_at_state(
    curves: Sequence[VolumeCurve], T_K: float | None, p_kPa: float | None
) -> tuple[list[CurveAt], list[Notice]]:
    """Each curve at its own temperatures, or those nearest to the state that is asked for."""
    if T_K is not None and not TEMPERATURE.within[0] <= T_K <= TEMPERATURE.within[1]:
        raise InputError(f"`T_K` {T_K:g}: give a liquid's temperature in K")
    if p_kPa is not None:
        nearest = min((c.p_kPa for c in curves), key=lambda own: abs(own - p_kPa))
        curves = [curve for curve in curves if curve.p_kPa == nearest]
    if T_K is None:
        found = [(curve, T) for curve in curves for T in curve.temperatures()]
    else:
        pressures = dict.fromkeys(curve.p_kPa for curve in curves)
        levels = ([c for c in curves if c.p_kPa == p] for p in pressures)
        found = [(min(level, key=lambda c: c.gap_K(T_K)), T_K) for level in levels]
    beyond = [notice for curve, T in found for notice in curve.range_notices(T, p_kPa)]
    return found, fit_notices([curve.fit for curve, _ in found if curve.fit]) + beyond


def fit_notices(fits: Sequence[Fit]) -> list[Notice]:
    """The doubts about fits, each after its mixture and state."""
    return [n for f in fits for n in prefixed(f"{f.data.title()} at {f.data.state()}", f.doubts)]


def cibulka_fits(volumes: Dataset, curves: Sequence[VolumeCurve]) -> list[Fit]:
    """A fit of each isotherm. A binary that is not among `curves` is fitted with the ternary."""
    request = Request(
        model="cibulka", terms=_CIBULKA_TERMS, binaries=curves, missing_terms=_MISSING_TERMS
    )
    fits = []
    for isotherm in volumes.isotherms():
        with placed(f"at {state_label(*state_of(isotherm))}"):
            found = fit_data(isotherm, request)
        given = [curve.model.components for curve in curves_at(isotherm, curves)]
        missing = [
            Notice(
                "missing-binary",
                f"{first.name} + {second.name} was not given, so {_MISSING_TERMS} terms of it are "
                "fitted together with the ternary's",
            )
            for first, second in combinations(isotherm.components, 2)
            if not any(is_binary_of(pair, first, second) for pair in given)
        ]
        fits.append(found.with_notices(*missing))
    return fits


def published_binaries(
    mixture: Dataset, sources: Sequence[tuple[Path, Measurements | Sequence[VolumeCurve]]]
) -> list[VolumeCurve]:
    """The published curves of a mixture's binaries. A file that adds no binary is refused."""
    published, seen = [], {frozenset(range(len(mixture.components)))}
    for path, source in sources:
        held = [source.volumes] if isinstance(source, Measurements) else source
        orders = [order_within(each.components, mixture.components) for each in held]
        pairs = {frozenset(order) for order in orders if order and len(order) == 2}
        if not pairs:
            raise InputError(f"{path}: it holds no binary of {mixture.title()}")
        if pairs & seen:
            raise InputError(f"{path}: this binary was given already")
        seen |= pairs
        if not isinstance(source, Measurements):
            published += [curve for curve, order in zip(source, orders, strict=True) if order]
    return published


def pfp_fits(isotherms: Sequence[Dataset], pure: Sequence[PureState]) -> list[Fit]:
    """X12 of Prigogine-Flory-Patterson theory, for each isotherm of a binary's V^E."""
    return [fit_data(isotherm, Request(model="pfp", pure=pure)) for isotherm in isotherms]


def pfp_where_known(volumes: Dataset, pure: Sequence[PureState]) -> tuple[list[Fit], list[Notice]]:
    """Like `pfp_fits`, where `pure` has both liquids' alpha and kappaT; or else the reason."""
    usable = [state for state in pure if state.suits_flory()]
    known = [
        isotherm
        for isotherm in volumes.isotherms()
        if all(find_state(liquid, usable, *state_of(isotherm)) for liquid in volumes.components)
    ]
    try:
        if not known:
            raise InputError("it needs both liquids' alpha and kappaT at one of its temperatures")
        return pfp_fits(known, usable), []
    except InputError as error:
        return [], [Notice("not-fitted", f"no PFP for {volumes.title()}: {error}")]


def mixture_sound(table: MixtureTable, *, correlations: bool) -> Acoustic:
    """The compressibilities at each row of a table of densities and speeds of sound."""
    given = table.values
    for key in ("rho_g_cm3", "u_m_s"):
        if key not in given or np.isnan(given[key]).any():
            raise InputError(f"every row needs {key}")
    for key in given.keys() & {"rho_g_cm3", "u_m_s", "alpha_per_K", "Cp_J_K_mol"}:
        if np.isnan(given[key]).any():
            raise InputError(f"give {key} in every row or in none")
        check_plausible(key, given[key])
    return compressibility(
        *(given["rho_g_cm3"], given["u_m_s"], table.T_K),
        table.x @ excess.molar_masses(table.components),
        alpha_per_K=given.get("alpha_per_K"),
        Cp_J_K_mol=given.get("Cp_J_K_mol"),
        correlations=correlations,
    )
