"""Fitting one model to one dataset."""

from collections.abc import Sequence

import numpy as np

from mixthermo.arrays import Floats
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import checks
from mixthermo.fitting.binaries import curve_of, matching, predict
from mixthermo.fitting.result import Fit, fitted_rows, temperatures
from mixthermo.fitting.search import Problem
from mixthermo.fitting.solution import Solution, solve
from mixthermo.fitting.terms import FTest, Series, by_f_test, by_isotherms, by_uncertainty
from mixthermo.models import Curve, Model, Options, States, model_named
from mixthermo.models.pairwise import Pairwise

_SWEEP_UNCERTAINTY = 0.003
"""Of the largest value: assumed for a sweep whose table gives no uncertainties."""
_LARGEST_VALUE = 1e12
_MOST_ASKED_TERMS = 25
"""Past this, a power series loses its digits to rounding however many points there are."""


def fit(
    data: Dataset,
    model: str | None = None,
    *,
    terms: int | None = None,
    T_degree: int = 0,
    alpha: float | None = 0.3,
    binaries: Sequence[Fit | Curve] = (),
    missing_terms: int = 0,
    weighted: bool = False,
) -> Fit:
    """Fit a model to all the points of `data` together. No starting values are needed.

    Args:
        data: H^E or V^E. Nothing is looked up: `mixcal.fit` does that for models that need it.
        model: By default redlich-kister; for a ternary, tsao-smith (H^E) or cibulka (V^E).
        terms: By default the F test chooses.
        T_degree: The degree of the parameters as polynomials in T.
        alpha: NRTL's non-randomness; None fits it.
        binaries: Fits among which a ternary finds its own, in any order. Liebermann-Fried,
            Wilson, NRTL and UNIQUAC predict it from binaries that were fitted with that model.
        missing_terms: How many terms to fit, with the ternary's, for a binary that is not given.
        weighted: Weight each point by 1/u.

    >>> from mixthermo import Component
    >>> x = [[0.2, 0.8], [0.4, 0.6], [0.6, 0.4], [0.8, 0.2]]
    >>> data = Dataset((Component("a"), Component("b")), "HE_J_mol", x, [64, 96, 96, 64], 298.15)
    >>> round(fit(data).parameters["A0"], 6)
    400.0
    """
    kind = model_named(model or default_model(data))
    kind.check_applies(data.property, len(data.components))
    if not len(data):
        raise InputError("there are no points to fit")
    own = list(matching(binaries, data.components, data.property, data.T_K, data.p_kPa))
    if issubclass(kind, Pairwise) and len(data.components) > 2:
        if terms is not None or missing_terms:
            raise InputError(f"{kind.name} predicts from the binaries alone, and takes no terms")
        return predict(own, data, kind.name)
    options = Options(
        terms=terms,
        T_degree=T_degree,
        T0_K=round(float(data.T_K.mean()), 9),
        alpha=alpha,
        binaries=tuple(map(curve_of, own)),
        missing_terms=missing_terms,
    )
    return fit_model(kind(data.components, data.property, options), data, weighted=weighted)


def default_model(data: Dataset) -> str:
    if len(data.components) == 2:
        return "redlich-kister"
    return "tsao-smith" if data.property == "HE_J_mol" else "cibulka"


def fit_model(model: Model, data: Dataset, *, weighted: bool = False) -> Fit:
    """Fit all the mixture points of `data` together, choosing the terms if they are open."""
    points = data.select(fitted_rows(data))
    _check(model, points)
    given, model = model, model.for_data(points)
    target = points.value - model.shift(points)
    series = Series(Problem(model, States.of(points), target, _weights(points, weighted)))
    solution, f_tests = _solve(series, points)
    fit = Fit(
        curve=Curve(solution.problem.model, solution.values),
        data=data,
        covariance_root=solution.covariance_root(points.from_sweep(), _uncertainty(points)),
        s=solution.s,
        freedom=solution.freedom,
        leave_one_out=None if points.from_sweep().any() else solution.leave_one_out(),
        weighted=weighted,
        f_tests=f_tests,
    )
    notices = [
        *checks.about_the_points(fit),
        *checks.about_the_liquids(fit),
        *checks.about_the_binaries(given, model),
        *checks.about_the_parameters(solution),
        *checks.outliers(fit, solution),
    ]
    if len(data.components) == 2:
        notices += [*checks.swings(fit), *checks.unsteady_limits(fit, series)]
    return fit.with_notices(*notices)


def _check(model: Model, points: Dataset) -> None:
    if not len(points):
        raise InputError("there are no mixture points to fit")
    if abs(points.value).max() > _LARGEST_VALUE:
        raise InputError(f"{abs(points.value).max():g} is no possible {points.property}")
    terms = model.options.terms or 0
    if terms > _MOST_ASKED_TERMS:
        few = f"; besides, {len(points)} are too few points for them" * (terms >= len(points))
        raise InputError(f"{terms} terms are more than the {_MOST_ASKED_TERMS} allowed{few}")
    degree = model.options.T_degree
    if temperatures(points) <= degree:
        raise InputError(
            f"too few temperatures: degree {degree} in T needs at least {degree + 1}, "
            f"and there are {temperatures(points)}"
        )


def _solve(series: Series, points: Dataset) -> tuple[Solution, tuple[FTest, ...]]:
    model = series.problem.model
    if "terms" not in model.takes:
        return solve(series.problem), ()
    if model.options.terms:
        return series.solution(model.options.terms), ()
    if points.from_sweep().any():
        return series.solution(by_uncertainty(series, _uncertainty(points))), ()
    terms, f_tests = by_isotherms(series) or by_f_test(series)
    return series.solution(terms), f_tests


def _weights(points: Dataset, weighted: bool) -> Floats:
    """1/u, scaled to an rms of 1 so that s keeps the property's unit."""
    if not weighted:
        return np.ones(len(points))
    if points.u_value is None or points.u_value.min() <= 0:
        raise InputError(f"weights need an uncertainty u_{points.property} above 0 at every point")
    weights = points.u_value.min() / points.u_value
    return np.asarray(weights / np.sqrt(np.mean(weights**2)))


def _uncertainty(points: Dataset) -> Floats:
    if points.u_value is not None:
        return points.u_value
    return np.full(len(points), _SWEEP_UNCERTAINTY * abs(points.value).max())
