"""A plot that is redrawn in place."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from textual.app import ComposeResult
from textual.containers import Vertical
from textual_plot import HiResMode, NumericAxisFormatter, PlotWidget

from mixcal.console.drawing import Drawing, signal_drawing
from mixcal.console.signal import Signal
from mixcal.console.widgets.basic import PlainText

_LABEL_CELLS = 8
_MARGIN = 0.02
"""A point on the very edge would be hidden by the frame."""
_LEAST_BINS = 40


class Chart(Vertical):
    def compose(self) -> ComposeResult:
        yield PlainText(classes="fixed-size caption")
        yield _Plot(allow_pan_and_zoom=False)

    def draw(self, drawing: Drawing) -> None:
        self.query_one(PlainText).show(drawing.caption)
        series = drawing.series
        plot = self.query_one(_Plot)
        plot.clear()
        across = [drawing.across] if drawing.across else [each.x for each in series]
        plot.set_xlimits(*_limits(across))
        plot.set_ylimits(*_limits([each.y for each in series]))
        for each in series:
            x, y = np.asarray(each.x, dtype=float), np.asarray(each.y, dtype=float)
            if each.marker:
                plot.scatter(x, y, each.marker, each.style)
                continue
            for part in np.split(np.arange(len(x)), np.flatnonzero(~np.isfinite(y))):
                plot.plot(x[part], y[part], each.style, HiResMode.BRAILLE)

    def draw_signal(self, caption: str, signal: Signal, plateau_V: float | None = None) -> None:
        # The terminal's width, since a chart that has just been opened has none yet.
        columns = max(self.app.size.width, _LEAST_BINS)
        self.draw(signal_drawing(caption, signal, columns, plateau_V))


class _Plot(PlotWidget, can_focus=False):
    def on_mount(self) -> None:
        self.margin_top, self.margin_bottom, self.margin_left = 0, 1, _LABEL_CELLS
        self.set_x_formatter(_Ticks(self, along_x=True))
        self.set_y_formatter(_Ticks(self, along_x=False))


class _Ticks(NumericAxisFormatter):
    """As many round values as have room."""

    def __init__(self, plot: PlotWidget, *, along_x: bool) -> None:
        self._plot, self._along_x = plot, along_x

    def get_ticks(self, min_: float, max_: float, max_ticks: int = 8) -> list[float]:
        size = self._plot.size
        room = (size.width - _LABEL_CELLS) / 7 if self._along_x else (size.height - 3) / 1.7
        least = (max_ - min_) / min(max(room, 3), 10)
        power = 10 ** np.floor(np.log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
        return list(step * np.arange(np.ceil(min_ / step - 1e-9), max_ / step + 1e-9))

    def get_labels_for_ticks(self, ticks: Sequence[float]) -> list[str]:
        return [f"{tick:z.8g}" for tick in np.round(ticks, 9)]


def _limits(columns: Sequence[ArrayLike]) -> tuple[float, float]:
    values = np.concatenate([[], *(np.asarray(column, dtype=float) for column in columns)])
    values = values[np.isfinite(values)]
    if not len(values):
        return 0, 1
    low, high = float(values.min()), float(values.max())
    room = _MARGIN * (high - low) if high - low > 1e-6 else 1
    return low - room, high + room
