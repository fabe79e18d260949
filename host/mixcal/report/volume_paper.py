"""The tables and figures of a paper on the densities of a ternary and its binaries."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from mixcal.analysis import volume_curves
from mixcal.analysis.flory import ready_for_flory
from mixcal.analysis.volume_curves import CurveAt
from mixcal.analysis.volumes import Measurements
from mixcal.plots.curves import X1, plot_fits
from mixcal.plots.style import axis_label
from mixcal.plots.ternary import plot_sections, plot_surface, plot_triangle
from mixcal.plots.volumes import plot_pfp, plot_properties
from mixcal.report.table import Table
from mixcal.report.tables import flory as flory_tables
from mixcal.report.tables import volumes as tables
from mixthermo.component import numbered
from mixthermo.dataset import Dataset
from mixthermo.fitting import Fit
from mixthermo.notices import Notice
from mixthermo.volumetric.curves import VolumeCurve, curves_at
from mixthermo.volumetric.derived import ternary_term
from mixthermo.volumetric.pure import (
    PureState,
    pure_properties,
    state_of,
    states_of,
)

_X1 = np.arange(21) / 20


@dataclass
class Paper:
    """What `mixcal derive paper` writes."""

    tables: list[Table] = field(default_factory=list)
    figures: dict[str, Callable[[], Figure]] = field(default_factory=dict)
    """By a name fit for a file. Each is drawn when it is called."""
    notices: list[Notice] = field(default_factory=list)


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
    paper.tables.append(flory_tables.pure_table(states))
    fitted = [
        curve for each in binaries for curve in volume_curves.isotherm_curves(each.volumes, terms)
    ]
    chosen = [(curve, curve.temperatures()[0]) for curve in fitted] + [
        (curve, state_of(isotherm)[0])
        for curve in published
        for isotherm in main.volumes.isotherms()
        if curves_at(isotherm, [curve])
    ]
    title = "Densities and excess volumes of the binaries"
    paper.tables.append(tables.volumes_table(binaries, "binaries", title))
    paper.notices += [notice for each in (main, *others) for notice in each.notices]
    _add_binaries(paper, chosen, states, main.volumes)
    if len(liquids) == 3:
        _add_ternary(paper, main, [*fitted, *published])
    _add_theory(paper, [each.volumes for each in binaries], states, main.volumes)
    paper.tables = [table for table in paper.tables if table.rows]
    return paper


def derived_figure(
    curves: Sequence[CurveAt], pure: Sequence[PureState], keys: Sequence[str]
) -> Figure:
    """The properties of a `derived_table`, as smooth lines."""
    rows = tables.derived_table(curves, X1, pure, keys).rows
    return plot_properties(numbered(curves[0][0].components), rows, keys)


def _add_binaries(
    paper: Paper, chosen: Sequence[CurveAt], pure: Sequence[PureState], main: Dataset
) -> None:
    curves = list(dict.fromkeys(curve for curve, _ in chosen))
    derived = tables.derived_table(chosen, _X1, pure, tables.PARTIAL)
    paper.tables += [
        tables.coefficients_table(curves),
        replace(derived, key="partial"),
        tables.limits_table(chosen, pure),
    ]
    paper.notices += volume_curves.fit_notices([curve.fit for curve in curves if curve.fit])
    paper.notices += tables.empty_cell_notices(derived, tables.PARTIAL)
    for title in dict.fromkeys(curve.title() for curve in curves):
        own = [(curve, T_K) for curve, T_K in chosen if curve.title() == title]
        tag = _tag(own[0][0], main)
        if fits := [curve.fit for curve, _ in own if curve.fit]:
            paper.figures[f"VE_{tag}"] = partial(plot_fits, fits)
        paper.figures[f"partial_{tag}"] = partial(derived_figure, own, pure, tables.PARTIAL)


def _add_ternary(paper: Paper, main: Measurements, curves: Sequence[VolumeCurve]) -> None:
    fits = volume_curves.cibulka_fits(main.volumes, curves)
    title = "Densities and excess volumes of the ternary"
    paper.tables += [tables.volumes_table([main], "ternary", title), *tables.cibulka_tables(fits)]
    paper.notices += volume_curves.fit_notices(fits)
    for found in fits:
        T_K, p_kPa = state_of(found.data)
        tag = f"{T_K:.2f}K_{p_kPa:g}kPa"
        paper.figures[f"sections_{tag}"] = partial(plot_sections, found)
        paper.figures[f"map_VE_{tag}"] = partial(plot_surface, found)
        paper.figures[f"map_ternary_term_{tag}"] = partial(_term_map, found)


def _add_theory(
    paper: Paper, binaries: Sequence[Dataset], pure: Sequence[PureState], main: Dataset
) -> None:
    states, notices = ready_for_flory(main.components, pure)
    paper.tables.append(flory_tables.characteristic_table(states))
    paper.notices += notices
    fits: list[Fit] = []
    for data in binaries:
        own, refusals = volume_curves.pfp_where_known(data, states)
        paper.notices += refusals
        fits += own
        if own:
            paper.figures[f"pfp_{_tag(data, main)}"] = partial(plot_pfp, own)
    paper.tables.append(flory_tables.pfp_table(fits))


def _term_map(found: Fit) -> Figure:
    label = f"Ternary contribution to {axis_label('VE_cm3_mol')}, {found.T_K:.2f} K"
    return plot_triangle(ternary_term(found), found.data.components, label, found.data)


def _tag(binary: VolumeCurve | Dataset, main: Dataset) -> str:
    """Such as "1+3", by the ternary's numbers: users' names may not suit a file."""
    matches = ([liquid.same_liquid(c) for c in main.components] for liquid in binary.components)
    return "+".join(str(found.index(True) + 1) for found in matches)
