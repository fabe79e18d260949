"""`mixcal predict vle`."""

import math
from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import Parameter

from mixcal.analysis.estimates import vapour_pressure_kPa
from mixcal.analysis.fitting import Request, fit_group
from mixcal.analysis.groups import Group, isobars
from mixcal.cli.columns import as_rows, csv_of, print_columns
from mixcal.cli.fit_inputs import (
    Compositions,
    check_temperature,
    compositions,
)
from mixcal.cli.inputs import AS_WRITTEN, Reading, load_datasets
from mixcal.cli.output import JsonFlag, print_json, say, warn
from mixcal.cli.saving import Overwrite, check_ending, check_outputs, save_plot, save_text
from mixcal.formats.fits import is_saved_fit, read_fits
from mixthermo.equilibrium import CAVEAT, bubble_points
from mixthermo.errors import InputError
from mixthermo.fitting import Fit


def vle(
    data: Path,
    /,
    *,
    at_T_K: Annotated[float | None, Parameter(name="--at-T-K")] = None,
    vapour_pressures_kPa: Annotated[
        tuple[float, float] | None, Parameter(name="--vapour-pressures-kPa")
    ] = None,
    x: Compositions = None,
    reading: Reading = AS_WRITTEN,
    out: Path | None = None,
    plot: Path | None = None,
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Predict activity coefficients and P-x-y of a binary from its H^E, by Liebermann-Fried.

    Parameters
    ----------
    data
        H^E of one binary, or its saved liebermann-fried fit.
    at_T_K
        The temperature of the equilibrium; by default that of the data.
    vapour_pressures_kPa
        Those of both liquids at that temperature; by default thermo's correlations.
    x
        Values of x1. By default an even grid.
    out
        Write the table as CSV.
    plot
        The P-x-y diagram: PNG, SVG or PDF.
    """
    check_ending(out, ".csv")
    check_outputs(out, plot, overwrite=overwrite)
    check_temperature(at_T_K)
    if not all(0 < p < math.inf for p in vapour_pressures_kPa or ()):
        raise InputError("--vapour-pressures-kPa takes two numbers above 0")
    fit = _binary_fit(data, reading)
    T_K, liquids = at_T_K or fit.T_K, fit.model.components
    pure_kPa = np.array(vapour_pressures_kPa or [vapour_pressure_kPa(c, T_K) for c in liquids])
    points = bubble_points(fit.curve, fit.states(compositions(x, 2), T_K), pure_kPa)
    fine = bubble_points(fit.curve, fit.states(np.linspace(0, 1, 401), T_K), pure_kPa)
    table = {name: getattr(points, name) for name in ("x", "y", "gamma", "p_kPa", "raoult_kPa")}
    warnings = [CAVEAT, *fit.warnings]
    if fine.splits():
        warnings.append("the model splits this mixture into two liquids; the curves ignore that")
    if plot:
        from mixcal.plots.predictions import plot_equilibrium

        save_plot(plot_equilibrium(fine, fit.data, T_K), plot, overwrite=overwrite)
    if out:
        save_text(f"# T_K: {T_K:g}\n# source: {CAVEAT}\n{csv_of(table)}", out, overwrite=overwrite)
    warn(warnings)
    if json:
        about = {"components": [c.name for c in liquids], "T_K": T_K, "parameters": fit.parameters}
        pure = {"vapour_pressures_kPa": pure_kPa, "warnings": warnings}
        print_json(about | pure | {"points": as_rows(table)})
        return
    parameters = ", ".join(f"{name} = {value:.5g}" for name, value in fit.parameters.items())
    origin = "as given" if vapour_pressures_kPa else "estimated by thermo"
    say(f"{fit.data.title()} at {T_K:.2f} K, predicted from H^E alone")
    say(f"liebermann-fried at {fit.T_K:.2f} K: {parameters}; s = {fit.s:.3g} J/mol")
    say(f"Vapour pressures, {origin}: {pure_kPa[0]:.5g} and {pure_kPa[1]:.5g} kPa")
    print_columns(table | {"x": points.x[:, :1], "y": points.y[:, :1]})


def _binary_fit(path: Path, reading: Reading) -> Fit:
    if is_saved_fit(path):
        fits = read_fits(path)
        if [(f.model.name, len(f.data.components)) for f in fits] != [("liebermann-fried", 2)]:
            raise InputError(f"{path}: this needs one liebermann-fried fit of a binary")
        return fits[0]
    groups = isobars([Group(str(path), data) for data in load_datasets(path, reading, "HE_J_mol")])
    if [len(group.data.components) for group in groups] != [2]:
        raise InputError(f"{path}: this needs one binary; choose with --dataset or --p-kPa")
    return fit_group(groups[0], Request(model="liebermann-fried"))
