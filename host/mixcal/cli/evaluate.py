"""`mixcal evaluate`."""

from pathlib import Path
from typing import Any

import numpy as np

from mixcal.cli.columns import as_rows, csv_of, print_columns
from mixcal.cli.fit import draw
from mixcal.cli.fit_inputs import (
    Compositions,
    Temperature,
    check_temperature,
    compositions,
)
from mixcal.cli.fit_json import T_SLOPES, summary
from mixcal.cli.output import JsonFlag, print_json, say, warn
from mixcal.cli.saving import Overwrite, check_ending, check_outputs, save_text
from mixcal.formats.fits import read_fits
from mixcal.text import one_line
from mixthermo.arrays import Floats
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.fitting.binaries import covers


def evaluate(
    file: Path,
    /,
    *,
    x: Compositions = None,
    T_K: Temperature = None,
    number: int | None = None,
    out: Path | None = None,
    plot: Path | None = None,
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Evaluate a saved fit: its value, 95 % confidence band and partial molar values.

    Parameters
    ----------
    file
        Fits saved by mixcal fit --out.
    x
        Compositions: x1 for a binary, x1,x2 for a ternary. By default an even grid.
    T_K
        The temperature; by default the mean of the fit's data.
    number
        Which of the file's fits, counted from 1; by default all that hold at the temperature.
    out
        Write the table of one fit as CSV.
    plot
        Draw the fits with their data: PNG, SVG or PDF.
    """
    check_ending(out, ".csv")
    check_outputs(out, plot, overwrite=overwrite)
    check_temperature(T_K)
    fits = _chosen(file, number, T_K)
    if out and len(fits) > 1:
        raise InputError(f"{file}: --out takes one of these {len(fits)} fits; choose with --number")
    tables = [_table(fit, compositions(x, len(fit.data.components)), T_K) for fit in fits]
    draw(fits, plot, overwrite=overwrite)
    if out:
        source = ", from ".join(filter(None, (f"fit by {fits[0].form()}", fits[0].data.source)))
        save_text(f"# source: {one_line(source)}\n{csv_of(tables[0])}", out, overwrite=overwrite)
    documents = []
    for fit, table in zip(fits, tables, strict=True):
        warnings = [*fit.warnings, *_cautions(fit, table)]
        warn(warnings)
        documents.append(summary(fit) | {"warnings": warnings, "points": as_rows(table)})
        if not json:
            say(f"{fit.heading()}: {fit.form()}")
            print_columns(table | {"x": table["x"][:, :-1]})
    if json:
        print_json({"fits": documents})


def _chosen(file: Path, number: int | None, T_K: float | None) -> list[Fit]:
    fits = read_fits(file)
    if number is not None:
        if not 1 <= number <= len(fits):
            raise InputError(f"{file}: --number {number} is not in 1 to {len(fits)}")
        fits = [fits[number - 1]]
    if T_K is None:
        return fits
    chosen = [fit for fit in fits if covers(fit.data, np.array([T_K]))]
    chosen = chosen or [fit for fit in fits if fit.model.follows_T or fit.model.options.T_degree]
    if not chosen:
        held = "; ".join(dict.fromkeys(fit.data.state() for fit in fits))
        raise InputError(
            f"{file}: fitted at {held}, and says nothing of {T_K:g} K; "
            "fit several temperatures together with --T-degree"
        )
    return chosen


def _table(fit: Fit, x: Floats, T_K: float | None) -> dict[str, Any]:
    at, key = fit.states(x, T_K), fit.data.property
    with np.errstate(all="ignore"):
        table = {
            "x": x,
            "T_K": at.T_K,
            key: fit(x, T_K),
            f"band_{key}": fit.band(x, T_K),
            f"partial_{key}": fit.partial_molar(x, T_K),
        }
        if not fit.isothermal:
            table[T_SLOPES[key]] = fit.curve.dT(x, at.T_K, at.p_kPa)
    if not all(np.isfinite(column).all() for column in table.values()):
        raise InputError(f"{fit.model.name} has no value at {at.T_K[0]:g} K with these parameters")
    return table


def _cautions(fit: Fit, table: dict[str, Any]) -> list[str]:
    found = []
    if not covers(fit.data, table["T_K"]):
        found.append(f"{table['T_K'][0]:g} K is outside the data's {fit.data.state()}")
    low, high = fit.data.two_phase_x1 or (1.0, 0.0)
    if ((low < table["x"][:, 0]) & (table["x"][:, 0] < high)).any():
        found.append(f"from x1 = {low:g} to {high:g} there are two phases, and the curve is void")
    return found
