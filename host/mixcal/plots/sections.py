"""Ternaries: pseudo-binary sections, along which two liquids keep their ratio."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixcal.plots.curves import X1, add_legend, describe, draw_points, with_residuals
from mixcal.plots.style import UNITS, new_figure, series_style
from mixthermo.arrays import Floats, Mask
from mixthermo.dataset import Dataset
from mixthermo.fitting import Fit
from mixthermo.fitting.result import two_phase_rows

_SAME_BLEND = 0.015
"""In x2 / (x2 + x3): room for fractions rounded to three decimals."""
_FEWEST_POINTS = 3
_MOST_SECTIONS = 7


def plot_sections(fit: Fit) -> Figure:
    """The points and the fit along each section, with residuals; H_1+23 if that was measured."""
    order = _order(fit.data)
    data, (moving, *blended) = fit.data.reordered(order), (index + 1 for index in order)
    title, [model] = describe([(fit.model.name, fit.data)])
    with new_figure(5.0, 4.8) as figure:
        upper, lower = with_residuals(figure, data.property, f"{title}, {model}")
        lower.set_xlabel(f"$x_{moving}$")
        values = data.value
        if data.HE_23_J_mol is not None:
            values = values - (1 - data.x[:, 0]) * data.HE_23_J_mol
            upper.set_ylabel(rf"$H^\mathrm{{E}}_{{1+23}}$ / ({UNITS[data.property]})")
        handles: list[Any] = []
        for index, (blend, rows) in enumerate(_sections(data)):
            colour, marker = series_style(index)
            draw_points(upper, data.select(rows), index, values[rows])
            fitted = rows & ~two_phase_rows(data)
            draw_points(lower, data.select(fitted), index, fit.residuals[fitted])
            if blend is not None:
                upper.plot(X1, _along(fit, order, blend, rows), color=colour)
            label = "others" if blend is None else _ratio_label(blend, *blended)
            handles.append(Line2D([], [], color=colour, marker=marker, label=label))
            handles[-1].set_linestyle("" if blend is None else "-")
        add_legend(figure, handles, [data])
    return figure


def _order(data: Dataset) -> list[int]:
    """The components, led by the one that was added to fixed blends of the other two."""
    if data.HE_23_J_mol is not None or data.two_phase_x1:
        return [0, 1, 2]

    def on_three_sections(order: list[int]) -> int:
        sections = _sections(data.reordered(order))
        return sum(sorted(int(rows.sum()) for blend, rows in sections if blend is not None)[-3:])

    return max([0, 1, 2], [1, 0, 2], [2, 0, 1], key=on_three_sections)


def _sections(data: Dataset) -> Iterator[tuple[float | None, Mask]]:
    """Each section's x2 / (x2 + x3) and rows; then None and the mixtures that lie on none."""
    left = data.x.max(axis=1) < 1
    blends = data.x[:, 1] / data.x[:, 1:].sum(axis=1).clip(1e-12)
    found = []
    for _ in range(_MOST_SECTIONS):
        counts, edges = np.histogram(blends[left], bins=100, range=(0, 1))
        rows = left & (abs(blends - edges[counts.argmax()] - 0.005) <= _SAME_BLEND)
        if rows.sum() < _FEWEST_POINTS:
            break
        found.append((float(np.median(blends[rows])), rows))
        left = left & ~rows
    yield from sorted(found, key=lambda section: section[0])
    if left.any():
        yield None, left


def _along(fit: Fit, order: list[int], blend: float, rows: Mask) -> Floats:
    """The fit along one section, on the same footing as its points."""
    x = np.column_stack([X1, (1 - X1) * blend, (1 - X1) * (1 - blend)])
    curve = fit(x[:, np.argsort(order)])
    if fit.data.HE_23_J_mol is None:
        return curve
    x1 = fit.data.x[rows, 0]
    shift = fit.model.shift(fit.data)[rows] / (1 - x1)
    return np.asarray(curve - (1 - X1) * np.mean(fit.data.HE_23_J_mol[rows] - shift))


def _ratio_label(blend: float, i: int, j: int) -> str:
    return f"$x_{j}$ = 0" if blend == 1 else f"$x_{i}/x_{j}$ = {blend / (1 - blend):.3g}"
