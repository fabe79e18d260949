"""Find the response, the noise and the curve's roughness that best explain a run.

Rounds of three steps are repeated: generalised least squares for the heat balance's unknowns, a
Gauss-Newton step for the response (Kaufman 1975), and MacKay's (1992) update for the sizes of the
noise and of the roughness, which ends at their restricted likelihood's peak. The noise starts far
too large, so that the first rounds see only the run's broad shape.
"""

from typing import NamedTuple

import numpy as np
import scipy

from mixthermo.arrays import Floats
from mixthermo.signal import spline
from mixthermo.signal.heat_balance import Heat, HeatBalance
from mixthermo.signal.noise import LEAST, Noise, NoiseModel
from mixthermo.signal.response import HIGHEST, LOWEST, U_ANY_CELL, Response, response_from

_COILS_CM3 = (0.03, 0.08, 0.15, 0.25, 0.37, 0.52, 0.7, 1.0)
_FIRST_FREED = np.isin(Response._fields, ("main_s", "delay_s"))
"""All at once, a tail or a short lag can take the main lag's place."""
_OF_COIL = np.isin(Response._fields, ("coil_cm3", "peclet"))
_MAIN = Response._fields.index("main_s")
_NUDGE = 1e-5
_MOST_ROUNDS = 24
_LARGEST_SHRINKING = 5.0
"""Of a size of noise in one round."""
_WORTHWHILE = 0.5
"""The gain in chi-square, or in twice the logarithm of the likelihood, below which rounds end."""
_FIRST_ROUGHNESS = 3e-3
_LEAST_ROUGHNESS = {True: 2e-5, False: 1e-3}
"""As shares of the largest voltage: with ramps, and with plateaus alone."""
_places = np.arange(len(spline.ROUGHNESS))
_NEIGHBOURS = np.exp(-(((_places[:, None] - _places) / 2.5) ** 2))


class Identified(NamedTuple):
    response: Response
    noise: Noise
    unknowns: Floats
    covariance: Floats
    """Of the unknowns, and after them of the response's parameters."""
    own_covariance: Floats
    """Of the unknowns, if the response were known."""
    residuals: Floats
    """Of each row, in standard deviations."""
    misfit_V: Floats
    """Of each row, less what the screws explain."""
    heat: Heat


def identify(balance: HeatBalance) -> Identified:
    """Assuming only what holds of any cell."""
    search = _Search(balance, Response(), _loud(balance))
    for _ in range(2):
        search.solve()
        search.step(_FIRST_FREED)
    search.choose_coil()
    return search.settle()


def refine(balance: HeatBalance, response: Response, noise: Noise) -> Identified:
    """From what other spans of the same run have shown."""
    search = _Search(balance, response, noise)
    search.solve()
    return search.settle()


def _loud(balance: HeatBalance) -> Noise:
    level_V = 3e-3 * balance.largest_V
    return Noise(
        level_V, level_V / 10, level_V / 10, 1e-3, 3e-3, 0.3, 0.3, 3e-3, 5e-3, 0.3, LEAST.leak
    )


class _Search:
    def __init__(self, balance: HeatBalance, response: Response, noise: Noise) -> None:
        self._balance, self._model = balance, NoiseModel(balance)
        self._response, self._noise = response, noise
        self._roughness_V = np.full(len(_places), _FIRST_ROUGHNESS * balance.largest_V)
        self._unknowns = np.zeros(balance.size)
        self._heat: Heat | None = None

    def settle(self) -> Identified:
        every = np.ones(len(U_ANY_CELL), dtype=bool)
        for _ in range(_MOST_ROUNDS):
            self.solve()
            gain = self._resize() + self.step(every)
            if gain < _WORTHWHILE:
                break
        self.solve()
        return self.result()

    def solve(self) -> None:
        """Weigh the rows by the noise as it now stands, and find the unknowns."""
        model, response = self._model, self._response
        self._of_samples = model.of_samples(response)
        covariance = self._of_samples + model.of_bubbles
        if self._heat is None:
            covariance += np.eye(len(covariance)) * (1e-2 * self._balance.largest_V) ** 2
        else:
            self._kinds = model.kinds(response, self._heat)
            for size, kind in zip(self._noise, self._kinds, strict=True):
                covariance += size**2 * kind
        self._factor = scipy.linalg.cholesky(covariance, lower=True, check_finite=False)
        self._regress()

    def choose_coil(self) -> None:
        """The best of some volumes, since a search would not find a pulse that it misses."""
        self._heat = None
        self.solve()
        misfits = {}
        for coil_cm3 in _COILS_CM3:
            self._response = self._response._replace(coil_cm3=coil_cm3)
            self._regress()
            misfits[self._response] = self._objective(self._response, self._target)
            self._heat = None
        self._response = min(misfits, key=misfits.__getitem__)
        self._regress()

    def step(self, free: np.ndarray) -> float:
        """Move the free parameters of the response, and say how much was gained."""
        balance, parameters = self._balance, self._response.parameters()
        slopes = self._leftover(self._slopes(free))
        information = slopes.T @ slopes + np.diag(U_ANY_CELL**-2)
        pull = (
            slopes.T @ self._leftover(self._target)
            - (parameters - Response().parameters()) / U_ANY_CELL**2
        )
        # A longer main lag magnifies the ADC's noise in the rows, which is no fault of that lag.
        magnified = self._share_of_samples if free.all() else 0.0
        pull[_MAIN] += magnified
        before, rest_V = (
            self._objective(self._response, self._target),
            self._unexplained(self._response),
        )
        for damping in (0, 3, 30, 300, 3e3, 3e4):
            move = _bounded_move(
                information + np.diag(damping / U_ANY_CELL**2), pull, parameters, free
            )
            tried = response_from(parameters + move)
            mixing_V = balance.mixing_V(tried, self._unknowns)
            target = self._target + self._whitened(self._unexplained(tried, mixing_V) - rest_V)
            gain = before - self._objective(tried, target) + 2 * magnified * move[_MAIN]
            if gain > 0:
                self._response = tried
                return float(gain)
        return 0.0

    def result(self) -> Identified:
        assert self._heat is not None
        free = np.ones(len(U_ANY_CELL), dtype=bool)
        design = np.hstack([self._design, self._slopes(free)])
        priors = scipy.linalg.block_diag(self._priors, np.diag(1 / U_ANY_CELL))
        covariance = _inverse(design.T @ design + priors.T @ priors)
        known = np.r_[0 : self._balance.place["doubts"].start]
        own = np.zeros_like(self._covariance)
        own[np.ix_(known, known)] = _inverse(self._normal[np.ix_(known, known)])
        residuals = self._target - self._design @ self._unknowns
        weighted = scipy.linalg.solve_triangular(self._factor, residuals, lower=True, trans="T")
        index = Noise._fields.index("screw")
        misfit_V = self._factor @ residuals - self._noise.screw**2 * self._kinds[index] @ weighted
        return Identified(
            self._response,
            self._noise,
            self._unknowns,
            covariance,
            own,
            residuals,
            misfit_V,
            self._heat,
        )

    def _regress(self) -> None:
        balance, response = self._balance, self._response
        self._design = self._whitened(balance.columns(response, self._heat))
        self._target = self._whitened(balance.samples.rows(balance.observed_V(response)))
        rough = np.pad(
            spline.ROUGHNESS / self._roughness_V[:, None],
            ((0, 0), (0, balance.size - spline.TERMS)),
        )
        self._priors = np.vstack([rough, np.diag(1 / balance.prior_u(self._unknowns))])
        self._normal = self._design.T @ self._design + self._priors.T @ self._priors
        self._covariance = _inverse(self._normal)
        self._unknowns = self._fitted(self._target)
        self._mixing_V = balance.mixing_V(response, self._unknowns)
        self._heat = balance.heat(self._unknowns, self._mixing_V)

    def _resize(self) -> float:
        """Update the sizes of the noise and the roughness, and say about how much was gained."""
        inverse, _ = scipy.linalg.lapack.dpotri(self._factor, lower=True)
        weighted = scipy.linalg.solve_triangular(
            self._factor, self._design, lower=True, trans="T", check_finite=False
        )
        projector = inverse + np.tril(inverse, -1).T - weighted @ self._covariance @ weighted.T
        residuals = self._target - self._design @ self._unknowns
        pulls = scipy.linalg.solve_triangular(
            self._factor, residuals, lower=True, trans="T", check_finite=False
        )
        self._share_of_samples = float(np.vdot(projector, self._of_samples))
        sizes, least = np.array(self._noise), np.array(LEAST)
        freedom = sizes**2 * [np.vdot(projector, kind) for kind in self._kinds]
        squares = sizes**2 * [pulls @ kind @ pulls for kind in self._kinds]
        wanted = np.sqrt((sizes**2 * squares + least**2) / (np.maximum(freedom, 0) + 1))
        wanted = np.maximum(np.maximum(wanted, least), sizes / _LARGEST_SHRINKING)
        self._noise = Noise(*wanted.tolist())
        gain = float(2 * (freedom + 1) @ np.log(wanted / sizes) ** 2)
        return gain / 4 + self._resize_roughness() / 20

    def _resize_roughness(self) -> float:
        """Each stretch of the curve is as rough as its neighbours show, so a kink stays local."""
        curve, before_V = self._balance.place["curve"], self._roughness_V
        differences_V = spline.ROUGHNESS @ self._unknowns[curve]
        variance = ((spline.ROUGHNESS @ self._covariance[curve, curve]) * spline.ROUGHNESS).sum(
            axis=1
        )
        freedom = (1 - variance / before_V**2).clip(1e-6, 1)
        typical = np.exp(np.average(np.log(before_V**2), weights=freedom))
        wanted = (_NEIGHBOURS @ differences_V**2 + 0.3 * typical) / (_NEIGHBOURS @ freedom + 0.3)
        least_V = _LEAST_ROUGHNESS[bool(self._balance.on_ramp.any())] * self._balance.largest_V
        self._roughness_V = np.maximum(np.sqrt(wanted), least_V)
        return float(2 * freedom @ np.log(self._roughness_V / before_V) ** 2)

    def _slopes(self, free: np.ndarray) -> Floats:
        """What each parameter of the response explains of the whitened rows."""
        parameters, before_V = self._response.parameters(), self._unexplained(self._response)
        slopes_V = np.zeros((len(before_V), len(parameters)))
        for index in np.flatnonzero(free):
            nudged = self._response._replace(
                **{Response._fields[index]: response_from(parameters + _NUDGE)[index]}
            )
            mixing_V = self._balance.mixing_V(nudged, self._unknowns) if _OF_COIL[index] else None
            slopes_V[:, index] = (before_V - self._unexplained(nudged, mixing_V)) / _NUDGE
        return self._whitened(slopes_V)

    def _unexplained(self, response: Response, mixing_V: Floats | None = None) -> Floats:
        mixing_V = self._mixing_V if mixing_V is None else mixing_V
        return self._balance.unexplained_V(response, self._unknowns, mixing_V)

    def _objective(self, response: Response, target: Floats) -> float:
        off = (response.parameters() - Response().parameters()) / U_ANY_CELL
        left = self._leftover(target)
        return float(left @ left + off @ off)

    def _leftover(self, targets: Floats) -> Floats:
        """What the unknowns cannot explain, and what it costs their priors."""
        unknowns = self._fitted(targets)
        return np.concatenate([targets - self._design @ unknowns, -self._priors @ unknowns])

    def _fitted(self, targets: Floats) -> Floats:
        """Refined once, since the normal equations lose digits."""
        rough = self._covariance @ (self._design.T @ targets)
        pull = self._design.T @ (targets - self._design @ rough) - self._priors.T @ (
            self._priors @ rough
        )
        return np.asarray(rough + self._covariance @ pull)

    def _whitened(self, rows: Floats) -> Floats:
        return np.asarray(
            scipy.linalg.solve_triangular(self._factor, rows, lower=True, check_finite=False)
        )


def _bounded_move(
    information: Floats, pull: Floats, parameters: Floats, free: np.ndarray
) -> Floats:
    """The Gauss-Newton step that stays in the model's range, and near enough to be trusted."""
    root = scipy.linalg.cholesky(information[np.ix_(free, free)])
    lowest = np.maximum(LOWEST.parameters() - parameters, -1.5 * U_ANY_CELL)
    highest = np.minimum(HIGHEST.parameters() - parameters, 1.5 * U_ANY_CELL)
    target = scipy.linalg.solve_triangular(root, pull[free], trans="T")
    move = np.zeros(len(parameters))
    move[free] = scipy.optimize.lsq_linear(root, target, (lowest[free], highest[free]), "bvls").x
    return move


def _inverse(normal: Floats) -> Floats:
    scale = 1 / np.sqrt(np.diag(normal))
    scales, ones = np.outer(scale, scale), np.eye(len(scale))
    factor = scipy.linalg.cho_factor(normal * scales + 1e-13 * ones, check_finite=False)
    return np.asarray(scipy.linalg.cho_solve(factor, ones, check_finite=False) * scales)
