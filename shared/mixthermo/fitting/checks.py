"""Reasons to distrust a fit."""

from collections.abc import Iterator

import numpy as np
import scipy

from mixthermo.arrays import Floats
from mixthermo.fitting.result import Fit, two_phase_rows
from mixthermo.fitting.solution import Solution
from mixthermo.fitting.terms import CONFIDENCE, Series
from mixthermo.models import Curve, Model
from mixthermo.notices import Notice

_MOST_OUTLIERS = 5
_SWING_SHARE = 0.02
"""Of the largest value."""
_LIMIT_SHARE = 0.1
"""Of each limit, unless it is near zero."""


def about_the_points(fit: Fit) -> Iterator[Notice]:
    yield from fit.data.notices
    if swept := int(fit.data.from_sweep()[fit.used].sum()):
        yield Notice(
            "from-sweep",
            f"{swept} of the points were read from a sweep's curve and are not independent: "
            "s shows only how closely that curve is followed, the standard errors are upper "
            "bounds, and there is no F test, outlier test or leave-one-out error",
        )
    if fit.data.origin is not None and "sweep-provisional" in fit.data.origin:
        yield Notice("provisional", "some points of the sweep are provisional")
    if not (fit.isothermal or fit.model.follows_T or fit.model.options.T_degree):
        yield Notice(
            "no-temperature-law",
            "the points lie at several temperatures, and these parameters do not change with T",
        )
    if split := int(two_phase_rows(fit.data).sum()):
        yield Notice(
            "two-phase",
            f"{split} of the points lie in the two-phase range and were left out of the fit",
        )


def about_the_liquids(fit: Fit) -> Iterator[Notice]:
    for need in fit.model.needs:
        if names := [liquid.name for liquid in fit.model.components if need in liquid.estimated]:
            yield Notice(
                "estimated-property", f"estimated, not measured: {need} of {' and '.join(names)}"
            )


def about_the_binaries(given: Model, completed: Model) -> Iterator[Notice]:
    for binary in completed.options.binaries[len(given.options.binaries) :]:
        names = " + ".join(component.name for component in binary.model.components)
        yield Notice(
            "missing-binary",
            f"the binary {names} was not given: away from the measured sections, the surface "
            "rests on a curve through the H_23 of the blends",
        )


def about_the_parameters(solution: Solution) -> Iterator[Notice]:
    for parameter, value in zip(solution.problem.model.parameters(), solution.values, strict=True):
        if np.isclose(value, parameter.bounds, rtol=1e-6, atol=0).any():
            yield Notice(
                "at-bound",
                f"{parameter.name} is at its bound, {value:g}: the model may not suit these "
                "data, and the standard errors do not hold",
            )
    if not solution.determined:
        yield Notice(
            "undetermined",
            "these points do not determine every parameter; the curve may still be used",
        )


def outliers(fit: Fit, solution: Solution) -> Iterator[Notice]:
    """Each residual against the scatter of the other points, with Bonferroni's correction."""
    freedom = solution.freedom - 1
    if freedom < 2 or solution.exact or fit.data.from_sweep()[fit.used].any():
        return
    own = solution.residuals**2 / (1 - solution.leverage).clip(1e-10)
    others = (solution.sum_of_squares - own).clip(1e-12 * solution.sum_of_squares) / freedom
    t = np.sqrt(own / others)
    count = int((t > scipy.special.stdtrit(freedom, 1 - (1 - CONFIDENCE) / (2 * len(t)))).sum())
    for row in np.flatnonzero(fit.used)[np.argsort(-t)[: min(count, _MOST_OUTLIERS)]]:
        yield Notice(
            "outlier",
            f"point {row + 1} (x1 = {fit.data.x[row, 0]:.4f}) may be an outlier, or the model "
            f"fails there: its residual is {fit.residuals[row]:.3g} {fit.model.unit}",
        )
    if count > _MOST_OUTLIERS:
        yield Notice("outlier", f"{count - _MOST_OUTLIERS} more points may be outliers")


def swings(fit: Fit) -> Iterator[Notice]:
    """Where a binary's curve both leaves the range of its neighbours and departs from their trend.

    A true peak between two points does only the first; a steep dilute end, only the second.
    """
    measured = np.unique(fit.data.x[fit.used, 0])
    knots = np.concatenate([[0.0], measured, [1.0]])
    x1 = np.linspace(0, 1, 401)[1:-1]
    curve, at_knots, gap = fit(x1), fit(knots), np.searchsorted(knots, x1)
    low, high = np.sort([at_knots[gap - 1], at_knots[gap]], axis=0)
    trend = np.interp(x1, measured, at_knots[1:-1] / (measured * (1 - measured))) * x1 * (1 - x1)
    swing = np.minimum(np.maximum(curve - high, low - curve), abs(curve - trend))
    first, last = fit.data.two_phase_x1 or (1.0, 0.0)
    swing[(first < x1) & (x1 < last)] = 0
    if swing.max() > max(2 * fit.s, _SWING_SHARE * abs(at_knots).max()):
        worst = x1[swing.argmax()]
        where = "between" if measured[0] < worst < measured[-1] else "beyond"
        yield Notice(
            "swing",
            f"the curve swings {where} the points near x1 = {worst:.2f}; "
            "use fewer terms or another model, or measure there",
        )


def unsteady_limits(fit: Fit, series: Series) -> Iterator[Notice]:
    """Whether one more term (or one fewer, where no more fit) moves the dilute limits."""
    terms = fit.model.options.terms or 1
    other = series.if_possible(terms + 1) or series.if_possible(terms - 1)
    if other is None:
        return
    ours, theirs = (
        curve.infinite_dilution(fit.T_K, fit.p_kPa)
        for curve in (fit.curve, Curve(other.problem.model, other.values))
    )
    if (abs(ours - theirs) > _LIMIT_SHARE * np.maximum(abs(ours), abs(ours).mean() / 2)).any():
        yield Notice(
            "unsteady-limits",
            f"the limits at infinite dilution change with the number of terms: {_pair(ours)} with "
            f"{terms}, {_pair(theirs)} {fit.model.unit} with "
            f"{other.problem.model.options.terms}; they need more dilute points",
        )


def _pair(limits: Floats) -> str:
    return " and ".join(f"{float(f'{limit:.3g}'):g}" for limit in limits)
