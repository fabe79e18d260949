"""`mixcal literature`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from mixcal.analysis.fitting import fit_group
from mixcal.analysis.groups import isotherms
from mixcal.analysis.literature import WITHIN_K, Agreement, Deviations, compare_with
from mixcal.cli.columns import as_rows
from mixcal.cli.fit_inputs import (
    NO_TERNARY,
    TernaryOptions,
    load_groups,
    worth_fitting,
)
from mixcal.cli.inputs import AS_WRITTEN, Reading
from mixcal.cli.output import JsonFlag, print_json, print_table, say, warn
from mixcal.cli.saving import Overwrite, check_outputs, save_plot
from mixcal.cli.volume_inputs import PureFile, load_pure
from mixcal.formats.fits import is_saved_fit, read_fits
from mixthermo.errors import InputError
from mixthermo.fitting.result import error_text


def literature(
    data: Path,
    /,
    *others: Path,
    model: str | None = None,
    terms: int | None = None,
    within_K: Annotated[float, Parameter(name="--within-K")] = WITHIN_K,
    pure: PureFile = None,
    ternary: TernaryOptions = NO_TERNARY,
    reading: Reading = AS_WRITTEN,
    plot: Path | None = None,
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Compare other people's H^E or V^E with the curve through your own.

    Parameters
    ----------
    data
        Your data, or a fit saved by mixcal fit --out. The options for reading are for this file.
    others
        Their tables or ThermoML. The order of the components does not matter.
    model
        The model for your curve, as for mixcal fit.
    terms
        Its number of terms; by default the F test chooses.
    within_K
        How far their temperature may be from yours. No correction is made for it.
    plot
        The deviations: PNG, SVG or PDF.
    """
    if not others:
        raise InputError("after your own file, name at least one to compare it with")
    check_outputs(None, plot, overwrite=overwrite)
    if not 0 <= within_K < math.inf:
        raise InputError(f"--within-K {within_K}: give a number of 0 or more")
    liquids = load_pure(pure)
    if is_saved_fit(data) and not (model or terms):
        fits = read_fits(data)
    else:
        own = load_groups([data], reading, pure=liquids)
        request = replace(ternary.request(own, liquids), model=model, terms=terms)
        fits = [fit_group(group, request) for group in worth_fitting(isotherms(own))]
    agreements, skipped = compare_with(
        fits, load_groups(others, AS_WRITTEN, pure=liquids), within_K
    )
    if not agreements:
        raise InputError(f"nothing to compare with {data}: {'; '.join(skipped[:5])}")
    if plot:
        _draw(agreements, plot, overwrite)
    warn([*(text for each in agreements for text in each.fit.warnings), *skipped])
    if json:
        print_json({"comparisons": list(map(_described, agreements)), "skipped": skipped})
        return
    for agreement in agreements:
        _print(agreement)


def _draw(agreements: list[Agreement], path: Path, overwrite: bool) -> None:
    from mixcal.plots.curves import plot_deviations

    if len(agreements) > 1:
        raise InputError("a plot shows one isotherm; choose with --T-K, --property or --dataset")
    series = [(each.label, each.data, each.values, each.counted) for each in agreements[0].others]
    save_plot(plot_deviations(agreements[0].fit, series), path, overwrite=overwrite)


def _print(agreement: Agreement) -> None:
    fit = agreement.fit
    unit = fit.model.unit
    say(f"{fit.heading()}\n{fit.form()}; s = {error_text(fit.s)} {unit}")
    say(f"Their values less this curve, in {unit}, where it is not extrapolated:\n")
    rows = [
        [
            other.label + " (from a sweep)" * bool(other.data.from_sweep().any()),
            other.data.state(),
            f"{other.counted.sum()} of {len(other.data)}",
            *(f"{value:.3g}" for value in (other.mean, other.rms, other.largest)),
            "" if other.rms_percent is None else f"{other.rms_percent:.2f}",
        ]
        for other in agreement.others
    ]
    print_table(["source", "state", "points", "mean", "rms", "largest", "rms, % of peak"], rows)
    say()


def _described(agreement: Agreement) -> dict[str, Any]:
    fit = agreement.fit
    return {
        "components": [liquid.name for liquid in fit.data.components],
        "property": fit.data.property,
        "T_K": fit.T_K,
        "model": fit.model.name,
        "s": fit.s,
        "others": list(map(_described_other, agreement.others)),
    }


def _described_other(other: Deviations) -> dict[str, Any]:
    data = other.data
    columns = {"x": data.x, "T_K": data.T_K, "value": data.value, "deviation": other.values}
    marks = {"counted": other.counted} | ({} if data.origin is None else {"origin": data.origin})
    return {
        "file": other.file,
        "source": data.source,
        **{name: getattr(other, name) for name in ("mean", "rms", "largest", "rms_percent")},
        "points": as_rows(columns | marks),
    }
