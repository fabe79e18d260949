"""Find the lags and the noise that best explain a run."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from mixthermo.arrays import Floats
from mixthermo.signal.heat_balance import HeatBalance, Noise
from mixthermo.signal.piecewise import Change, Solution
from mixthermo.signal.response import ANY_CELL, HIGHEST, LOWEST, Lags, Response, lags_from

_STAGES = (
    ("main_s", "delay_s"),
    ("main_s", "delay_s", "spread", "tail_share"),
    ("main_s", "delay_s", "spread", "tail_share", "tail_beyond_s"),
)
"""Freed in this order: all at once, a tail or a fast lag can take the main lag's place."""
_QUIETEST = Noise(1e-9, 1e-5, 1e-9)
_LOUDEST = Noise(1e-4, 1.0, 1e-2)
_WORTHWHILE = 0.05
"""The gain in chi-square below which a search ends."""
_MOST_TRIES = 60
_MAIN = Lags._fields.index("main_s")
"""The one lag that changes the noise's size by much."""
_NUDGE = 1e-6


class Identified(NamedTuple):
    response: Response
    noise: Noise
    solution: Solution
    slopes: Change


def identify(balance: HeatBalance) -> Identified:
    """Assuming only what holds of any cell."""
    largest_V = float(abs(balance.usable.E_V).max()) + balance.usable.noise_V
    noise = Noise(balance.usable.noise_V, ripple=1e-3, roughness_V=1e-2 * largest_V)
    parameters = ANY_CELL.mean
    for names in _STAGES:
        parameters = _search(balance, ANY_CELL, noise, parameters, names, rough=True)
    parameters = _search(balance, ANY_CELL, noise, parameters, Lags._fields)
    noise = _likeliest_noise(balance, lags_from(parameters), noise)
    return refine(balance, ANY_CELL, noise, parameters)


def refine(
    balance: HeatBalance, prior: Response, noise: Noise, start: Floats | None = None
) -> Identified:
    """With the noise known, and the response known as well as `prior` says."""
    parameters = _search(
        balance, prior, noise, prior.mean if start is None else start, Lags._fields
    )
    solution = balance.solve(lags_from(parameters), noise)
    slopes = balance.slopes(parameters, noise, solution)
    information = slopes.residuals.T @ slopes.residuals + np.linalg.inv(prior.covariance)
    return Identified(Response(parameters, np.linalg.inv(information)), noise, solution, slopes)


def _search(
    balance: HeatBalance,
    prior: Response,
    noise: Noise,
    start: Floats,
    names: Sequence[str],
    rough: bool = False,
) -> Floats:
    """Vary the lags named, from `start`."""
    free = np.isin(Lags._fields, names)
    whiten = np.linalg.inv(np.linalg.cholesky(prior.covariance))
    size_at_start = balance.noise_size(lags_from(start), noise)

    def moved(steps: Sequence[float]) -> Floats:
        parameters = start.copy()
        parameters[free] += steps
        return parameters

    @lru_cache(maxsize=1)
    def solve(*steps: float) -> Solution:
        return balance.solve(lags_from(moved(steps)), noise)

    # Lags that make the noise seem larger would shrink every residual. This factor takes that gain
    # away, so that least squares finds the likeliest lags.
    def inflation(parameters: Floats) -> float:
        return balance.noise_size(lags_from(parameters), noise) / size_at_start

    def residuals(steps: list[float]) -> Floats:
        of_rows = inflation(moved(steps)) * solve(*steps).residuals
        return np.concatenate([of_rows, whiten @ (moved(steps) - prior.mean)])

    def jacobian(steps: list[float]) -> Floats:
        parameters, solution = moved(steps), solve(*steps)
        factor = inflation(parameters)
        of_rows = factor * balance.slopes(parameters, noise, solution).residuals
        nudged = parameters + _NUDGE * (np.arange(len(parameters)) == _MAIN)
        of_rows[:, _MAIN] += solution.residuals * (inflation(nudged) - factor) / _NUDGE
        return np.vstack([of_rows, whiten])[:, free]

    found = scipy.optimize.least_squares(
        residuals,
        np.zeros(free.sum()),
        jacobian,
        bounds=((LOWEST - start)[free], (HIGHEST - start)[free]),
        x_scale=np.sqrt(np.diag(prior.covariance))[free],
        ftol=1e-2 if rough else _WORTHWHILE / len(balance.t_s),
        max_nfev=_MOST_TRIES,
    )
    return moved(found.x)


def _likeliest_noise(balance: HeatBalance, lags: Lags, noise: Noise) -> Noise:
    """Scale each kind of noise in turn, while the restricted likelihood gains by it."""
    best = balance.solve(lags, noise).deviance
    kinds = 3 if balance.usable.ramps else 2
    for factor in (4.0, 1.5):
        for kind in reversed(range(kinds)):
            for change in (1 / factor, factor):
                while _QUIETEST[kind] < noise[kind] * change < _LOUDEST[kind]:
                    tried = noise._replace(**{noise._fields[kind]: noise[kind] * change})
                    deviance = balance.solve(lags, tried).deviance
                    if deviance > best - 0.5:
                        break
                    noise, best = tried, deviance
    return noise
