"""What `thermo` estimates from names alone. It takes seconds to load, so it is imported on use."""

from collections.abc import Sequence

import numpy as np

from mixthermo.arrays import Floats
from mixthermo.component import Component
from mixthermo.errors import InputError

UNIFAC = "modified UNIFAC (Dortmund)"


def unifac_enthalpy(liquids: Sequence[Component], x: Floats, T_K: float) -> Floats:
    """An estimate of H^E in J/mol at each row of `x`."""
    from thermo import unifac

    groups = [_groups(liquid) for liquid in liquids]
    interactions = unifac.DOUFIP2016
    # thermo takes a missing pair of groups to be ideal, which would be a wrong answer in silence.
    main = {(g := unifac.DOUFSG[n]).main_group_id: g.main_group for own in groups for n in own}
    for first in main:
        for second in main:
            if first != second and second not in interactions.get(first, {}):
                raise InputError(
                    f"{UNIFAC} has no parameters for the groups {main[first]} and {main[second]}"
                )
    model = unifac.UNIFAC.from_subgroups(
        T_K, x[0].tolist(), groups, unifac.DOUFSG, interactions, version=1
    )
    return np.array([model.to_T_xs(T_K, row).HE() if max(row) < 1 else 0.0 for row in x.tolist()])


def vapour_pressure_kPa(liquid: Component, T_K: float) -> float:
    from thermo import Chemical

    hint = "give both with --vapour-pressures-kPa"
    try:
        known = Chemical(_cas(liquid))
    except ValueError:
        raise InputError(f"no vapour pressure is known for {liquid.name!r}; {hint}") from None
    if known.Tc and known.Tc <= T_K:
        raise InputError(f"{T_K:g} K is above the critical point of {liquid.name}")
    if not (pressure_Pa := known.VaporPressure(T_K)):
        raise InputError(f"no vapour pressure is known for {liquid.name!r} at {T_K:g} K; {hint}")
    return float(pressure_Pa) / 1000


def _groups(liquid: Component) -> dict[int, int]:
    from thermo.unifac import UNIFAC_group_assignment_DDBST

    CAS = _cas(liquid)
    try:
        groups = UNIFAC_group_assignment_DDBST(CAS, "MODIFIED_UNIFAC")
    except ValueError:
        groups = {}
    if not groups:
        raise InputError(f"{UNIFAC} has no groups for {liquid.name} ({CAS})")
    return dict(groups)


def _cas(liquid: Component) -> str:
    if not liquid.CAS:
        raise InputError(f"{liquid.name!r} is unknown; check the spelling, or use its CAS number")
    return liquid.CAS
