"""`mixcal derive pure` and `sound`: expansivity, compressibility and Flory's parameters."""

from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import Parameter

from mixcal.cli.volume_inputs import Correlations, about, load_pure
from mixcal.cli.volume_outputs import PRINTED, Outputs
from mixcal.formats.tables.pure import read_mixtures
from mixcal.report.volumetric.listing import Listing, fields_of, rows_from
from mixcal.report.volumetric.tables import fractions
from mixcal.report.volumetric.theory import characteristic_listing, pure_listing
from mixthermo.errors import InputError
from mixthermo.volumetric.excess import molar_masses
from mixthermo.volumetric.pure import PureState, check_plausible, pure_properties
from mixthermo.volumetric.relations import CORRELATED, compressibility


def pure(
    file: Path,
    /,
    *,
    T_degree: Annotated[int | None, Parameter(name="--T-degree")] = None,
    correlations: Correlations = False,
    outputs: Outputs = PRINTED,
) -> None:
    """Pure liquids' expansivity, compressibilities and Flory parameters.

    Parameters
    ----------
    file
        A table of pure liquids, or a file of densities with pure rows.
    T_degree
        The degree of rho(T); by default 1, or 2 from 5 temperatures.
    """
    outputs.check()
    with about(file):
        states = completed(load_pure(file), T_degree, correlations)
        if not states:
            raise InputError("no row has a value")
        listings = [pure_listing(states), characteristic_listing(states)]
    warnings = [CORRELATED.text] if correlations else []
    if not listings[1].rows:
        warnings.append("Flory's parameters need alpha, and kappaT or else u_m_s and Cp_J_K_mol")
    outputs.deliver(listings, warnings)


def sound(data: Path, /, *, correlations: Correlations = False, outputs: Outputs = PRINTED) -> None:
    """Mixtures' compressibilities from density and the speed of sound.

    Parameters
    ----------
    data
        A table with rho_g_cm3 and u_m_s; for kappaT, also alpha_per_K and Cp_J_K_mol.
    """
    outputs.check()
    table = read_mixtures(data)
    given = table.values
    with about(data):
        for key in ("rho_g_cm3", "u_m_s"):
            if key not in given or np.isnan(given[key]).any():
                raise InputError(f"every row needs {key}")
        for key in given.keys() & {"rho_g_cm3", "u_m_s", "alpha_per_K", "Cp_J_K_mol"}:
            if np.isnan(given[key]).any():
                raise InputError(f"give {key} in every row or in none")
            check_plausible(key, given[key])
        found = compressibility(
            *(given["rho_g_cm3"], given["u_m_s"], table.T_K),
            table.x @ molar_masses(table.components),
            alpha_per_K=given.get("alpha_per_K"),
            Cp_J_K_mol=given.get("Cp_J_K_mol"),
            correlations=correlations,
        )
    names = [liquid.name for liquid in table.components]
    state = {"system": " + ".join(names), "T_K": table.T_K, "p_kPa": table.p_kPa}
    rows = rows_from(**state, **fractions(table.x), **fields_of(found))
    listing = Listing("points", "From the speed of sound", rows)
    outputs.deliver([listing], [*map(str, table.skipped), *found.warnings], components=names)


def completed(given: list[PureState], degree: int | None, correlations: bool) -> list[PureState]:
    if correlations and not any(state.u_m_s for state in given):
        raise InputError("--correlations needs the pure liquids' speed of sound, as a column u_m_s")
    return pure_properties(given, degree=degree, correlations=correlations)
