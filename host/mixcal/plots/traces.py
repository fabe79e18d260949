"""The thermopile's signal during each step of a run."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mixcal.plots.style import COLOURS, literal, new_figure
from mixthermo.trace import Trace

_COLUMNS = 4
_BINS = 150

Panel = tuple[str, Trace, bool]
"""A title, the samples, and whether they were used."""


def plot_traces(panels: Sequence[Panel]) -> Figure:
    rows = math.ceil(len(panels) / _COLUMNS)
    with new_figure(7.0, 0.3 + 1.35 * rows) as figure:
        for index, panel in enumerate(panels, 1):
            _draw(figure.add_subplot(rows, _COLUMNS, index), *panel)
        figure.supxlabel("time into the step / min", fontsize=9)
        figure.supylabel("$E$ / µV", fontsize=9)
    return figure


def _draw(axes: Axes, title: str, trace: Trace, used: bool) -> None:
    shown = _extremes(trace)
    minutes = (shown.t_s - trace.t_s[:1]) / 60
    axes.plot(minutes, shown.E_V * 1e6, color=COLOURS[0 if used else 1], linewidth=0.8)
    axes.set_title(literal(textwrap.fill(title, 28, max_lines=2)), fontsize=7)
    axes.tick_params(labelsize=6.5, length=2, top=False, right=False)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_locator(MaxNLocator(3))


def _extremes(trace: Trace) -> Trace:
    """The lowest and highest sample of each stretch, so that thinning hides no spike or gap."""
    keep = np.zeros(len(trace), dtype=bool)
    for rows in np.array_split(np.arange(len(trace)), _BINS):
        if len(rows):
            keep[rows[[trace.E_V[rows].argmin(), trace.E_V[rows].argmax()]]] = True
    return trace.select(keep)
