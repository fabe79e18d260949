"""Values of one property of one set of liquids, at many compositions and states."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mixthermo.arrays import Floats, Ints, Mask
from mixthermo.component import Component
from mixthermo.errors import InputError
from mixthermo.notices import Notice, merged
from mixthermo.properties import PROPERTIES

ORIGINS = ("measured", "lower-flow", "sweep", "sweep-provisional")
ROUNDING = 1e-6
"""How far mole fractions may miss a sum of 1."""
SAME_T_K = 0.02
"""Temperatures this close belong to one isotherm."""

_NUMBER_COLUMNS = ("value", "T_K", "p_kPa", "u_value", "u_x1", "HE_23_J_mol")
_COLUMNS = ("x", "origin", *_NUMBER_COLUMNS)


@dataclass(frozen=True, eq=False)
class Dataset:
    """One row a point. A scalar given for a column holds for every row.

    >>> liquids = (Component("ethanol"), Component("hexane"))
    >>> len(Dataset(liquids, "HE_J_mol", binary_x([0.25, 0.5]), [560.0, 556.0], 298.15))
    2
    """

    components: tuple[Component, ...]
    property: str
    """One of `PROPERTIES`. A ternary's "HE_J_mol" is H_123."""
    x: Floats
    """Mole fractions, one column a component."""
    value: Floats
    T_K: Floats
    _: KW_ONLY
    p_kPa: Floats | None = None
    u_value: Floats | None = None
    """Standard uncertainty, in the property's unit."""
    u_x1: Floats | None = None
    u_T_K: float | None = None
    u_p_kPa: float | None = None
    HE_23_J_mol: Floats | None = None
    """For a pseudo-binary measurement, the H^E of the blend in pump B."""
    origin: NDArray[np.str_] | None = None
    """One of `ORIGINS`; points read from a sweep's curve are not independent. None: measured."""
    two_phase_x1: tuple[float, float] | None = None
    """A range of x1 that is tabulated but never fitted."""
    source: str = ""
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        if self.property not in PROPERTIES:
            raise InputError(f"unknown property {self.property!r}; use {', '.join(PROPERTIES)}")
        object.__setattr__(self, "components", tuple(self.components))
        object.__setattr__(self, "notices", merged(self.notices))
        object.__setattr__(self, "x", _checked_fractions(self.x, len(self.components)))
        for name in _NUMBER_COLUMNS:
            if getattr(self, name) is not None:
                column = _column(name, getattr(self, name), len(self), float)
                _refuse_rows(~np.isfinite(column), f"{name} is not a finite number")
                object.__setattr__(self, name, column)
        _refuse_rows(self.T_K <= 0, "T_K is not above 0 K")
        if self.origin is not None:
            origin = _column("origin", self.origin, len(self), str)
            _refuse_rows(~np.isin(origin, ORIGINS), f"origin is none of {', '.join(ORIGINS)}")
            object.__setattr__(self, "origin", origin)

    def __len__(self) -> int:
        return len(self.x)

    def title(self) -> str:
        return " + ".join(component.name for component in self.components)

    def state(self) -> str:
        """Such as "298.15 K", or "288.15 to 318.15 K, 101.3 kPa"."""
        span = " to ".join(dict.fromkeys(f"{T:.2f}" for T in (self.T_K.min(), self.T_K.max())))
        return f"{span} K" + ("" if self.p_kPa is None else f", {np.median(self.p_kPa):g} kPa")

    def with_notices(self, *notices: Notice) -> "Dataset":
        """The same points, with these notices after those that they have."""
        return replace(self, notices=(*self.notices, *notices))

    def from_sweep(self) -> Mask:
        """Which points were read from a fitted curve."""
        if self.origin is None:
            return np.zeros(len(self), dtype=bool)
        return np.isin(self.origin, ("sweep", "sweep-provisional"))

    def select(self, rows: Mask | Ints) -> "Dataset":
        columns: dict[str, Any] = {name: getattr(self, name) for name in _COLUMNS}
        return replace(self, **{k: v[rows] for k, v in columns.items() if v is not None})

    def reordered(self, order: Sequence[int]) -> "Dataset":
        """The same points with component `order[0]` first, and so on."""
        binary = len(order) == 2
        keeps_first = order[0] == 0
        two_phase = self.two_phase_x1
        if two_phase and not keeps_first:
            if not binary:
                raise InputError("a ternary with a two-phase range must keep its first component")
            two_phase = (1 - two_phase[1], 1 - two_phase[0])
        return replace(
            self,
            components=tuple(self.components[i] for i in order),
            x=self.x[:, list(order)],
            u_x1=self.u_x1 if binary or keeps_first else None,
            HE_23_J_mol=self.HE_23_J_mol if keeps_first else None,
            two_phase_x1=two_phase,
        )

    def isotherms(self) -> list["Dataset"]:
        """Split by temperature and pressure, in the order that each first appears."""
        ranked = np.unique(self.T_K)
        level = np.cumsum(np.diff(ranked, prepend=ranked[:1]) > SAME_T_K)
        p_kPa = np.zeros(len(self)) if self.p_kPa is None else self.p_kPa
        states = np.column_stack([level[np.searchsorted(ranked, self.T_K)], p_kPa])
        _, first, group = np.unique(states, axis=0, return_index=True, return_inverse=True)
        return [self.select(group.ravel() == index) for index in np.argsort(first)]


def binary_x(x1: ArrayLike) -> Floats:
    """Both mole fractions of a binary, one row a point."""
    first = np.atleast_1d(np.asarray(x1, dtype=float))
    return np.column_stack([first, 1 - first])


def _checked_fractions(given: ArrayLike, components: int) -> Floats:
    x = np.array(given, dtype=float)
    if x.ndim != 2 or x.shape[1] != components:
        raise InputError(f"x needs one column for each of the {components} components")
    _refuse_rows(~np.isfinite(x.sum(axis=1)), "a mole fraction is not a finite number")
    outside = ((x < -ROUNDING) | (x > 1 + ROUNDING)).any(axis=1)
    _refuse_rows(np.asarray(outside), "a mole fraction is outside 0 to 1")
    _refuse_rows(abs(x.sum(axis=1) - 1) > ROUNDING, "the mole fractions do not sum to 1")
    x = x.clip(0, 1)
    x.flags.writeable = False
    return x


def _column(name: str, given: ArrayLike, rows: int, kind: type) -> NDArray[Any]:
    column: NDArray[Any] = np.array(given, dtype=kind)
    if column.ndim and column.shape != (rows,):
        raise InputError(f"{name} has {column.size} values for {rows} points")
    return np.broadcast_to(column, (rows,))


def _refuse_rows(bad: Mask, cause: str) -> None:
    if bad.any():
        raise InputError(f"point {int(bad.argmax()) + 1}: {cause}")
