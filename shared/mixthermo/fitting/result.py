"""A finished fit: its curve, its uncertainty, and its summary in words."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mixthermo.arrays import Floats, Mask
from mixthermo.dataset import SAME_T_K, Dataset
from mixthermo.fitting.search import jacobian, nudges
from mixthermo.fitting.terms import CONFIDENCE, FTest
from mixthermo.models import Curve, Model, States
from mixthermo.models.base import partial_molar
from mixthermo.notices import REMARKS, Notice, merged
from mixthermo.properties import PROPERTIES


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit:
    """A model fitted to a dataset. Call it with x1, or with one row of all fractions a point.

    `fit` makes one. Where a method takes `T_K` and `p_kPa`, they default to the mean of the data.

    >>> from mixthermo import Component, fit
    >>> x = [[0.2, 0.8], [0.4, 0.6], [0.6, 0.4], [0.8, 0.2]]
    >>> data = Dataset((Component("a"), Component("b")), "HE_J_mol", x, [65, 95, 97, 63], 298.15)
    >>> result = fit(data, terms=1)
    >>> result(0.5).round(1), result.band(0.5).round(1)
    (array([100.]), array([2.3]))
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
    """The texts of the notices that are reasons for doubt."""
    codes: Mapping[str, str] = field(default_factory=dict)
    """The code of each notice, by its text."""

    @property
    def doubts(self) -> list[Notice]:
        """`warnings` with their codes."""
        return [Notice(self.codes.get(text, "other"), text) for text in self.warnings]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """All that a user should know of this fit and of its data."""
        remarks = (Notice(code, text) for text, code in self.codes.items() if code in REMARKS)
        return merged(self.data.notices, self.doubts, remarks)

    def with_notices(self, *notices: Notice) -> "Fit":
        """The same fit, with these notices after those that it has."""
        doubts = [notice.text for notice in notices if notice.code not in REMARKS]
        codes = {**self.codes, **{notice.text: notice.code for notice in notices}}
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, *doubts])), codes=codes)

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

    def heading(self) -> str:
        """Such as "H^E of ethanol + hexane at 298.15 K"."""
        data = self.data
        return f"{PROPERTIES[data.property].symbol} of {data.title()} at {data.state()}"

    def form(self) -> str:
        """Such as "redlich-kister, 6 terms (F test)"."""
        model, options, words = self.model, self.model.options, [self.model.name]
        if options.terms:
            chosen = " (F test)" * bool(self.f_tests)
            words.append(f"{options.terms} term{'s' * (options.terms > 1)}{chosen}")
        if "alpha" in model.takes and options.alpha is not None:
            words.append(f"alpha = {options.alpha:g}")
        if options.T_degree:
            words.append(f"degree {options.T_degree} in T")
        if model.follows_T and not self.isothermal:
            words.append(f"parameters at T0 = {options.T0_K:.8g} K")
        return ", ".join(words + ["weighted"] * self.weighted)

    def quality(self) -> str:
        """Such as "20 points, s = 0.799 J/mol, leave-one-out 0.859 J/mol"."""
        unit, points = self.model.unit, f"{self.used.sum()} points"
        if self.predicted:
            return f"predicted from the binaries alone: rms {error_text(self.s)} {unit}, {points}"
        text = f"{points}, s = {error_text(self.s)} {unit}"
        if self.leave_one_out is None:
            return f"{text}, no leave-one-out error"
        return f"{text}, leave-one-out {error_text(self.leave_one_out)} {unit}"

    def _summary(self) -> list[str]:
        values = (f"{name} = {value:.6g}" for name, value in self.parameters.items())
        lines = [f"Fit to {self.heading()}", f"{self.form()}; {self.quality()}", ", ".join(values)]
        return lines + [f"{notice.code}: {notice.text}" for notice in self.notices]

    def __repr__(self) -> str:
        return "\n  ".join(self._summary())

    def _repr_html_(self) -> str:
        title, form, _, *notices = map(escape, self._summary())
        units = (parameter.unit for parameter in self.model.parameters())
        rows = "".join(
            f"<tr><th>{name}</th><td>{self.parameters[name]:.6g}</td>"
            f"<td>± {error_text(error)}</td><td>{unit}</td></tr>"
            for (name, error), unit in zip(self.standard_errors.items(), units, strict=True)
        )
        items = "".join(f"<li>{notice}</li>" for notice in notices)
        return f"<p><b>{title}</b><br>{form}</p><table>{rows}</table><ul>{items}</ul>"


def error_text(error: float | None) -> str:
    """An error to three figures, with no exponent at ordinary sizes."""
    if error is None:
        return ""
    if not 1e-4 <= error < 1e7:
        return f"{error:.3g}"
    return f"{error:.{max(2 - int(np.floor(np.log10(error))), 0)}f}"


def fitted_rows(data: Dataset) -> Mask:
    """All but the pure liquids, which every model passes through, and a two-phase range."""
    return np.asarray((data.x.max(axis=1) < 1) & ~two_phase_rows(data))


def two_phase_rows(data: Dataset) -> Mask:
    """The points within the dataset's declared range of two liquid phases."""
    low, high = data.two_phase_x1 or (1.0, 0.0)
    return (low <= data.x[:, 0]) & (data.x[:, 0] <= high)


def temperatures(data: Dataset) -> int:
    """How many isotherms the points lie on, whatever their pressures."""
    return 1 + int((np.diff(np.unique(data.T_K)) > SAME_T_K).sum())
