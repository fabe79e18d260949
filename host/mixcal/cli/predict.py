"""`mixcal predict`: H^E without measuring the mixture, and phase equilibrium from H^E."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from mixcal.analysis.prediction import (
    Prediction,
    predict_by_unifac,
    predict_equilibrium,
    predict_from_binaries,
)
from mixcal.cli.fit import (
    Compositions,
    Files,
    load_binaries,
)
from mixcal.cli.inputs import AS_WRITTEN, Reading
from mixcal.cli.output import (
    JsonFlag,
    Overwrite,
    check_ending,
    check_outputs,
    print_json,
    print_result,
    save_plot,
    save_text,
    tell,
    warn,
)
from mixcal.formats.write import write_datasets
from mixcal.report.renderers import table_csv
from mixcal.report.tables.predictions import (
    equilibrium_json,
    equilibrium_table,
    prediction_json,
    prediction_tables,
)
from mixthermo.equilibrium import CAVEAT
from mixthermo.errors import InputError, placed

app = App(name=["mixcal predict"], help="Predict H^E, ternaries or phase equilibrium.")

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
    _check(liquids, out, plot, overwrite)
    _present(predict_by_unifac(liquids, T_K, x), out, plot, overwrite, json)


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
    _check(liquids, out, plot, overwrite)
    found = predict_from_binaries(liquids, load_binaries(binaries), model, T_K, x)
    _present(found, out, plot, overwrite, json)


@app.command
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
    source = load_binaries([data], reading=reading)
    with placed(data):
        found = predict_equilibrium(source, at_T_K, vapour_pressures_kPa, x)
    table = equilibrium_table(found)
    if plot:
        from mixcal.plots.predictions import plot_equilibrium

        figure = plot_equilibrium(found.curve, found.fit.data, found.T_K)
        save_plot(figure, plot, overwrite=overwrite)
    if out:
        notes = f"# T_K: {found.T_K:g}\n# source: {CAVEAT}\n"
        save_text(notes + table_csv(table), out, overwrite=overwrite)
    print_result([table], found.notices, json=json, **equilibrium_json(found))


def _check(liquids: Sequence[str], out: Path | None, plot: Path | None, overwrite: bool) -> None:
    check_ending(out, ".csv", ".xlsx")
    check_outputs(out, plot, overwrite=overwrite)
    if len(liquids) > 3 and (plot or out):
        raise InputError("a plot or a dataset holds two or three liquids; use --json")


def _present(
    found: Prediction, out: Path | None, plot: Path | None, overwrite: bool, json: bool
) -> None:
    if plot:
        from mixcal.plots.predictions import plot_prediction

        figure = plot_prediction(
            found.enthalpy, found.data, f"{found.data.state()}, {found.method}"
        )
        save_plot(figure, plot, overwrite=overwrite)
    if out:
        write_datasets(out, [found.data], overwrite=overwrite)
        tell(f"Wrote {out}")
    if json:
        warn(found.doubts)
        print_json(prediction_json(found), [*found.data.notices, *found.doubts])
    else:
        print_result(prediction_tables(found), found.doubts, json=False)
