"""What a fit leaves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mixthermo.arrays import Floats, Mask
from mixthermo.dataset import SAME_T_K, Dataset
from mixthermo.fitting.search import jacobian, nudges
from mixthermo.fitting.terms import CONFIDENCE, FTest
from mixthermo.models import Curve, Model, States
from mixthermo.models.base import partial_molar


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A model fitted to a dataset. Call it with x1, or with one row of all fractions a point.

    Where a method takes `T_K` and `p_kPa`, they default to the mean of the data.
    """

    curve: Curve
    data: Dataset
    covariance_root: Floats
    """Times its transpose, the covariance of `curve.values`. It loses half as many digits."""
    s: float
    """The standard deviation of the fit, in the property's unit."""
    freedom: int
    leave_one_out: float | None
    """The rms error in predicting each point from the others; None where that has no meaning."""
    weighted: bool = False
    predicted: bool = False
    """The parameters come from the binaries alone, and `s` is the rms error of the prediction."""
    f_tests: tuple[FTest, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        return self.curve.model

    @property
    def T_K(self) -> float:
        return round(float(self.data.T_K.mean()), 9)

    @property
    def p_kPa(self) -> float | None:
        return None if self.data.p_kPa is None else round(float(self.data.p_kPa.mean()), 9)

    @property
    def isothermal(self) -> bool:
        return temperatures(self.data) == 1

    @property
    def parameters(self) -> dict[str, float]:
        return self.curve.parameters

    @property
    def covariance(self) -> Floats:
        """Of `parameters`, in their order."""
        root = self.model.reporting() @ self.covariance_root
        return root @ root.T

    @property
    def standard_errors(self) -> dict[str, float]:
        return dict(zip(self.parameters, np.sqrt(self.covariance.diagonal()).tolist(), strict=True))

    @property
    def used(self) -> Mask:
        """Which points were fitted."""
        return fitted_rows(self.data)

    @cached_property
    def calculated(self) -> Floats:
        """At every point of the data, fitted or not."""
        data = self.data
        return self.curve(data.x, data.T_K, data.p_kPa) + self.model.shift(data)

    @property
    def residuals(self) -> Floats:
        """Measured less calculated."""
        return self.data.value - self.calculated

    def __call__(
        self, x: ArrayLike, T_K: ArrayLike | None = None, p_kPa: ArrayLike | None = None
    ) -> Floats:
        return self.model.excess(self.curve.values, self.states(x, T_K, p_kPa))

    def band(
        self, x: ArrayLike, T_K: ArrayLike | None = None, p_kPa: ArrayLike | None = None
    ) -> Floats:
        """The half-width of the curve's 95 % confidence band."""
        slopes = jacobian(self.model, self.curve.values, self.states(x, T_K, p_kPa))
        coverage = scipy.special.stdtrit(self.freedom, (1 + CONFIDENCE) / 2)
        return np.asarray(coverage * np.linalg.norm(slopes @ self.covariance_root, axis=1))

    def partial_molar(
        self, x: ArrayLike, T_K: ArrayLike | None = None, p_kPa: ArrayLike | None = None
    ) -> Floats:
        """The partial molar excess property: one row a point, one column a component."""
        return partial_molar(self.model.excess, self.curve.values, self.states(x, T_K, p_kPa))

    def infinite_dilution(self, T_K: float | None = None) -> tuple[Floats, Floats]:
        """A binary's limits of 1 in pure 2 and of 2 in pure 1, and their standard errors."""
        ends = self.states([0.0, 1.0], T_K)
        nudged, widths = nudges(self.model, self.curve.values)
        above, below = np.diagonal(
            partial_molar(self.model.excess, nudged, ends), axis1=-2, axis2=-1
        )
        errors = np.linalg.norm((above - below).T / widths @ self.covariance_root, axis=1)
        return np.diagonal(partial_molar(self.model.excess, self.curve.values, ends)), errors

    def states(
        self, x: ArrayLike, T_K: ArrayLike | None = None, p_kPa: ArrayLike | None = None
    ) -> States:
        return States.at(
            x, self.T_K if T_K is None else T_K, self.p_kPa if p_kPa is None else p_kPa
        )


def fitted_rows(data: Dataset) -> Mask:
    """All but the pure liquids, which every model passes through, and a two-phase range."""
    return np.asarray((data.x.max(axis=1) < 1) & ~two_phase_rows(data))


def two_phase_rows(data: Dataset) -> Mask:
    low, high = data.two_phase_x1 or (1.0, 0.0)
    return (low <= data.x[:, 0]) & (data.x[:, 0] <= high)


def temperatures(data: Dataset) -> int:
    """How many isotherms the points lie on, whatever their pressures."""
    return 1 + int((np.diff(np.unique(data.T_K)) > SAME_T_K).sum())
