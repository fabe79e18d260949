"""`mixcal predict`: H^E without measuring the mixture, and phase equilibrium from H^E."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from mixcal.analysis.equilibrium import predict_equilibrium
from mixcal.analysis.prediction import (
    Prediction,
    predict_by_unifac,
    predict_from_binaries,
)
from mixcal.cli.fit import (
    Compositions,
    Files,
    load_binaries,
)
from mixcal.cli.inputs import AS_WRITTEN, Reading, load_vle
from mixcal.cli.output import (
    JsonFlag,
    Overwrite,
    check_ending,
    check_outputs,
    print_json,
    print_result,
    save_plot,
    save_table,
    tell,
    warn,
)
from mixcal.formats.write import write_datasets
from mixcal.report.tables.predictions import prediction_json, prediction_tables
from mixcal.report.tables.vle import equilibrium_figure, equilibrium_json, equilibrium_tables
from mixthermo.errors import InputError, placed
from mixthermo.notices import ESTIMATE, Notice

app = App(name=["mixcal predict"], help="Predict H^E, ternaries or phase equilibrium.")

_Pair = tuple[float, float] | None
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
    """Estimate H^E from names alone, by modified UNIFAC 2.0, with its typical error.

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
    at_p_kPa: Annotated[float | None, Parameter(name="--at-p-kPa")] = None,
    vapour_pressures_kPa: Annotated[_Pair, Parameter(name="--vapour-pressures-kPa")] = None,
    boiling_points_K: Annotated[_Pair, Parameter(name="--boiling-points-K")] = None,
    measured: Annotated[tuple[Path, ...], Parameter(consume_multiple=True)] = (),
    x: Compositions = None,
    reading: Reading = AS_WRITTEN,
    out: Path | None = None,
    plot: Path | None = None,
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Predict a binary's activity coefficients, p-x-y or T-x-y, and azeotropes.

    Parameters
    ----------
    data
        A saved fit of nrtl, wilson, uniquac or liebermann-fried, best made with mixcal fit --vle.
        Or H^E alone, to which liebermann-fried is fitted.
    at_T_K
        The temperature of the equilibrium; by default that of the H^E.
    at_p_kPa
        Instead, its pressure: this gives boiling points.
    vapour_pressures_kPa
        Those of both liquids at that temperature; by default thermo's correlations.
    boiling_points_K
        Those of both liquids at that pressure; by default thermo's.
    measured
        Tables or ThermoML of VLE, to compare with the model.
    x
        Values of x1. By default an even grid.
    out
        Write the table as CSV.
    plot
        The phase diagram: PNG, SVG or PDF.
    """
    check_ending(out, ".csv")
    check_outputs(out, plot, overwrite=overwrite)
    try:
        source = load_binaries([data], reading=reading)
    except InputError as error:
        if not (reading.T_K or reading.p_kPa) or at_T_K or at_p_kPa:
            raise
        raise InputError(f"{error}; the equilibrium's state is `at_T_K` or `at_p_kPa`") from None
    sets = load_vle(measured, reading)
    with placed(data):
        found = predict_equilibrium(
            source,
            at_T_K=at_T_K,
            at_p_kPa=at_p_kPa,
            x=x,
            vapour_pressures_kPa=vapour_pressures_kPa,
            boiling_points_K=boiling_points_K,
            measured=sets,
        )
    tables, notices = equilibrium_tables(found), list(found.notices)
    if reading.p_kPa and not at_p_kPa and found.fit.p_kPa is None:
        why = "`p_kPa` only chooses among the data; for boiling points give `at_p_kPa`"
        notices.append(Notice("option-unused", why))
    if plot:
        save_plot(equilibrium_figure(found), plot, overwrite=overwrite)
    if out:
        lines = [f"component {n}: {c.name}" for n, c in enumerate(found.fit.data.components, 1)]
        lines += [f"T_K: {found.T_K:g}" if found.T_K else f"p_kPa: {found.p_kPa:g}"]
        estimate = Notice(ESTIMATE, f"not measured: {found.basis()}")
        lines += [f"source: {estimate}"]
        save_table(tables[0], lines, [estimate, *notices], out, overwrite=overwrite)
    print_result(tables, notices, json=json, **equilibrium_json(found))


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
            found.enthalpy, found.data, f"{found.data.state()}, {found.method}", found.typical_error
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
