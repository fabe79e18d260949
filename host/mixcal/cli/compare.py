"""`mixcal compare`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from mixcal.analysis.fitting import Comparison, compare_models
from mixcal.analysis.groups import Group, isotherms
from mixcal.cli.fit import draw
from mixcal.cli.fit_inputs import (
    NO_TERNARY,
    TernaryOptions,
    load_groups,
    worth_fitting,
)
from mixcal.cli.fit_json import summary
from mixcal.cli.inputs import AS_WRITTEN, Reading
from mixcal.cli.output import JsonFlag, print_json, print_table, say, warn
from mixcal.cli.saving import Overwrite, check_outputs
from mixcal.cli.volume_inputs import PureFile, load_pure
from mixthermo.errors import InputError
from mixthermo.fitting.fitter import default_model
from mixthermo.fitting.result import error_text


def compare(
    *data: Path,
    weighted: bool = False,
    two_phase: tuple[float, float] | None = None,
    pure: PureFile = None,
    ternary: TernaryOptions = NO_TERNARY,
    reading: Reading = AS_WRITTEN,
    plot: Path | None = None,
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Fit every model that applies to each isotherm, and rank them by leave-one-out error.

    Parameters
    ----------
    data
        Tables, workbooks, ThermoML, run files or readings. Densities become V^E.
    weighted
        Weight each point by the inverse of its uncertainty.
    two_phase
        The lowest and highest x1 of a range to leave out of the fits.
    plot
        Every model's curve for one binary isotherm; for more, the best of each. PNG, SVG or PDF.
    """
    check_outputs(None, plot, overwrite=overwrite)
    liquids = load_pure(pure)
    loaded = load_groups(data, reading, two_phase, liquids)
    request = replace(ternary.request(loaded, liquids), weighted=weighted)
    results = [(g, compare_models(g, request)) for g in worth_fitting(isotherms(loaded))]
    for group, found in results:
        if not found.fits:
            raise InputError(f"{group.place()}: {found.left_out[default_model(group.data)]}")
    one_binary = [len(group.data.components) for group, _ in results] == [2]
    best = [found.fits[0] for _, found in results]
    draw(results[0][1].fits if one_binary else best, plot, overwrite=overwrite)
    if json:
        print_json({"comparisons": [_described(*result) for result in results]})
    for group, found in results:
        if not json:
            _print(found)
        place = f"{group.place()}: " if len(results) > 1 else ""
        warn(place + text for text in _warnings(found))


def _described(group: Group, found: Comparison) -> dict[str, Any]:
    return {
        "file": group.file,
        "ranked_by": _ranked_by(found),
        "fits": [summary(fit) for fit in found.fits],
        "left_out": found.left_out,
    }


def _ranked_by(found: Comparison) -> str:
    return "s" if found.fits[0].leave_one_out is None else "leave_one_out"


def _print(found: Comparison) -> None:
    best = found.fits[0]
    say(f"{best.heading()}; errors in {best.model.unit}")
    rows = [
        [
            str(rank),
            fit.form() + ", predicted" * fit.predicted,
            "0" if fit.predicted else str(len(fit.parameters)),
            error_text(fit.s),
            error_text(fit.leave_one_out),
        ]
        for rank, fit in enumerate(found.fits, 1)
    ]
    print_table(["rank", "model", "parameters", "s", "leave-one-out"], rows)
    say("Left out:")
    for name, reason in found.left_out.items():
        say(f"  {name}: {reason.removeprefix(name + ' ')}")
    say()


def _warnings(found: Comparison) -> list[str]:
    """What holds for every model is said once."""
    common = [w for w in found.fits[0].warnings if all(w in fit.warnings for fit in found.fits)]
    if _ranked_by(found) == "s":
        common.append("with no leave-one-out errors the models are ranked by s, which favours size")
    own = [f"{f.model.name}: {w}" for f in found.fits for w in f.warnings if w not in common]
    return common + own
