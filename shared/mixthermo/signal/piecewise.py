"""Least squares in which each piece of the rows has unknowns of its own, beside the shared ones.

A piece's own unknowns are projected out, so the work grows only linearly with the rows.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from mixthermo.arrays import Floats, Ints

OWN_COLUMNS = 3
"""A table's first columns hold each piece's own unknowns. The last of them is its height."""


@dataclass(frozen=True, eq=False)
class Projected:
    """A table less what its own columns explain."""

    rest: Floats
    heights: Floats
    """For each piece, the height that each of the other columns gave."""
    height_variance: Floats
    log_determinant: float


def projected(table: Floats, starts: Ints, piece: Ints) -> Projected:
    """Works in place. `starts` holds each piece's first row, and `piece` each row's piece."""
    log_determinant = 0.0
    for _ in range(OWN_COLUMNS):
        own, table = table[:, 0], table[:, 1:]
        size = np.add.reduceat(own * own, starts)
        size[size == 0] = 1
        slopes = np.empty((len(starts), table.shape[1]))
        # Column by column: temporaries of the whole table cost more to map than to fill.
        for column, slope in zip(table.T, slopes.T, strict=True):
            slope[:] = np.add.reduceat(own * column, starts) / size
            column -= own * slope[piece]
        log_determinant += np.log(size).sum()
    return Projected(table, slopes, 1 / size, float(log_determinant))


@dataclass(frozen=True, eq=False)
class Change:
    """How a solution follows each of some outside parameters: one column a parameter."""

    shared: Floats
    heights: Floats
    residuals: Floats


class Solution:
    """Of a whitened table whose last column is the target. Rows of `priors` should give 0."""

    def __init__(self, table: Projected, priors: Floats, log_determinant: float) -> None:
        self._design, target = table.rest[:, :-1], table.rest[:, -1]
        self._coupling, self._priors = table.heights[:, :-1], priors
        self._own_variance = table.height_variance
        normal = self._design.T @ self._design + priors.T @ priors
        self._scale = scale = 1 / np.sqrt(np.diag(normal))
        self._factor = scipy.linalg.cho_factor(
            normal * np.outer(scale, scale) + 1e-14 * np.eye(len(scale))
        )
        self.covariance = self._solved(np.eye(len(scale)))
        found = self.following(target[:, None], table.heights[:, -1:])
        self.shared, self.heights = found.shared[:, 0], found.heights[:, 0]
        self.residuals = found.residuals[:, 0]
        """In standard deviations: one for each row, then one for each prior."""
        log_determinant += (
            table.log_determinant + 2 * np.log(np.diag(self._factor[0]) / scale).sum()
        )
        self.deviance = float(self.residuals @ self.residuals + log_determinant)
        """Minus twice the logarithm of the restricted likelihood, but for a constant."""

    def following(self, targets: Floats, heights: Floats) -> Change:
        """The solutions for other targets, each projected and with the heights that it gave."""
        shared = self._solved(self._design.T @ targets)
        residuals = np.vstack([targets - self._design @ shared, self._priors @ shared])
        return Change(shared, heights - self._coupling @ shared, residuals)

    def height_variance(self) -> Floats:
        return self._own_variance + variances(self._coupling, self.covariance)

    def _solved(self, right: Floats) -> Floats:
        scale = self._scale[:, None]
        return np.asarray(scale * scipy.linalg.cho_solve(self._factor, scale * right))


def variances(rows: Floats, covariance: Floats) -> Floats:
    """Of each row's combination of the unknowns."""
    return np.asarray(np.maximum(((rows @ covariance) * rows).sum(axis=1), 0))
