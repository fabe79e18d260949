"""`mixcal fit`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from mixcal.analysis.fitting import fit_group
from mixcal.analysis.groups import Group, isobars, isotherms
from mixcal.cli.fit_inputs import (
    NO_TERNARY,
    TernaryOptions,
    load_groups,
    worth_fitting,
)
from mixcal.cli.fit_json import described
from mixcal.cli.fit_text import print_fit
from mixcal.cli.inputs import AS_WRITTEN, Reading
from mixcal.cli.output import JsonFlag, print_json, print_table, say, tell, warn
from mixcal.cli.saving import Overwrite, check_ending, check_outputs, save_plot
from mixcal.cli.volume_inputs import PureFile, load_pure
from mixcal.formats.fits import write_fits
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.fitting.result import error_text
from mixthermo.models import model_named


def fit(
    *data: Path,
    model: str | None = None,
    terms: int | None = None,
    T_degree: Annotated[int | None, Parameter(name="--T-degree")] = None,
    alpha: str = "0.3",
    weighted: bool = False,
    two_phase: tuple[float, float] | None = None,
    thesis_convention: bool = False,
    pure: PureFile = None,
    ternary: TernaryOptions = NO_TERNARY,
    reading: Reading = AS_WRITTEN,
    out: Path | None = None,
    plot: Path | None = None,
    plot_sections: Path | None = None,
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Fit a model to H^E or V^E, one isotherm at a time.

    Parameters
    ----------
    data
        Tables, workbooks, ThermoML, run files or readings. Densities become V^E.
    model
        redlich-kister (the default), skewed, ssf, liebermann-fried, wilson, nrtl, uniquac,
        flory or pfp. For a ternary: tsao-smith (the default for H^E), cibulka (for V^E), or a
        prediction from the binaries by liebermann-fried, wilson, nrtl or uniquac.
    terms
        The number of terms; by default the F test chooses.
    T_degree
        Fit all the temperatures of a mixture together, with parameters of this degree in T.
    alpha
        NRTL's non-randomness, or "free" to fit it.
    weighted
        Weight each point by the inverse of its uncertainty.
    two_phase
        The lowest and highest x1 of a range to tabulate but not fit.
    thesis_convention
        Print Redlich-Kister coefficients for powers of 1 - 2 x1.
    out
        Save the fits as JSON, for mixcal evaluate, predict and --binaries.
    plot
        Curves with residuals, or a ternary's triangle: PNG, SVG or PDF.
    plot_sections
        A ternary's pseudo-binary sections.
    """
    check_ending(out, ".json")
    check_outputs(out, plot, plot_sections, overwrite=overwrite)
    name = model_named(model).name if model else None
    liquids = load_pure(pure)
    loaded = load_groups(data, reading, two_phase, liquids)
    request = replace(
        ternary.request(loaded, liquids),
        model=name,
        terms=terms,
        T_degree=T_degree or 0,
        alpha=_alpha(alpha),
        weighted=weighted,
    )
    groups = isotherms(loaded) if T_degree is None else isobars(loaded)
    groups = groups if terms else worth_fitting(groups)
    fits = [fit_group(group, request) for group in groups]
    if thesis_convention and (T_degree or any(f.model.name != "redlich-kister" for f in fits)):
        raise InputError("--thesis-convention is for redlich-kister at one temperature")
    draw(fits, plot, plot_sections, overwrite=overwrite)
    if out:
        write_fits(out, fits, overwrite=overwrite)
        tell(f"Wrote {out}")
    _report(groups, fits, thesis_convention, json)


def draw(
    fits: Sequence[Fit], plot: Path | None, sections: Path | None = None, *, overwrite: bool
) -> None:
    if not (plot or sections):
        return
    from mixcal.plots import plot_any
    from mixcal.plots.ternary import plot_sections

    if sections and [len(fit.data.components) for fit in fits] != [3]:
        raise InputError("--plot-sections shows one fit of a ternary; choose one with --T-K")
    figures = {plot: plot_any(fits)} if plot else {}
    figures |= {sections: plot_sections(fits[0])} if sections else {}
    for path, figure in figures.items():
        save_plot(figure, path, overwrite=overwrite)


def _alpha(word: str) -> float | None:
    try:
        return None if word == "free" else float(word)
    except ValueError:
        raise InputError(f"--alpha {word}: give a number, or free") from None


def _report(groups: Sequence[Group], fits: Sequence[Fit], thesis: bool, json: bool) -> None:
    pairs = list(zip(groups, fits, strict=True))
    if json:
        print_json({"fits": [{"file": g.file, **described(f, thesis=thesis)} for g, f in pairs]})
    for group, found in pairs:
        if not json:
            print_fit(found, thesis=thesis)
            say()
        warn(f"{group.place()}: {text}" if len(fits) > 1 else text for text in found.warnings)
    if len(fits) > 1 and not json:
        rows = [
            [f.data.title(), f.data.state(), f.form(), *map(error_text, (f.s, f.leave_one_out))]
            for f in fits
        ]
        print_table(["mixture", "state", "model", "s", "leave-one-out"], rows)
