"""Activity coefficients and bubble points from the Liebermann-Fried model."""

from dataclasses import dataclass

import numpy as np

from mixthermo.arrays import Floats
from mixthermo.errors import InputError
from mixthermo.models import Curve, States
from mixthermo.models.base import partial_molar
from mixthermo.models.liebermann_fried import LiebermannFried

CAVEAT = (
    "predicted from H^E alone, which fixes G^E only up to a term that does not depend on "
    "temperature; the vapour is taken as ideal"
)


@dataclass(frozen=True, eq=False)
class BubblePoints:
    """One row a composition; `x`, `y` and `gamma` have one column a component."""

    x: Floats
    y: Floats
    gamma: Floats
    p_kPa: Floats
    raoult_kPa: Floats

    def splits(self) -> bool:
        """Whether a binary's activity of 1 ever falls as x1 rises, as no single liquid's can."""
        order = np.argsort(self.x[:, 0])
        return bool((np.diff((self.x * self.gamma)[order, 0]) < 0).any())


def activity_coefficients(curve: Curve, at: States) -> Floats:
    model = curve.model
    if not isinstance(model, LiebermannFried):
        raise InputError(f"phase equilibrium needs a liebermann-fried fit, not {model.name}")
    gamma = np.exp(partial_molar(model.gibbs_over_RT, curve.values, at))
    if not np.isfinite(gamma).all():
        raise InputError(f"these parameters cannot be carried to {at.T_K[0]:g} K")
    return np.asarray(gamma)


def bubble_points(curve: Curve, at: States, vapour_pressures_kPa: Floats) -> BubblePoints:
    """p = Σ x_i γ_i p_i."""
    gamma = activity_coefficients(curve, at)
    partial_kPa = at.x * gamma * vapour_pressures_kPa
    p_kPa = partial_kPa.sum(axis=1)
    return BubblePoints(
        at.x, partial_kPa / p_kPa[:, None], gamma, p_kPa, at.x @ vapour_pressures_kPa
    )
