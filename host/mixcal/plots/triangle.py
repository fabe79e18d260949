"""Ternaries: Roozeboom triangles with labelled contours."""

import textwrap
from collections.abc import Sequence
from typing import Any

import mpltern  # noqa: F401  (registers the "ternary" projection)
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mixcal.plots.curves import add_legend
from mixcal.plots.style import COLOURS, axis_label, literal, new_figure
from mixthermo.arrays import Floats
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.fitting import Fit
from mixthermo.fitting.result import two_phase_rows
from mixthermo.surface import Surface, stationary_points, triangle_grid

_DIVISIONS = 120
_FEWEST_VERTICES = 16
"""A shorter contour has no room for a label."""
_MARKS = {"minimum": "v", "maximum": "^", "saddle": "D"}


def plot_surface(fit: Fit) -> Figure:
    """The contours of a ternary fit, over the compositions that were measured."""
    label = f"{axis_label(fit.data.property)}, {fit.T_K:.2f} K, {fit.model.name}"
    return plot_triangle(fit, fit.data.components, label, fit.data)


def plot_triangle(
    surface: Surface, components: Sequence[Component], label: str, points: Dataset | None = None
) -> Figure:
    """Contours of any function of three mole fractions, with its extrema and saddle points.

    `label` is the title, and may hold mathematics.
    """
    with new_figure(5.4, 5.5) as figure:
        axes: Any = figure.add_subplot(projection="ternary")
        figure.set_layout_engine("constrained", h_pad=0.1)
        figure.suptitle(label, fontsize=9)
        _label_corners(axes, components)
        _draw_contours(axes, surface)
        handles = [] if points is None else _draw_compositions(axes, points)
        for point in stationary_points(surface):
            text = f"{point.kind} {point.value:.4g}".replace("-", "−")
            handles += axes.plot(*point.x, _MARKS[point.kind], color=COLOURS[1], label=text)
        if handles:
            add_legend(figure, handles, [] if points is None else [points])
    return figure


def _label_corners(axes: Any, components: Sequence[Component]) -> None:
    axes.tick_params(
        tick2On=False, direction="out", labelrotation="horizontal", labelsize=8, length=4
    )
    for number, axis in enumerate((axes.taxis, axes.laxis, axes.raxis), 1):
        name = textwrap.fill(components[number - 1].name, 34, max_lines=2)
        axis.set_ticks([0.2, 0.4, 0.6, 0.8])
        axis.set_label_position("tick1")
        axis.set_label_text(f"$x_{number}$, {literal(name)}")


def _draw_contours(axes: Any, surface: Surface) -> None:
    x = triangle_grid(_DIVISIONS)
    values = surface(x)
    levels = np.asarray(MaxNLocator(12).tick_values(values.min(), values.max()))
    # A level that only touches the surface, as 0 does at the corners, would draw specks.
    margin = 0.005 * np.ptp(values)
    levels = levels[(levels > values.min() + margin) & (levels < values.max() - margin)]
    if not len(levels):
        return
    contours = axes.tricontour(*x.T, values, levels=levels, colors=COLOURS[0], linewidths=0.8)
    to_fractions = axes.transProjection.inverted().transform
    lines = [line for level in contours.allsegs for line in level if len(line) > _FEWEST_VERTICES]
    places = [line[_label_place(to_fractions(line), n)] for n, line in enumerate(lines)]
    for text in axes.clabel(contours, manual=places, fontsize=7, fmt=_level_text) if places else ():
        text.set_clip_on(False)


def _label_place(x: Floats, turn: int) -> int:
    """A vertex clear of the edges. Neighbouring lines take turns, so that labels do not stack."""
    clearance = x.min(axis=1)
    clear = np.flatnonzero(clearance >= min(0.06, 0.8 * clearance.max()))
    return int(clear[len(clear) * (1 + turn % 2) // 3])


def _level_text(level: float) -> str:
    return f"{level:g}".replace("-", "−")


def _draw_compositions(axes: Any, points: Dataset) -> list[Any]:
    split, swept = two_phase_rows(points), points.from_sweep()
    style: dict[str, Any] = {"color": "0.55", "markersize": 2, "zorder": 1}
    axes.plot(*points.x[swept & ~split].T, "o", markerfacecolor="white", **style)
    axes.plot(*points.x[split].T, "x", **style)
    measured = points.x[~swept & ~split]
    return list(axes.plot(*measured.T, "o", label="measured", **style)) if len(measured) else []
