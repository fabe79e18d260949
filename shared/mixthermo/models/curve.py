"""A model together with values for its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mixthermo.arrays import Floats
from mixthermo.errors import InputError
from mixthermo.models.base import Model, States

_STEP_X = 1e-7
_STEP_K = 0.01


@dataclass(frozen=True, eq=False)
class Curve:
    """Call it with x (x1, or one row of all fractions a point) and T_K."""

    model: Model
    values: Floats

    @classmethod
    def from_parameters(cls, model: Model, parameters: Mapping[str, float]) -> "Curve":
        """From parameters as they are printed, such as a paper's."""
        names = [parameter.name for parameter in model.parameters()]
        if set(names) != set(parameters):
            raise InputError(f"{model.name} takes the parameters {', '.join(names)}")
        values = np.linalg.solve(model.reporting(), [parameters[name] for name in names])
        return cls(model, values.astype(float))

    @property
    def parameters(self) -> dict[str, float]:
        names = [parameter.name for parameter in self.model.parameters()]
        return dict(zip(names, (self.model.reporting() @ self.values).tolist(), strict=True))

    def __call__(self, x: ArrayLike, T_K: ArrayLike, p_kPa: ArrayLike | None = None) -> Floats:
        return self.model.excess(self.values, States.at(x, T_K, p_kPa))

    def partial_molar(self, x: ArrayLike, T_K: ArrayLike, p_kPa: ArrayLike | None = None) -> Floats:
        """The partial molar excess property: one row a point, one column a component."""
        return partial_molar(self.model.excess, self.values, States.at(x, T_K, p_kPa))

    def infinite_dilution(self, T_K: float, p_kPa: float | None = None) -> Floats:
        """A binary's partial molar values of 1 in pure 2, and of 2 in pure 1."""
        return np.diagonal(self.partial_molar([0.0, 1.0], T_K, p_kPa))

    def dT(self, x: ArrayLike, T_K: ArrayLike, p_kPa: ArrayLike | None = None) -> Floats:
        """The derivative by temperature, per K. That of H^E is Cp^E."""
        T = np.asarray(T_K, dtype=float)
        return (self(x, T + _STEP_K, p_kPa) - self(x, T - _STEP_K, p_kPa)) / (2 * _STEP_K)


def partial_molar(molar: Callable[[Floats, States], Floats], values: Floats, at: States) -> Floats:
    """Shape (..., points, components): the value plus its slope towards each pure liquid."""
    here = molar(values, at)
    columns = []
    for corner in np.eye(at.x.shape[1]):
        # One-sided differences of second order never step outside 0 to 1.
        near, far = (
            molar(values, States(at.x + step * (corner - at.x), at.T_K, at.p_kPa))
            for step in (_STEP_X, 2 * _STEP_X)
        )
        columns.append(here + (4 * (near - here) - (far - here)) / (2 * _STEP_X))
    return np.stack(columns, axis=-1)
