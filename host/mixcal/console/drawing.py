"""What the charts show: a signal, or a run's points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mixcal.console.signal import Signal
from mixthermo.calorimetry import Point, Reduction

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
    """A horizontal line."""
    return Series(across, [y, y], style=style)


def all_points(reduction: Reduction) -> list[Point]:
    """The excluded ones too, in an order that excluding does not change."""
    return sorted(
        (*reduction.points, *reduction.excluded), key=lambda point: (point.x1, point.plateau.takes)
    )


def points_drawing(points: Sequence[Point], chosen: Point | None = None, *under: Series) -> Drawing:
    """H^E against x1, over the series `under`, with the chosen point marked."""
    if not points:
        return Drawing("H^E: no point yet", (), ALL_X1)
    swept = any(point.plateau.origin != "measured" for point in points)
    caption = "H^E, J/mol; ◇ from a sweep" if swept else "H^E, J/mol against x1"
    # Later points cover earlier ones, and the pure liquids keep zero in sight.
    in_order = sorted(points, key=lambda p: (p is chosen, p.plateau.origin == "measured"))
    pure = Series(ALL_X1, [0, 0], "·", POINTS)
    return Drawing(caption, [*under, pure, *(_marked(p, p is chosen) for p in in_order)], ALL_X1)


def _marked(point: Point, chosen: bool) -> Series:
    marker = "×" if point.plateau.excluded else "●" if point.plateau.origin == "measured" else "◇"
    style = CHOSEN if chosen else LEFT_OUT if point.plateau.excluded else POINTS
    return Series([point.x1], [point.HE_J_mol], marker, style)
