"""What `chemicals` and `thermo` know. They take seconds to load, so each is imported on use."""

from functools import cache

from mixthermo.component import Component

_SHORTEST_NAME = 5
"""Anything shorter is an abbreviation, and the databank guesses: to it, 2-ME is methoxyethane."""
_ATMOSPHERE_PA = 101325.0


@cache
def identify(name: str) -> Component | None:
    """Look up a name or CAS number, but never a formula, which isomers share."""
    if len(name) < _SHORTEST_NAME:
        return None
    from chemicals.identifiers import check_CAS, get_pubchem_db

    databank = get_pubchem_db()
    for load_all in (False, True):
        if check_CAS(name):
            found = databank.search_CAS(name, load_all)
        else:
            found = databank.search_name(name.lower(), load_all)
        if found:
            return Component(found.common_name, found.CASs, found.MW)
    return None


@cache
def uniquac_sizes(CAS: str) -> dict[str, float]:
    """r and q as sums over UNIFAC groups; nothing if the groups are unknown."""
    from thermo.unifac import UNIFAC_RQ, UNIFAC_group_assignment_DDBST

    try:
        groups = UNIFAC_group_assignment_DDBST(CAS, "UNIFAC")
    except ValueError:
        return {}
    return dict(zip(("uniquac_r", "uniquac_q"), UNIFAC_RQ(groups), strict=True)) if groups else {}


@cache
def liquid_properties(CAS: str, T_K: float) -> dict[str, float]:
    """Correlated values for the liquid; nothing above its critical point."""
    from thermo import Chemical

    try:
        liquid = Chemical(CAS, T=T_K, P=_ATMOSPHERE_PA)
    except ValueError:
        return {}
    if liquid.Tc is not None and liquid.Tc <= T_K:
        return {}
    values = {
        "rho_g_cm3": liquid.rhol and liquid.rhol / 1000,
        "alpha_per_K": liquid.isobaric_expansion_l,
        "Cp_J_K_mol": liquid.Cplm,
    }
    return {field: float(value) for field, value in values.items() if value}


@cache
def handbook_mol_m3(CAS: str, T_K: float) -> float | None:
    """The liquid's molar density from Perry's handbook (8th edition), or the VDI Heat Atlas."""
    from chemicals import volume
    from chemicals.dippr import EQ105

    perry, vdi = volume.rho_data_Perry_8E_105_l, volume.rho_data_VDI_PPDS_2
    if CAS in perry.index and (row := perry.loc[CAS]).Tmin <= T_K <= row.Tmax:
        return float(EQ105(T_K, row.C1, row.C2, row.C3, row.C4))
    if CAS in vdi.index and (row := vdi.loc[CAS]).Tc > T_K:
        terms = (row.Tc, row.rhoc, row.A, row.B, row.C, row.D, row.MW)
        return float(1 / volume.volume_VDI_PPDS(T_K, *terms))
    return None
