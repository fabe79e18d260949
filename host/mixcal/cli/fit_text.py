"""A fit as a person reads it."""

import numpy as np

from mixcal.cli.columns import print_columns
from mixcal.cli.fit_json import point_columns, thesis_parameters
from mixcal.cli.output import print_table, say
from mixcal.text import decimals_for, fixed
from mixthermo.fitting import Fit
from mixthermo.fitting.result import error_text, two_phase_rows
from mixthermo.surface import StationaryPoint, stationary_points


def print_fit(fit: Fit, *, thesis: bool = False) -> None:
    say(fit.heading())
    say(f"{fit.form()}; {fit.quality()}")
    for binary in fit.model.options.binaries:
        names = " + ".join(liquid.name for liquid in binary.model.components)
        say(f"  on {names}: {binary.model.name}, {len(binary.values)} parameters")
    say()
    _print_parameters(fit, thesis)
    say()
    _print_points(fit)
    say()
    if len(fit.data.components) == 2:
        _print_limits(fit)
    elif len(fit.data.components) == 3:
        print_stationary_points(stationary_points(fit), fit.model.unit)


def print_stationary_points(points: list[StationaryPoint], unit: str) -> None:
    for point in points:
        x = ", ".join(f"{fraction:.4f}" for fraction in point.x)
        say(f"Interior {point.kind}: {point.value:.5g} {unit} at x = {x}")
    if not points:
        say("No interior extremum or saddle point.")


def _print_parameters(fit: Fit, thesis: bool) -> None:
    if thesis:
        say("In the thesis's convention: x1 x2 Σ h_k (1 - 2 x1)^(k - 1)")
    # Terms in plain powers of T cancel each other, so rounding to the error would spoil the curve.
    digits = 10 if fit.model.options.T_degree else 6
    values = thesis_parameters(fit) if thesis else fit.parameters
    rows = zip(values.items(), fit.standard_errors.values(), fit.model.parameters(), strict=True)
    print_table(
        ["parameter", "value", "standard error", "unit"],
        [
            [name, f"{value:.{digits}g}", error_text(error), p.unit]
            for (name, value), error, p in rows
        ],
    )


def _print_points(fit: Fit) -> None:
    data, columns = fit.data, point_columns(fit)
    columns["x"] = data.x[:, :-1]
    hidden = ["fitted", "origin", "partial_molar"] + ["T_K"] * fit.isothermal
    shown = {name: column for name, column in columns.items() if name not in hidden}
    if len(data.components) == 2:
        shown["partial"] = columns["partial_molar"]
    notes = np.where(columns["origin"] == "measured", "", columns["origin"])
    notes = np.where(two_phase_rows(data), "two phases, not fitted", notes)
    print_columns(shown | ({"note": notes} if any(notes) else {}))


def _print_limits(fit: Fit) -> None:
    data = fit.data
    say(f"Partial molar values at infinite dilution, at {fit.T_K:.2f} K:")
    for liquid, limit, error in zip(data.components, *fit.infinite_dilution(), strict=True):
        decimals = min(decimals_for(error, 2), decimals_for(abs(limit), 6))
        value = f"{fixed(limit, decimals)} ± {fixed(error, decimals)}"
        say(f"  {liquid.name}: {value} {fit.model.unit}")
