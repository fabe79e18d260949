"""What a binary's points themselves say of its dilute ends."""

from dataclasses import dataclass

import numpy as np

from mixthermo.arrays import Ints
from mixthermo.dataset import Dataset

_NEAREST = 3


@dataclass(frozen=True, eq=False)
class End:
    """Y / (x1 x2) tends to the solute's limit at infinite dilution."""

    rows: Ints
    """The points at the few most dilute compositions."""
    x: float
    """The solute's least mole fraction."""
    nearest: float
    """Y / (x1 x2) there."""
    trend: float
    """Where a straight line through those points' Y / (x1 x2) meets the end."""


def end_of(points: Dataset, solute: int) -> End:
    """`points` are mixtures. Compositions within 2 % of one another count as one."""
    order = np.argsort(points.x[:, solute], kind="stable")
    x = points.x[order, solute]
    ratios, kept = points.value[order] / points.x[order].prod(axis=1), 0
    counts: list[int] = []
    while kept < len(x) and len(counts) < _NEAREST:
        kept = int(np.searchsorted(x, x[kept] * 1.02, side="right"))
        counts.append(kept)
    nearest = float(ratios[: counts[0]].mean())
    trend = np.polyfit(x[:kept], ratios[:kept], 1)[1] if counts[1:] else nearest
    return End(order[:kept], float(x[0]), nearest, float(trend))
