"""Figures of what follows from V^E curves."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from mixcal.plots.curves import X1
from mixcal.plots.volumes import plot_properties
from mixcal.report.volumetric.tables import CurveAt, property_rows
from mixthermo.component import Component
from mixthermo.volumetric.pure import PureState


def property_figure(
    curves: Sequence[CurveAt], pure: Sequence[PureState], keys: Sequence[str]
) -> Figure:
    title = numbered_names(curves[0][0].components)
    return plot_properties(title, property_rows(curves, X1, pure, keys), keys)


def numbered_names(liquids: Sequence[Component]) -> str:
    return " + ".join(f"{liquid.name} ({number})" for number, liquid in enumerate(liquids, 1))
