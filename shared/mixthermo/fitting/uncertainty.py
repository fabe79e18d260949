"""From the uncertainties of points to those of a fit's parameters.

Shared errors never enter the sum of squares, where they would pull the curve away from the points
(Peelle's puzzle). They are carried through the finished fit as shifts of all the points at once.
"""

import numpy as np

from mixthermo.arrays import Floats, Mask
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting.search import Problem
from mixthermo.fitting.solution import Solution
from mixthermo.models import Model, States
from mixthermo.models.base import partial_molar
from mixthermo.shared_errors import shifts_of

_SWEEP_UNCERTAINTY = 0.003
"""Of the largest value: assumed for a sweep whose table gives no uncertainties."""
_SLOPE_X1 = 0.02
"""Half the span over which a slope is read from the points."""


def problem_of(model: Model, points: Dataset, *, weighted: bool) -> Problem:
    target = points.value - model.shift(points)
    return Problem(model, States.of(points), target, point_weights(points, weighted))


def point_weights(points: Dataset, weighted: bool) -> Floats:
    """1/u, scaled to an rms of 1 so that s keeps the property's unit."""
    if not weighted:
        return np.ones(len(points))
    u = point_uncertainty(points) if points.shared else points.u_value
    if u is None or u.min() <= 0:
        raise InputError(f"weights need an uncertainty u_{points.property} above 0 at every point")
    weights = u.min() / u
    return np.asarray(weights / np.sqrt(np.mean(weights**2)))


def point_uncertainty(points: Dataset) -> Floats | None:
    """How far each point may lie from the true curve: its u, and u(x1) times the slope."""
    if points.u_value is None and points.from_sweep().any():
        return np.full(len(points), _SWEEP_UNCERTAINTY * abs(points.value).max())
    if points.u_value is None or points.u_x1 is None or len(points.components) != 2:
        return points.u_value
    return np.asarray(np.hypot(points.u_value, points.u_x1 * _slopes_between(points)))


def tolerance(points: Dataset) -> Floats | None:
    """The uncertainty inside which a residual says nothing of the curve's shape.

    Across temperatures it lacks the shared errors, since they cancel in the slope by T.
    """
    if points.shared and points.u_value is not None and points.temperatures() > 1:
        return own_errors(points, np.zeros(len(points)))
    return point_uncertainty(points)


def states_shared(points: Dataset) -> Mask:
    """Which points have their shared errors stated."""
    return np.asarray(shifts_of(points.shared, len(points))[0].any(axis=1))


def own_errors(points: Dataset, slopes: Floats) -> Floats:
    """What each point's stated uncertainty holds beyond the shared errors."""
    variance = np.zeros(len(points))
    of_value, of_x1 = shifts_of(points.shared, len(points))
    for u, shifts, factor in ((points.u_value, of_value, 1), (points.u_x1, of_x1, slopes)):
        if u is not None:
            variance += factor**2 * (u**2 - (shifts**2).sum(axis=1)).clip(0)
    return np.sqrt(variance)


def errors_about(solution: Solution, points: Dataset) -> tuple[Floats, Floats]:
    """Weighted, across the curve: each point's own error, and a column for each shared one."""
    problem = solution.problem
    model, at = problem.model, problem.at
    first = partial_molar(model.excess, solution.values, at)[:, 0]
    slopes = (first - model.excess(solution.values, at)) / (1 - at.x[:, 0])
    of_value, of_x1 = shifts_of(points.shared, len(points))
    own = own_errors(points, slopes)
    # As in `Solution.covariance_root`, for a sweep from a table that records no correlation.
    unknown = points.from_sweep() & ~states_shared(points)
    own[unknown] *= np.sqrt(unknown.sum())
    return own * problem.weights, (of_value - slopes[:, None] * of_x1) * problem.weights[:, None]


def covariance_roots(solution: Solution, points: Dataset) -> tuple[Floats, Floats | None]:
    """Of the values' whole covariance, and of the part that rests on stated uncertainties.

    What the residuals hold beyond the stated errors counts as further, independent scatter.
    """
    if not points.shared:
        u = point_uncertainty(points) if points.u_value is None else points.u_value
        return solution.covariance_root(
            points.from_sweep(), 0 * points.value if u is None else u
        ), None
    own, shared = errors_about(solution, points)
    expected = own**2 @ (1 - solution.leverage) + np.sum(solution.unexplained(shared) ** 2)
    excess = np.sqrt(max(float(solution.sum_of_squares - expected), 0) / solution.freedom)
    response = solution.response
    stated = _square(np.hstack([response * own, response @ shared]))
    return _square(np.hstack([stated, response * excess])), stated


def _square(columns: Floats) -> Floats:
    """A square matrix with the same product with its transpose."""
    return np.asarray(np.linalg.qr(columns.T).R.T)


def _slopes_between(points: Dataset) -> Floats:
    """Of a binary by x1, from straight lines between each isotherm's points."""
    slopes, levels = np.zeros(len(points)), points.temperature_levels()
    for level in np.unique(levels):
        x1: Floats = points.x[levels == level, 0]
        value = points.value[levels == level]
        order = np.argsort(x1)
        knots = np.r_[0, x1[order], 1], np.r_[0, value[order], 0]
        step = (np.minimum(x1, 1 - x1) / 2).clip(1e-12, _SLOPE_X1)
        rise = np.interp(x1 + step, *knots) - np.interp(x1 - step, *knots)
        slopes[levels == level] = rise / (2 * step)
    return slopes
