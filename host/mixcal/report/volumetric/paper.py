"""The tables and figures of a paper on the densities of a ternary and its binaries."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from mixcal.analysis.flory import ready_for_flory
from mixcal.plots.curves import plot_fits
from mixcal.plots.style import axis_label
from mixcal.plots.ternary import plot_sections, plot_surface, plot_triangle
from mixcal.plots.volumes import plot_pfp
from mixcal.report.volumetric import tables, ternary, theory
from mixcal.report.volumetric.figures import property_figure
from mixcal.report.volumetric.listing import Listing
from mixcal.report.volumetric.measurements import Measurements
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.volumetric.curves import VolumeCurve, curves_at, isotherm_curves
from mixthermo.volumetric.derived import ternary_term
from mixthermo.volumetric.pure import (
    PureState,
    find_state,
    pure_properties,
    state_label,
    state_of,
    states_of,
)

_X1 = np.arange(21) / 20


@dataclass
class Paper:
    listings: list[Listing] = field(default_factory=list)
    figures: dict[str, Callable[[], Figure]] = field(default_factory=dict)
    """By a name fit for a file. Each is drawn when it is called."""
    warnings: list[str] = field(default_factory=list)


def write_up(
    main: Measurements,
    others: Sequence[Measurements],
    published: Sequence[VolumeCurve],
    pure: Sequence[PureState],
    terms: int | None,
) -> Paper:
    """`main` is the ternary, or a binary. The binaries of `published` have only coefficients."""
    paper, liquids = Paper(), main.volumes.components
    binaries = [each for each in (main, *others) if len(each.volumes.components) == 2]
    states = pure_properties([*(s for each in (main, *others) for s in each.pure), *pure])
    states = [state for liquid in liquids for state in states_of(liquid, states)]
    paper.listings.append(theory.pure_listing(states))
    fitted = [curve for each in binaries for curve in isotherm_curves(each.volumes, terms)]
    chosen = [(curve, curve.temperatures()[0]) for curve in fitted] + [
        (curve, state_of(isotherm)[0])
        for curve in published
        for isotherm in main.volumes.isotherms()
        if curves_at(isotherm, [curve])
    ]
    rows = [row for each in binaries for row in tables.volume_rows(each.volumes, each.densities)]
    paper.listings.append(Listing("binaries", "Densities and excess volumes of the binaries", rows))
    _add_binaries(paper, chosen, states, main.volumes)
    if len(liquids) == 3:
        _add_ternary(paper, main, [*fitted, *published])
    _add_theory(paper, [each.volumes for each in binaries], states, main.volumes)
    paper.listings = [listing for listing in paper.listings if listing.rows]
    return paper


def _add_binaries(
    paper: Paper, chosen: Sequence[tables.CurveAt], pure: Sequence[PureState], main: Dataset
) -> None:
    curves = list(dict.fromkeys(curve for curve, _ in chosen))
    rows = tables.property_rows(chosen, _X1, pure, tables.PARTIAL)
    paper.listings += [
        tables.coefficient_listing(curves),
        Listing("partial", "Partial molar volumes", rows),
        tables.limit_listing(chosen, pure),
    ]
    paper.warnings += [w for curve in curves if curve.fit for w in curve.fit.warnings]
    paper.warnings += tables.gap_warnings(rows, "V1_cm3_mol", "V1 and V2", "both pure densities")
    for title in dict.fromkeys(curve.title() for curve in curves):
        own = [(curve, T_K) for curve, T_K in chosen if curve.title() == title]
        tag = _tag(own[0][0], main)
        if fits := [curve.fit for curve, _ in own if curve.fit]:
            paper.figures[f"VE_{tag}"] = partial(plot_fits, fits)
        paper.figures[f"partial_{tag}"] = partial(property_figure, own, pure, tables.PARTIAL)


def _add_ternary(paper: Paper, main: Measurements, curves: Sequence[VolumeCurve]) -> None:
    fits = ternary.cibulka_fits(main.volumes, curves)
    rows = tables.volume_rows(main.volumes, main.densities)
    paper.listings += [
        Listing("ternary", "Densities and excess volumes of the ternary", rows),
        ternary.cibulka_listing(fits),
        ternary.extremes_listing(fits),
    ]
    for found in fits:
        T_K, p_kPa = state_of(found.data)
        paper.warnings += [f"the ternary at {state_label(T_K, p_kPa)}: {w}" for w in found.warnings]
        tag = f"{T_K:.2f}K_{p_kPa:g}kPa"
        paper.figures[f"sections_{tag}"] = partial(plot_sections, found)
        paper.figures[f"map_VE_{tag}"] = partial(plot_surface, found)
        paper.figures[f"map_ternary_term_{tag}"] = partial(_term_map, found)


def _add_theory(
    paper: Paper, binaries: Sequence[Dataset], pure: Sequence[PureState], main: Dataset
) -> None:
    states, notes = ready_for_flory(main.components, pure)
    usable = [state for state in states if state.suits_flory()]
    paper.listings.append(theory.characteristic_listing(usable))
    paper.warnings += notes
    fits: list[Fit] = []
    for volumes in binaries:
        try:
            own = _pfp_where_known(volumes, usable)
        except InputError as error:
            paper.warnings.append(f"no PFP for {volumes.title()}: {error}")
            continue
        paper.figures[f"pfp_{_tag(volumes, main)}"] = partial(plot_pfp, own)
        fits += own
    paper.listings.append(theory.pfp_listing(fits, np.array([0.5])))


def _pfp_where_known(volumes: Dataset, pure: Sequence[PureState]) -> list[Fit]:
    fits = [
        found
        for isotherm in volumes.isotherms()
        if all(find_state(liquid, pure, *state_of(isotherm)) for liquid in volumes.components)
        for found in theory.pfp_fits(isotherm, pure)
    ]
    if not fits:
        raise InputError("it needs both liquids' alpha and kappaT at one of its temperatures")
    return fits


def _term_map(found: Fit) -> Figure:
    label = f"Ternary contribution to {axis_label('VE_cm3_mol')}, {found.T_K:.2f} K"
    return plot_triangle(ternary_term(found), found.data.components, label, found.data)


def _tag(binary: VolumeCurve | Dataset, main: Dataset) -> str:
    """Such as "1+3", by the ternary's numbers: users' names may not suit a file."""
    matches = ([liquid.same_liquid(c) for c in main.components] for liquid in binary.components)
    return "+".join(str(found.index(True) + 1) for found in matches)
