"""Choosing how many terms a series gets."""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from mixthermo.arrays import Floats
from mixthermo.dataset import SAME_T_K
from mixthermo.errors import InputError
from mixthermo.fitting.search import Problem
from mixthermo.fitting.solution import Solution, solve

CONFIDENCE = 0.95
_LOOK_AHEAD = (1, 2)
"""A symmetric curve gains nothing from an odd term, and may gain much from the next."""
_POINTS_TO_CHOOSE = 8
_SWEEP_SHARE = 0.5
"""Residuals this small beside a sweep's uncertainty add about a tenth to it."""


@dataclass(frozen=True)
class FTest:
    """Whether `more_terms` fit significantly better than `terms`: they do if F > F_critical."""

    terms: int
    more_terms: int
    F: float
    F_critical: float


@dataclass
class Series:
    """One problem with any number of terms, each solved at most once."""

    problem: Problem
    _solved: dict[int, Solution] = field(default_factory=dict)

    def solution(self, terms: int) -> Solution:
        if terms not in self._solved:
            self._solved[terms] = solve(self._with(terms))
        return self._solved[terms]

    def if_possible(self, terms: int) -> Solution | None:
        """None past the model's most terms, half the points, or what the points determine."""
        if not 1 <= terms <= self.problem.model.most_terms:
            return None
        if 2 * len(self._with(terms).linear) > len(self.problem):
            return None
        try:
            return self.solution(terms)
        except InputError:
            return None

    def _with(self, terms: int) -> Problem:
        model = self.problem.model
        options = replace(model.options, terms=terms)
        return replace(self.problem, model=replace(model, options=options))


def by_f_test(series: Series) -> tuple[int, tuple[FTest, ...]]:
    """Add terms while they lower the sum of squares significantly. Returns every test made."""
    terms, tests = 1, []
    while not series.solution(terms).exact:
        for more in (terms + ahead for ahead in _LOOK_AHEAD):
            if series.if_possible(more):
                tests.append(f_test(series, terms, more))
                if tests[-1].F_critical < tests[-1].F:
                    terms = more
                    break
        else:
            break
    return terms, tuple(tests)


def by_isotherms(series: Series) -> tuple[int, tuple[FTest, ...]] | None:
    """The median of the isotherms' own choices; None for one isotherm, or only short ones.

    A solution that is measured at every temperature repeats its error in x, so an F test over
    all the points would take that error for shape.
    """
    problem, T_K = series.problem, series.problem.at.T_K
    ranked = np.unique(T_K)
    levels = np.cumsum(np.diff(ranked, prepend=0) > SAME_T_K)[np.searchsorted(ranked, T_K)]
    full = [n for n in np.unique(levels) if (levels == n).sum() >= _POINTS_TO_CHOOSE]
    if levels.max() < 2 or not full:
        return None
    flat = replace(problem.model, options=replace(problem.model.options, T_degree=0))
    isotherms = (replace(problem, model=flat).select(np.flatnonzero(levels == n)) for n in full)
    choices = sorted((by_f_test(Series(each)) for each in isotherms), key=lambda choice: choice[0])
    return choices[len(choices) // 2]


def f_test(series: Series, terms: int, more_terms: int) -> FTest:
    small, large = series.solution(terms), series.solution(more_terms)
    added = small.freedom - large.freedom
    gain = max(small.sum_of_squares - large.sum_of_squares, 0) / added
    F = gain / max(large.s**2, 1e-30 * small.s**2)
    return FTest(terms, more_terms, F, float(scipy.special.fdtri(added, large.freedom, CONFIDENCE)))


def by_uncertainty(series: Series, u_value: Floats) -> int:
    """The fewest terms that follow the points well within their uncertainty.

    Points read from a smooth curve have no scatter, so an F test would accept every term.
    """
    allowed = _SWEEP_SHARE**2 * np.sum((u_value * series.problem.weights) ** 2)
    terms = 1
    while series.solution(terms).sum_of_squares > allowed and series.if_possible(terms + 1):
        terms += 1
    return terms
