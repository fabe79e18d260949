"""A weighted least-squares problem, with its linear parameters solved out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixthermo.arrays import Floats, Ints, Mask
from mixthermo.models import Model, Parameter, States

_RIDGE = 1e-13
"""Keeps the normal equations solvable where a trial makes two terms alike."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Make `weights * (target - model.excess(values, at))` small."""

    model: Model
    at: States
    target: Floats
    weights: Floats

    def __len__(self) -> int:
        return len(self.target)

    @cached_property
    def linear(self) -> Mask:
        return np.array([not parameter.starts for parameter in self.model.parameters()])

    @cached_property
    def searched(self) -> list[Parameter]:
        return [parameter for parameter in self.model.parameters() if parameter.starts]

    @cached_property
    def scale(self) -> Floats:
        return np.array([spacing(parameter) for parameter in self.searched])

    @cached_property
    def bounds(self) -> Floats:
        """The lower and the upper bounds of the searched parameters."""
        return np.array([parameter.bounds for parameter in self.searched]).T

    def select(self, rows: Ints) -> "Problem":
        at = States(self.at.x[rows], self.at.T_K[rows], self.at.p_kPa[rows])
        return Problem(self.model, at, self.target[rows], self.weights[rows])

    def residuals(self, values: Floats) -> Floats:
        return self.weights * (self.target - self.model.excess(values, self.at))

    def design(self, trials: Floats) -> tuple[Floats, Floats]:
        """For trials of the searched parameters: what is left to fit, and the linear terms."""
        count = int(self.linear.sum())
        probes = np.zeros((*trials.shape[:-1], 1 + count, len(self.linear)))
        probes[..., ~self.linear] = trials[..., None, :]
        probes[..., 1:, self.linear] = np.eye(count)
        curves = self.model.excess(probes, self.at)
        return self.target - curves[..., 0, :], curves[..., 1:, :] - curves[..., :1, :]

    def complete(self, trials: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """All the values, and the weighted residuals, with the best linear parameters.

        This is variable projection (Golub and Pereyra 1973).
        """
        if not self.linear.any():
            return trials, weights * (self.target - self.model.excess(trials, self.at))
        left, terms = self.design(trials)
        left, terms = left * weights, terms * weights[..., None, :]
        normal = terms @ terms.swapaxes(-1, -2)
        normal += (_RIDGE * normal + 1e-300) * np.eye(normal.shape[-1])
        coefficients = np.linalg.solve(normal, terms @ left[..., None])[..., 0]
        values = np.empty((*trials.shape[:-1], len(self.linear)))
        values[..., ~self.linear], values[..., self.linear] = trials, coefficients
        return values, left - (coefficients[..., None, :] @ terms)[..., 0, :]


def nudges(model: Model, values: Floats) -> tuple[Floats, Floats]:
    """Values a step above and below, one row a parameter, and the width of each step."""
    parameters = model.parameters()
    steps = np.array([1e-6 * spacing(p) if p.starts else 1.0 for p in parameters])
    steps *= np.where([not p.starts for p in parameters], 1 + abs(values), 1)
    return values + np.stack([np.diag(steps), -np.diag(steps)]), 2 * steps


def jacobian(model: Model, values: Floats, at: States) -> Floats:
    """How the curve moves with each parameter: one row a point."""
    nudged, widths = nudges(model, values)
    above, below = model.excess(nudged, at)
    return np.asarray(np.nan_to_num((above - below).T / widths))


def spacing(parameter: Parameter) -> float:
    """The size of a change that matters in a searched parameter."""
    if len(parameter.starts) > 1:
        return float(np.median(np.diff(parameter.starts)))
    return abs(parameter.starts[0]) or 1.0
