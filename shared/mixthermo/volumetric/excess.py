"""Excess volumes from densities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixthermo.arrays import Floats
from mixthermo.component import Component
from mixthermo.dataset import SAME_T_K, Dataset
from mixthermo.errors import InputError
from mixthermo.volumetric.plausible import check_plausible
from mixthermo.volumetric.pure import (
    SAME_P_KPA,
    PureState,
    described,
    pressures_kPa,
    state_label,
    states_of,
)

_SUSPECT_SHARE = 0.1
"""Of the molar volume. Water + an amine, among the largest known, reaches about half of this."""
_AGREEING_G_CM3 = 1e-4


def excess_volumes(densities: Dataset, pure: Sequence[PureState] = ()) -> Dataset:
    """V^E = Σ x_i M_i (1/rho - 1/rho_i) for each row of `densities`.

    Each rho_i is the mean of the dataset's own pure rows at that T and p, or else comes from
    `pure`, as does a molar mass that a component lacks. Nothing is interpolated or looked up.
    If the dataset has `u_value` or `u_x1`, the result has the standard uncertainty of V^E;
    `u_x1` counts for x2 of a ternary too.
    """
    if densities.property != "rho_g_cm3":
        raise InputError(f"V^E is computed from rho_g_cm3, not from {densities.property}")
    check_plausible("rho_g_cm3", densities.value)
    densities = replace(
        densities, components=tuple(described(c, pure) for c in densities.components)
    )
    M = molar_masses(densities.components)
    rho_pure, u_pure = pure_densities(densities, pure)
    excess_per_mole = M * (1 / densities.value[:, None] - 1 / rho_pure)
    mixed = densities.x.max(axis=1) < 1
    VE = (densities.x * excess_per_mole).sum(axis=1) * mixed + 0.0
    if densities.u_value is None and densities.u_x1 is None and not u_pure.any():
        return replace(densities, property="VE_cm3_mol", value=VE)
    variance = ((densities.x * M * u_pure / rho_pure**2) ** 2).sum(axis=1)
    if densities.u_value is not None:
        variance += (densities.x @ M * densities.u_value / densities.value**2) ** 2
    if densities.u_x1 is not None:
        # At the measured density. The last fraction follows from the others.
        slopes = excess_per_mole[:, :-1] - excess_per_mole[:, -1:]
        variance += (slopes**2).sum(axis=1) * densities.u_x1**2
    return replace(densities, property="VE_cm3_mol", value=VE, u_value=np.sqrt(variance) * mixed)


def doubts(densities: Dataset, pure: Sequence[PureState], volumes: Dataset) -> list[str]:
    """Warnings about a reduction that went through, but looks wrong."""
    found = []
    V = densities.x @ molar_masses(volumes.components) / densities.value
    share = abs(volumes.value) / V
    if share.max() > _SUSPECT_SHARE:
        found.append(
            f"point {share.argmax() + 1}: V^E is {share.max():.0%} of the molar volume; check the "
            "density, the order of the components, and that the fractions are mole fractions"
        )
    for column, liquid in enumerate(densities.components):
        own = densities.select(densities.x[:, column] == 1)
        gap = np.nan_to_num(abs(_look_up(own, _listed(liquid, pure))[:, 0] - own.value))
        if gap.max(initial=0) > _AGREEING_G_CM3:
            found.append(
                f"the data's own density of {liquid.name} is used; the table of pure liquids "
                f"differs from it by up to {gap.max():.5f} g/cm³"
            )
    return found


def molar_masses(components: Sequence[Component]) -> Floats:
    for liquid in components:
        if liquid.M_g_mol is None:
            raise InputError(
                f"{liquid.name} has no molar mass; give M_g_mol in the table of pure liquids, "
                "or on a line '# component N M_g_mol: ...'"
            )
        check_plausible("M_g_mol", liquid.M_g_mol, liquid.name)
    return np.array([liquid.M_g_mol for liquid in components])


def pure_densities(densities: Dataset, pure: Sequence[PureState]) -> tuple[Floats, Floats]:
    """Each component's density and its uncertainty at the T and p of each row."""
    p_kPa = pressures_kPa(densities)
    u = np.zeros(len(densities)) if densities.u_value is None else densities.u_value
    rows = np.column_stack([densities.T_K, p_kPa, densities.value, u])
    columns = []
    for x, liquid in zip(densities.x.T, densities.components, strict=True):
        found = _look_up(densities, rows[x == 1])
        found = np.where(np.isnan(found[:, :1]), _look_up(densities, _listed(liquid, pure)), found)
        missing = np.isnan(found[:, 0]) & (x > 0)
        if missing.any():
            raise InputError(_missing(liquid, rows[missing, :2]))
        # Where the liquid is absent any density will do. One of unstated uncertainty was
        # presumably measured as the mixtures were.
        columns.append(np.where(np.isnan(found), rows[:, 2:], found))
    rho, u_rho = np.transpose(columns, (2, 1, 0))
    return rho, u_rho


def _listed(liquid: Component, pure: Sequence[PureState]) -> Floats:
    rows = [(s.T_K, s.p_kPa, s.rho_g_cm3, s.u_rho_g_cm3) for s in states_of(liquid, pure)]
    return np.array([row for row in rows if row[2]], dtype=float).reshape(-1, 4)


def _look_up(data: Dataset, known: Floats) -> Floats:
    """(rho, u) for each row of `data`, from rows of (T, p, rho, u); NaN where none is near."""
    from scipy.spatial import KDTree

    if not len(known) or not len(data):
        return np.full((len(data), 2), np.nan)
    reach = np.array([SAME_T_K, SAME_P_KPA]) * (1 + 1e-9)
    states, group, repeats = np.unique(
        known[:, :2], axis=0, return_inverse=True, return_counts=True
    )
    means = np.column_stack([np.bincount(group.ravel(), v) / repeats for v in known[:, 2:].T])
    wanted = np.column_stack([data.T_K, pressures_kPa(data)])
    _, nearest = KDTree(states / reach).query(wanted / reach, p=np.inf, distance_upper_bound=1)
    # The tree answers "none" with the index one past the end.
    return np.asarray(np.vstack([means, [np.nan, np.nan]])[nearest])


def _missing(liquid: Component, states: Floats) -> str:
    others = len(np.unique(states, axis=0)) - 1
    more = f", nor at {others} other state{'s' * (others > 1)}" if others else ""
    return (
        f"no density of pure {liquid.name} at {state_label(*states[0])}{more}; add a row of the "
        "pure liquid to the data, or give a table of pure liquids (--pure FILE)"
    )
