"""The parameters of fits, their figures, and their agreement with the literature."""

from collections.abc import Iterator, Sequence

import numpy as np

from mixcal.analysis.literature import Agreement
from mixcal.plots import plot_any
from mixcal.plots.curves import plot_deviations
from mixcal.report.digits import places_for, significant, to_places
from mixcal.report.document import Column, Part, Picture, Remarks, Table, from_rows
from mixcal.report.markup import Text, text
from mixcal.report.symbols import NOTATION, mixture
from mixthermo.fitting import Fit

_FITS_IN_A_TABLE = 4
_CURVES_IN_A_FIGURE = 8
_EQUATIONS = {
    "redlich-kister": "$Y = x_{1}x_{2} ∑ A_{k}(x_{1} − x_{2})^{k}$.",
    "skewed": "$Y = x_{1}x_{2} ∑ A_{j}(x_{1} − x_{2})^{j} / (1 + k(x_{1} − x_{2}))$.",
    "ssf": "$Y = ∑ A_{i}x_{1}x_{2} / (x_{1}/a_{i} + a_{i}x_{2})^{2}$.",
    "cibulka": "$Y = Y_{12} + Y_{13} + Y_{23} + x_{1}x_{2}x_{3}(B_{0} + B_{1}x_{1} + B_{2}x_{2})$.",
    "tsao-smith": "The ternary term is $x_{1}x_{2}x_{3} / (1 − x_{1} + x_{2})$ times $c_{0} + "
    "c_{1}x_{1} + c_{2}x_{2} + c_{3}x_{1}^{2} + c_{4}x_{1}x_{2} + c_{5}x_{2}^{2}$ + ….",
}
_KEY = (
    "± gives standard errors, and $s$ the standard deviation of the fit. Parameters are "
    "correlated, and keep the digits that are needed to give back the curve."
)
_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def fit_parts(fits: Sequence[Fit]) -> Iterator[Part]:
    """For fits of one mixture and property, by one model."""
    for start in range(0, len(fits), _FITS_IN_A_TABLE):
        yield _parameter_table(fits[start : start + _FITS_IN_A_TABLE])
    if doubts := [f"{fit.data.state()}: {doubt}" for fit in fits for doubt in fit.warnings]:
        yield Remarks("Doubts about the fit", doubts)
    data = fits[0].data
    binary = len(data.components) == 2
    step = _CURVES_IN_A_FIGURE if binary else 1
    for start in range(0, len(fits) if len(data.components) <= 3 else 0, step):
        below = ", with residuals below" if binary else f" at {fits[start].data.state()}"
        bars = " Bars are standard uncertainties." * (binary and data.u_value is not None)
        symbol = NOTATION[data.property].symbol
        caption = text(f"${symbol}$ of @ and its fit{below}.{bars}", mixture(data))
        yield Picture(caption, plot_any(fits[start : start + step]))


def _parameter_table(fits: Sequence[Fit]) -> Table:
    model, data = fits[0].model, fits[0].data
    notation = NOTATION[data.property]
    units = {
        name: parameter.unit
        for fit in fits
        for name, parameter in zip(fit.parameters, fit.model.parameters(), strict=True)
    }
    names = [_parameter(name, _with_powers(unit)) for name, unit in units.items()]
    columns = [Column("", [*names, "points", text(f"$s$ / ({notation.unit})")], numeric=False)]
    for fit in fits:
        cells = _parameter_cells(fit)
        values, errors = zip(*(cells.get(name, ("", "")) for name in units), strict=True)
        quality = [str(int(fit.used.sum())), significant(fit.s)]
        columns += [
            Column(fit.data.state(), [*values, *quality]),
            Column("±", [*errors, "", ""]),
        ]
    equation = _EQUATIONS.get(model.name, "").replace("Y", notation.symbol)
    notes: list[Text | str] = [text(f"{equation} {_KEY}".strip())]
    if model.options.T_degree:
        notes.append(_temperature_law(fits[0]))
    for curve in model.options.binaries:
        pair = " + ".join(liquid.name for liquid in curve.model.components)
        notes.append(f"Binary {pair}: {curve.model.name}, {len(curve.values)} parameters.")
    if any(fit.data.from_sweep().any() for fit in fits):
        notes.append("Some or all of the points were read from a sweep.")
    how = "Prediction" if fits[0].predicted else "Weighted fit" if fits[0].weighted else "Fit"
    caption = text(f"{how} of ${notation.symbol}$ of @ by the model @.", mixture(data), model.name)
    return Table(caption, columns, notes)


def _temperature_law(fit: Fit) -> Text:
    if fit.model.name == "redlich-kister":
        return text("$A_{k} = A_{k0} + A_{k1}T + A_{k2}T^{2}$ + ….")
    return text(
        f"Parameters follow the temperature from $T_{{0}}$ = {fit.model.options.T0_K:.8g} K."
    )


def _with_powers(unit: str) -> str:
    """cm3/mol/K^2 becomes cm³ mol⁻¹ K⁻²."""
    above, *below = unit.replace("^", "").split("/")
    inverse = [f"{part[:-1]}⁻{part[-1]}" if part[-1].isdigit() else f"{part}⁻1" for part in below]
    return " ".join([above] * (above != "1") + inverse).translate(_POWERS)


def _parameter(name: str, unit: str) -> Text:
    plain = name[1:].isdigit() or len(name) == 1
    symbol = text(f"${name[0]}_{{{name[1:]}}}$" if name[1:] else f"${name}$") if plain else name
    return text("@ / (@)", symbol, unit) if unit else text("@", symbol)


def _parameter_cells(fit: Fit) -> dict[str, tuple[str, str]]:
    """Each value to the place of its error's second figure, or further if the curve needs it.

    Parameters that cancel one another have large errors, and rounding each to its own would move
    the curve. The error that is left when all the others are held is what rounding must respect.
    """
    errors = np.array(list(fit.standard_errors.values()))
    scale = np.where(errors > 0, errors, 1)
    correlation = fit.covariance / np.outer(scale, scale)
    spread, axes = np.linalg.eigh(np.nan_to_num(correlation))
    held = errors / np.sqrt((axes**2 / spread.clip(1e-16)).sum(axis=1))
    return {
        name: (
            to_places(value, places_for(own)) if own > 0 else significant(value, 6),
            significant(error),
        )
        for (name, value), error, own in zip(fit.parameters.items(), errors, held, strict=True)
    }


def literature_parts(agreement: Agreement) -> Iterator[Part]:
    fit, others = agreement.fit, agreement.others
    notation = NOTATION[fit.data.property]
    rows = [
        [
            other.label + " (from a sweep)" * bool(other.data.from_sweep().any()),
            other.data.state(),
            str(int(other.counted.sum())),
            *map(significant, (other.mean, other.rms, other.largest)),
            "–" if other.rms_percent is None else significant(other.rms_percent),
        ]
        for other in others
    ]
    headings = ["source", "state", "points", "mean", "rms", "largest", "rms / %"]
    subject = text(f"${notation.symbol}$ of @ at @", mixture(fit.data), fit.data.state())
    yield Table(
        text(f"Deviations in {notation.unit} of the literature from the fit to @.", subject),
        from_rows(headings, rows, 2),
        ["Only points within the fitted range count. The percentage is of the curve's peak."],
    )
    series = [(other.label, other.data, other.values, other.counted) for other in others]
    yield Picture(text("The literature beside @.", subject), plot_deviations(fit, series))
