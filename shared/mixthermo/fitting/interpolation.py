"""One value of a binary, read from its points, with the errors that it shares with them."""

import numpy as np

from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting.fitter import fit
from mixthermo.fitting.result import Fit
from mixthermo.fitting.search import jacobian
from mixthermo.fitting.solution import Solution
from mixthermo.fitting.uncertainty import errors_about, point_uncertainty, problem_of, states_shared
from mixthermo.models import BEST
from mixthermo.notices import Notice
from mixthermo.shared_errors import KnownValue, Shift

_BEYOND = 0.02
"""How far outside the points a value may be read, as a share of its distance from the pure end."""
_DOUBTS = ("poor-fit", "swing", "two-phase-found")


def known_value(isotherm: Dataset, x1: float) -> tuple[KnownValue, list[Notice]]:
    """From the best curve through the points, and what is doubtful about that curve."""
    found = fit(isotherm, BEST)
    low, high = found.points.x[:, 0].min(), found.points.x[:, 0].max()
    inside = low - _BEYOND * x1 <= x1 <= high + _BEYOND * (1 - x1)
    if not (inside and found.holds_at(np.array([x1]))[0]):
        raise InputError(
            f"no points lie on both sides of x1 = {x1:g}: they span {low:.4g} to {high:.4g}"
        )
    return value_of(found, x1), [notice for notice in found.doubts if notice.code in _DOUBTS]


def value_of(found: Fit, x1: float) -> KnownValue:
    points, at = found.points, found.states(x1)
    solution = Solution(
        problem_of(found.model, points, weighted=found.weighted), found.curve.values
    )
    moves = jacobian(found.model, solution.values, at)[0] @ solution.response
    shared = zip(points.shared, (moves @ errors_about(solution, points)[1]).tolist(), strict=True)
    u = float(np.linalg.norm(found.errors_of(lambda model, values: model.excess(values, at))))
    nearest, u_points = int(abs(points.x[:, 0] - x1).argmin()), point_uncertainty(points)
    if u_points is not None and not states_shared(points)[nearest]:
        u = float(np.hypot(u, u_points[nearest]))  # Most of it may be common to all the points.
    first, second = found.partial_molar(x1)[0].tolist()
    shifts = tuple(Shift(error.source, error.key, shift) for error, shift in shared)
    return KnownValue(float(found(x1)[0]), u, first - second, shifts)
