"""A flexible curve over x1 that is zero at both ends, and finer near them."""

import numpy as np

from mixthermo.arrays import Floats

INTERVALS = 64
END_WEIGHT = 0.5
"""0 spaces knots and a ramp's time evenly in x1; 1, evenly in arcsin(sqrt(x1))."""


def stretched(x1: Floats) -> Floats:
    """A coordinate from 0 to 1 that gives the dilute ends, where alcohols are steep, more room."""
    x1 = np.clip(x1, 0, 1)
    return np.asarray((1 - END_WEIGHT) * x1 + END_WEIGHT * np.arcsin(np.sqrt(x1)) * 2 / np.pi)


def unstretched(coordinate: Floats) -> Floats:
    x1 = np.sin(np.linspace(0, np.pi / 2, 2001)) ** 2
    return np.asarray(np.interp(coordinate, stretched(x1), x1))


def basis(x1: Floats, intervals: int = INTERVALS) -> Floats:
    """Cubic B-splines on even knots of the stretched coordinate: one row an x1."""
    distance = abs(stretched(x1)[:, None] * intervals - np.arange(-1, intervals + 2))
    outer, inner = np.maximum(2 - distance, 0), np.maximum(1 - distance, 0)
    return np.asarray((outer * outer * outer - 4 * inner * inner * inner) / 6)


def roughness() -> Floats:
    """Rows that give the second differences of the coefficients."""
    return np.diff(np.eye(INTERVALS + 3), 2, axis=0)


def ends() -> Floats:
    """Rows that give the curve at x1 = 0 and 1."""
    return basis(np.array([0.0, 1.0]))
