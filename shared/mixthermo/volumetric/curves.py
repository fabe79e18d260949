"""A binary's V^E as a curve, fitted or published, with the range in which it holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mixthermo.component import Component
from mixthermo.dataset import SAME_T_K, Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.models import Curve, Options
from mixthermo.models.redlich_kister import RedlichKister
from mixthermo.notices import Notice
from mixthermo.volumetric.pure import AMBIENT_KPA, SAME_P_KPA, pressures_kPa

_POINTS_TO_CHOOSE = 8


@dataclass(frozen=True, eq=False)
class VolumeCurve:
    """V^E of a binary at one pressure, and at one temperature or over a range.

    Make one with `published`, or from a fit with `of`.

    Args:
        curve: Gives V^E in cm³/mol from x1 and T in K.
        p_kPa: The pressure at which it holds.
        T_range_K: The temperatures at which it holds; None if its source does not say.
        fit: The fit that it came from, if any.

    >>> liquids = (Component("dioxane"), Component("TCE"))
    >>> volumes = VolumeCurve.published(liquids, [-1.1, 0.2], (298.15, 298.15))
    >>> volumes.curve(0.5, 298.15).round(3).tolist()
    [-0.275]
    """

    curve: Curve
    p_kPa: float
    T_range_K: tuple[float, float] | None
    fit: Fit | None = None

    @classmethod
    def published(
        cls,
        components: Sequence[Component],
        A_cm3_mol: ArrayLike,
        T_range_K: tuple[float, float] | None,
        p_kPa: float = AMBIENT_KPA,
    ) -> "VolumeCurve":
        """From Redlich-Kister coefficients: A[k], or A[k][q] for the power q of T in K."""
        A = np.asarray(A_cm3_mol, dtype=float)
        if A.ndim not in (1, 2) or not A.size or not np.isfinite(A).all():
            raise InputError("the coefficients must be finite numbers, as A[k] or A[k][q]")
        options = Options(terms=len(A), T_degree=A.size // len(A) - 1)
        model = RedlichKister(tuple(components), "VE_cm3_mol", options)
        return cls(Curve(model, A.ravel()), p_kPa, T_range_K)

    @classmethod
    def of(cls, source: "Fit | VolumeCurve") -> "VolumeCurve":
        """From a fit of a binary's V^E. A curve is returned as it is."""
        if isinstance(source, VolumeCurve):
            return source
        data = source.data
        if data.property != "VE_cm3_mol" or len(data.components) != 2:
            raise InputError(f"this needs V^E of a binary, not {data.property} of {data.title()}")
        span = float(data.T_K.min()), float(data.T_K.max())
        return cls(source.curve, float(np.median(pressures_kPa(data))), span, source)

    @property
    def components(self) -> tuple[Component, ...]:
        return self.curve.model.components

    @property
    def follows_T(self) -> bool:
        return bool(self.curve.model.options.T_degree or self.curve.model.follows_T)

    def title(self) -> str:
        return " + ".join(liquid.name for liquid in self.components)

    def swapped(self) -> "VolumeCurve":
        """A published curve with its components in the other order, which negates the odd A_k."""
        A = self.curve.values.reshape(self.curve.model.options.terms or 1, -1)
        signs = (-1.0) ** np.arange(len(A))[:, None]
        return self.published(self.components[::-1], A * signs, self.T_range_K, self.p_kPa)

    def temperatures(self) -> list[float]:
        """Where to tabulate it: as measured, or at the ends and middle of its range."""
        if self.fit:
            return sorted({round(float(d.T_K.mean()), 3) for d in self.fit.data.isotherms()})
        if self.T_range_K is None:
            raise InputError(f"the coefficients of {self.title()} state no temperature; give one")
        return sorted({round(float(T_K), 3) for T_K in np.linspace(*self.T_range_K, 3)})

    def gap_K(self, T_K: float) -> float:
        """How far `T_K` lies outside the range."""
        low, high = self.T_range_K or (T_K, T_K)
        gap = max(low - T_K, T_K - high)
        return gap if gap > SAME_T_K else 0.0

    def range_warnings(self, T_K: float, p_kPa: float | None = None) -> list[str]:
        """Why the curve may not hold at this state."""
        found = []
        if self.T_range_K is None:
            found.append(f"the range of T in which V^E of {self.title()} holds is not stated")
        elif self.gap_K(T_K):
            span = " to ".join(dict.fromkeys(f"{end:g}" for end in self.T_range_K))
            found.append(f"{T_K:g} K is outside the range of V^E of {self.title()}: {span} K")
        if p_kPa is not None and abs(p_kPa - self.p_kPa) > SAME_P_KPA:
            found.append(
                f"{p_kPa / 1000:g} MPa is outside the range of V^E of {self.title()}; "
                f"the curve for {self.p_kPa / 1000:g} MPa is used"
            )
        return found

    def range_notices(self, T_K: float, p_kPa: float | None = None) -> list[Notice]:
        return [Notice("outside-range", text) for text in self.range_warnings(T_K, p_kPa)]


def curves_at(data: Dataset, curves: Sequence[VolumeCurve]) -> list[Curve]:
    """Those that hold at all the temperatures and pressures of `data`."""
    return [
        source.curve
        for source in curves
        if not (source.gap_K(data.T_K.min()) or source.gap_K(data.T_K.max()))
        and abs(source.p_kPa - pressures_kPa(data)).max() <= SAME_P_KPA
    ]
