"""`mixcal predict`: H^E without measuring the mixture, and phase equilibrium from H^E."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import App, Parameter

from mixcal.analysis.estimates import UNIFAC, unifac_enthalpy
from mixcal.analysis.fitting import Request, fitted_binaries
from mixcal.cli.columns import as_rows, print_columns
from mixcal.cli.fit_inputs import (
    Compositions,
    Files,
    check_temperature,
    compositions,
    load_binaries,
)
from mixcal.cli.fit_text import print_stationary_points
from mixcal.cli.output import JsonFlag, print_json, say, tell, warn
from mixcal.cli.saving import Overwrite, check_ending, check_outputs, save_plot
from mixcal.components import resolve
from mixcal.formats.write import write_datasets
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting.binaries import combine, matching
from mixthermo.models import MODELS, model_named
from mixthermo.models.pairwise import Pairwise
from mixthermo.surface import Surface, stationary_points

app = App(name=["mixcal predict"], help="Predict H^E, ternaries or phase equilibrium.")
app.command("mixcal.cli.predict_vle:vle", name="vle", help="Predict P-x-y from a binary's H^E.")

_Temperature = Annotated[float, Parameter(name="--T-K")]


@app.command
def unifac(
    *liquids: str,
    T_K: _Temperature = 298.15,
    x: Compositions = None,
    out: Path | None = None,
    plot: Path | None = None,
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Estimate H^E from names alone, by modified UNIFAC (Dortmund).

    Parameters
    ----------
    liquids
        Two or more names, aliases or CAS numbers.
    T_K
        The temperature.
    x
        Compositions: x1 for a binary, x1,x2 for a ternary. By default an even grid.
    out
        Write the estimates as a dataset: CSV or xlsx.
    plot
        A curve, or a ternary's triangle: PNG, SVG or PDF.
    """
    mixture = _blank(liquids, T_K, x, out, plot, overwrite)

    def enthalpy(x: np.ndarray) -> np.ndarray:
        return unifac_enthalpy(mixture.components, x, T_K)

    _present(mixture, enthalpy, f"estimate by {UNIFAC}", [], out, plot, overwrite, json)


@app.command(name="mixture")
def from_binaries(
    *liquids: str,
    binaries: Files,
    model: str = "liebermann-fried",
    T_K: _Temperature = 298.15,
    x: Compositions = None,
    out: Path | None = None,
    plot: Path | None = None,
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Predict H^E of three or more liquids from their binaries alone.

    Parameters
    ----------
    liquids
        Names, aliases or CAS numbers.
    binaries
        Data or saved fits for every pair, in any order. Those of other liquids are ignored.
    model
        liebermann-fried, wilson, nrtl or uniquac.
    T_K
        The temperature, at which the binaries must have been measured.
    x
        Compositions, such as x1,x2 for a ternary. By default an even grid.
    out
        Write the predictions as a dataset: CSV or xlsx.
    plot
        A ternary's triangle: PNG, SVG or PDF.
    """
    kind = model_named(model)
    if not issubclass(kind, Pairwise):
        able = ", ".join(name for name, other in MODELS.items() if issubclass(other, Pairwise))
        raise InputError(f"{kind.name} cannot predict from binaries; use one of {able}")
    mixture = _blank(liquids, T_K, x, out, plot, overwrite)
    fits = fitted_binaries(mixture, Request(model=kind.name, binaries=load_binaries(binaries)))
    own = list(matching(fits, mixture.components, mixture.property, mixture.T_K))
    curve = combine(own, mixture.components, kind.name)
    warnings = [f"{fit.data.title()}: {text}" for fit in fits for text in fit.warnings]
    method = f"predicted from the binaries by {kind.name}"
    _present(mixture, lambda x: curve(x, T_K), method, warnings, out, plot, overwrite, json)


def _blank(
    names: Sequence[str],
    T_K: float,
    x: Sequence[str] | None,
    out: Path | None,
    plot: Path | None,
    overwrite: bool,
) -> Dataset:
    """The points to predict, once all that was asked is known to be possible."""
    check_ending(out, ".csv", ".xlsx")
    check_outputs(out, plot, overwrite=overwrite)
    check_temperature(T_K)
    if len(names) < 2:
        raise InputError("name at least two liquids")
    if len(names) > 3 and (plot or out):
        raise InputError("a plot or a dataset holds two or three liquids; use --json")
    liquids = tuple(resolve(name, T_K) for name in names)
    for index, liquid in enumerate(liquids):
        if any(map(liquid.same_liquid, liquids[:index])):
            raise InputError(f"{liquid.name} is named twice")
    points = compositions(x, len(liquids))
    return Dataset(liquids, "HE_J_mol", points, np.zeros(len(points)), np.full(len(points), T_K))


def _present(
    blank: Dataset,
    enthalpy: Surface,
    method: str,
    warnings: list[str],
    out: Path | None,
    plot: Path | None,
    overwrite: bool,
    json: bool,
) -> None:
    data = replace(blank, value=enthalpy(blank.x), source=f"not measured: {method}")
    T_K, liquids = float(data.T_K[0]), data.components
    if plot:
        from mixcal.plots.predictions import plot_prediction

        save_plot(
            plot_prediction(enthalpy, data, f"{T_K:.2f} K, {method}"), plot, overwrite=overwrite
        )
    if out:
        write_datasets(out, [data], overwrite=overwrite)
        tell(f"Wrote {out}")
    warn(warnings)
    special = stationary_points(enthalpy) if len(liquids) == 3 else []
    if json:
        points = as_rows({"x": data.x, "HE_J_mol": data.value})
        about = {"components": [c.name for c in liquids], "T_K": T_K, "method": method}
        shape = {"stationary_points": [asdict(point) for point in special]}
        print_json(about | shape | {"estimate": True, "warnings": warnings, "points": points})
        return
    say(f"H^E of {' + '.join(map(_identified, liquids))} at {T_K:.2f} K")
    say(f"Not measured: {method}")
    print_columns({"x": data.x[:, :-1], "HE_J_mol": data.value})
    if len(liquids) == 3:
        print_stationary_points(special, "J/mol")


def _identified(liquid: Component) -> str:
    return f"{liquid.name} ({liquid.CAS})" if liquid.CAS else liquid.name
