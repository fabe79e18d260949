"""`mixcal literature`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from mixcal.analysis.fitting import fit_all
from mixcal.analysis.literature import WITHIN_K, compare_with
from mixcal.cli.fit import (
    NO_TERNARY,
    TernaryOptions,
    load_groups,
)
from mixcal.cli.inputs import AS_WRITTEN, PureFile, Reading, load, load_pure
from mixcal.cli.output import JsonFlag, Overwrite, check_outputs, print_result, save_plot
from mixcal.report.tables.literature import agreement_json, deviation_figure, deviation_table
from mixthermo.errors import InputError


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
    liquids = load_pure(pure)
    fits = load(data, reading, pure=liquids).fits
    if model or terms or not fits:
        own = load_groups([data], reading, pure=liquids)
        request = replace(ternary.request(own, liquids), model=model, terms=terms)
        fits = fit_all(own, request).fits
    theirs = load_groups(others, AS_WRITTEN, pure=liquids)
    found, skipped = compare_with(fits, theirs, within_K)
    if not found:
        raise InputError(f"nothing to compare with {data}: {'; '.join(map(str, skipped[:5]))}")
    if plot and len(found) > 1:
        raise InputError("a plot shows one isotherm; choose with --T-K, --property or --dataset")
    if plot:
        save_plot(deviation_figure(found[0]), plot, overwrite=overwrite)
    notices = [doubt for each in found for doubt in each.fit.doubts]
    notices += skipped
    tables, documents = list(map(deviation_table, found)), list(map(agreement_json, found))
    print_result(tables, notices, json=json, comparisons=documents, skipped=[*map(str, skipped)])
