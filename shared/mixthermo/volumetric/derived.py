"""What follows from a binary's V^E curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mixthermo.arrays import Floats
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.models import States
from mixthermo.models.pfp import PrigogineFloryPatterson
from mixthermo.models.ternary import Ternary
from mixthermo.notices import Notice, merged
from mixthermo.surface import Surface
from mixthermo.volumetric.curves import VolumeCurve
from mixthermo.volumetric.flory import Contributions
from mixthermo.volumetric.prediction import checked_x
from mixthermo.volumetric.pure import SAME_P_KPA, PureState, find_state, pressures_kPa
from mixthermo.volumetric.relations import dHE_dp, mixture_expansivity


@dataclass(frozen=True)
class VolumeProperties:
    """One value for each x1. V1E at x1 = 0 and V2E at x1 = 1 are the limits at infinite dilution.

    A field is None if it needs a curve that follows T, or a pure liquid's V or alpha at this T
    and p, and there is none.
    """

    VE_cm3_mol: Floats
    V1E_cm3_mol: Floats
    V2E_cm3_mol: Floats
    V1_cm3_mol: Floats | None
    V2_cm3_mol: Floats | None
    dVE_dT_cm3_mol_K: Floats | None
    dHE_dp_J_mol_MPa: Floats | None
    alpha_per_K: Floats | None
    alphaE_per_K: Floats | None
    warnings: tuple[str, ...]


def volume_properties(
    volumes: Fit | VolumeCurve, x1: ArrayLike, T_K: float, pure: Sequence[PureState] = ()
) -> VolumeProperties:
    """Partial molar volumes, expansivity and (∂H^E/∂p)_T, at the curve's own pressure.

    Args:
        volumes: A fit of a binary's V^E, or a published curve.
        x1: A mole fraction, or several.
        T_K: The temperature.
        pure: The pure liquids' properties, as `pure_properties` returns them.

    >>> curve = VolumeCurve.published((Component("A"), Component("B")), [-1.1, 0.2], (298, 299))
    >>> volume_properties(curve, [0, 0.5], 298.15).V1E_cm3_mol.round(3).tolist()
    [-1.3, -0.225]
    """
    source, x = VolumeCurve.of(volumes), checked_x(x1)
    at = (x, T_K, source.p_kPa)
    VE, partial = source.curve(*at), source.curve.partial_molar(*at)
    states = [find_state(liquid, pure, T_K, source.p_kPa) for liquid in source.components]
    V, pure_alpha = _both(states, "V_cm3_mol"), _both(states, "alpha_per_K")
    V1, V2 = (None, None) if V is None else (V + partial).T
    slope = squeeze = alpha = alphaE = None
    if source.follows_T:
        slope = source.curve.dT(*at)
        squeeze = dHE_dp(VE, slope, T_K)
        if V is not None and pure_alpha is not None:
            alpha, alphaE = mixture_expansivity(x, VE, slope, V, pure_alpha)
    warnings = tuple(source.range_warnings(T_K))
    return VolumeProperties(
        VE, partial[:, 0], partial[:, 1], V1, V2, slope, squeeze, alpha, alphaE, warnings
    )


def enthalpy_at_pressure(
    enthalpies: Dataset, volumes: Sequence[Fit | VolumeCurve], p_kPa: float
) -> tuple[Dataset, list[str]]:
    """Carry H^E to `p_kPa` by integrating V^E - T dV^E/dT. Returns it with any warnings.

    Args:
        enthalpies: A binary's H^E. The result keeps its uncertainties.
        volumes: A curve that follows T for each pressure. Between them the integrand is taken as
            linear in p, and beyond them as constant.
        p_kPa: The pressure wanted.

    >>> liquids = (Component("A"), Component("B"))
    >>> HE = Dataset(liquids, "HE_J_mol", x=[[0.5, 0.5]], T_K=[300], value=[-250], p_kPa=[100])
    >>> curve = VolumeCurve.published(liquids, [[-1.0, 0.002]], (290, 310))
    >>> enthalpy_at_pressure(HE, [curve], 10_100)[0].value.round(2).tolist()
    [-252.5]
    """
    if enthalpies.property != "HE_J_mol" or not volumes or not 0 <= p_kPa < np.inf:
        raise InputError("this needs H^E, at least one V^E curve, and a pressure of 0 or more")
    curves = sorted(map(VolumeCurve.of, volumes), key=lambda curve: curve.p_kPa)
    knots = np.array([curve.p_kPa for curve in curves])
    slopes = np.column_stack([_dHE_dp(curve, enthalpies) for curve in curves])
    starts = pressures_kPa(enthalpies)
    change = [_integral(knots, row, p, p_kPa) / 1000 for row, p in zip(slopes, starts, strict=True)]
    low, high = min(starts.min(), p_kPa), max(starts.max(), p_kPa)
    first, last = max(np.searchsorted(knots, low, "right") - 1, 0), np.searchsorted(knots, high)
    notices = [
        notice
        for curve in curves[first : last + 1]
        for T_K in (enthalpies.T_K.min(), enthalpies.T_K.max())
        for notice in curve.range_notices(T_K)
    ]
    if low < knots[0] - SAME_P_KPA or high > knots[-1] + SAME_P_KPA:
        span = " to ".join(dict.fromkeys(f"{p / 1000:g}" for p in knots[[0, -1]]))
        text = (
            f"V^E is known only at {span} MPa, and dH^E/dp is held constant beyond; this usually "
            "overstates the change, since V^E shrinks under pressure"
        )
        notices.append(Notice("outside-range", text))
    carried = replace(
        enthalpies, value=enthalpies.value + np.array(change), p_kPa=np.full(len(starts), p_kPa)
    )
    return carried.with_notices(*notices), [notice.text for notice in merged(notices)]


def pfp_contributions(fit: Fit, x1: ArrayLike) -> Contributions:
    """The interaction, free-volume and P* contributions to V^E, by a fit of the pfp model.

    Args:
        fit: What `fit(volumes, "pfp")` returned.
        x1: A mole fraction, or several.

    >>> from mixthermo import fit
    >>> liquids = [
    ...     Component(name, T_K=298.15, V_cm3_mol=V, alpha_per_K=alpha, kappaT_per_MPa=kappaT)
    ...     for name, V, alpha, kappaT in [("A", 86, 1.1e-3, 7.4e-4), ("B", 106, 1e-3, 6.6e-4)]
    ... ]
    >>> x, VE = [[0.3, 0.7], [0.5, 0.5], [0.7, 0.3]], [-0.21, -0.26, -0.22]
    >>> found = fit(Dataset(liquids, "VE_cm3_mol", x=x, T_K=[298.15] * 3, value=VE), "pfp")
    >>> pfp_contributions(found, 0.5).interaction_cm3_mol.round(2).tolist()
    [-0.25]
    """
    if not isinstance(fit.model, PrigogineFloryPatterson):
        raise InputError(f"this needs a fit of pfp, not of {fit.model.name}")
    return fit.model.contributions(fit.curve.values, States.at(checked_x(x1), fit.T_K))


def ternary_term(fit: Fit) -> Surface:
    """What a ternary's fit adds to its binaries, as a function of the three mole fractions."""
    model = fit.model
    if not isinstance(model, Ternary):
        raise InputError(f"{model.name} has no ternary term")
    return lambda x: model.ternary_term(fit.curve.values, fit.states(x))


def order_within(wanted: Sequence[Component], held: Sequence[Component]) -> list[int] | None:
    """Where each of `wanted` stands in `held`, if all are there."""
    order = [next((i for i, c in enumerate(held) if c.same_liquid(w)), -1) for w in wanted]
    return None if -1 in order else order


def _both(states: Sequence[PureState | None], quantity: str) -> Floats | None:
    values = [getattr(state, quantity, None) for state in states]
    return None if None in values else np.array(values)


def _dHE_dp(source: VolumeCurve, enthalpies: Dataset) -> Floats:
    order = order_within(source.components, enthalpies.components)
    if order is None or len(enthalpies.components) != 2:
        raise InputError(f"H^E is of {enthalpies.title()}, but V^E is of {source.title()}")
    if not source.follows_T:
        raise InputError("dH^E/dp needs V^E as a function of temperature")
    at = (enthalpies.x[:, order], enthalpies.T_K, source.p_kPa)
    return dHE_dp(source.curve(*at), source.curve.dT(*at), enthalpies.T_K)


def _integral(knots: Floats, values: Floats, start: float, end: float) -> float:
    path = np.sort([start, end, *knots.clip(min(start, end), max(start, end))])
    return float(np.sign(end - start) * np.trapezoid(np.interp(path, knots, values), path))
