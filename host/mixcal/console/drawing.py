"""What a chart shows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mixcal.console.signal import Signal

LINE, POINTS, CHOSEN, LEFT_OUT = "#4fc1ff", "#ffcc66", "bold reverse #ffffff", "#ff6b6b"
ALL_X1 = (0.0, 1.0)


@dataclass(frozen=True)
class Series:
    x: ArrayLike
    y: ArrayLike
    marker: str = ""
    """Empty for a line, which breaks at NaN."""
    style: str = LINE


@dataclass(frozen=True)
class Drawing:
    caption: str
    series: Sequence[Series] = ()
    across: tuple[float, float] | None = None
    """By default, the span of the data."""


def signal_drawing(caption: str, signal: Signal, columns: int, plateau_V: float | None) -> Drawing:
    unit, unit_s = ("h", 3600) if len(signal) and np.ptp(signal.t_s) > 3 * 3600 else ("min", 60)
    thin = signal.thinned(columns)
    times = thin.t_s / unit_s
    plateau = [] if plateau_V is None else [level(plateau_V * 1e6, (times[0], times[-1]), POINTS)]
    return Drawing(f"{caption}: µV against {unit}", [*plateau, Series(times, thin.E_V * 1e6)])


def level(y: float, across: tuple[float, float], style: str = LINE) -> Series:
    return Series(across, [y, y], style=style)
