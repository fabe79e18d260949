"""Other people's points around one's own curve."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixcal.plots.curves import X1, add_legend, describe, draw_points, with_residuals
from mixcal.plots.style import literal, new_figure, series_style
from mixthermo.arrays import Floats, Mask
from mixthermo.dataset import Dataset
from mixthermo.fitting import Fit

Series = tuple[str, Dataset, Floats, Mask]
"""A label, points, their deviations from the curve, and which lie within its range."""


def plot_deviations(fit: Fit, others: list[Series]) -> Figure:
    data = fit.data
    series = [("this work", data, fit.residuals, fit.used), *others]
    with new_figure(5.0, 5.0 + 0.17 * len(series)) as figure:
        upper, lower = with_residuals(figure, data.property, describe([("", data)])[0])
        upper.get_gridspec().set_height_ratios((3, 2))  # type: ignore[union-attr]
        handles: list[Any] = []
        for index, (label, points, deviations, counted) in enumerate(series):
            draw_points(upper, points, index)
            draw_points(lower, points.select(counted), index, deviations[counted])
            colour, marker = series_style(index)
            name = literal(textwrap.fill(label, 75, max_lines=2))
            handles.append(Line2D([], [], color=colour, marker=marker, linestyle="", label=name))
        if len(data.components) == 2:
            low, high = data.two_phase_x1 or (1.0, 0.0)
            ours = data.x[fit.used, 0]
            hidden = (ours.min() > X1) | (ours.max() < X1) | ((low < X1) & (high > X1))
            band = np.where(hidden, np.nan, fit.band(X1))
            colour = series_style(0)[0]
            upper.plot(X1, np.where(hidden, np.nan, fit(X1)), color=colour)
            label = f"95 % band of its {fit.model.name} curve"
            shade: dict[str, Any] = {"color": colour, "alpha": 0.18, "linewidth": 0}
            handles.insert(1, lower.fill_between(X1, -band, band, label=label, **shade))
        add_legend(figure, handles, [points for _, points, _, _ in series])
    return figure
