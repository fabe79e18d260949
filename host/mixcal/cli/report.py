"""`mixcal report`."""

import os
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from mixcal.analysis.fitting import Request
from mixcal.cli.fit import NO_TERNARY, TernaryOptions, load_binaries
from mixcal.cli.inputs import AS_WRITTEN, PureFile, Reading, load_pure
from mixcal.cli.output import JsonFlag, Overwrite, print_result, progress_bar, say
from mixcal.report.writing import Order, make_report


def report(
    *files: Path,
    out: list[Path],
    paper: bool = False,
    title: str | None = None,
    model: str | None = None,
    terms: int | None = None,
    literature: Annotated[list[Path] | None, Parameter(consume_multiple=True)] = None,
    u_T_K: Annotated[float | None, Parameter(name="--u-T-K")] = None,
    u_p_kPa: Annotated[float | None, Parameter(name="--u-p-kPa")] = None,
    pure: PureFile = None,
    ternary: TernaryOptions = NO_TERNARY,
    reading: Reading = AS_WRITTEN,
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Write the whole record of each file, or with --paper what a journal's article holds.

    Parameters
    ----------
    files
        A study's or a campaign's folder, run files, readings files, tables, workbooks, ThermoML,
        or fits saved by mixcal fit --out.
    out
        A name that ends in .html, .docx or .tex. Repeat it for several.
    paper
        Write an article's tables, figures and method. NAME-supplement.* and NAME-figures/ go
        beside it.
    title
        The report's title.
    model
        The model for binaries; by default redlich-kister, and for a paper best.
    terms
        Its number of terms; by default the F test chooses.
    literature
        Other people's data to compare with: files, folders or archives.
    u_T_K
        The standard uncertainty of the temperature.
    u_p_kPa
        The standard uncertainty of the pressure.
    pure
        A table of pure liquids. With alpha and kappaT, V^E also gets the PFP tables.
    """
    liquids = load_pure(pure)
    ternaries = Request(
        binaries=load_binaries(ternary.binaries, liquids),
        binary_model=ternary.binary_model,
        binary_terms=ternary.binary_terms,
        missing_terms=ternary.missing_terms,
        pure=liquids,
    )
    order = Order(
        paper=paper,
        title=title,
        binaries=Request(model=model, terms=terms, pure=liquids),
        ternaries=None if ternary == NO_TERNARY else ternaries,
        literature=literature or (),
        options=reading.options(liquids),
        u_T_K=u_T_K,
        u_p_kPa=u_p_kPa,
    )
    written, notices = make_report(
        files, out, order, overwrite=overwrite, tasks=progress_bar, workers=os.cpu_count() or 1
    )
    print_result([], notices, json=json, files=written)
    if not json:
        places = dict.fromkeys(file.parent if file.suffix == ".pdf" else file for file in written)
        say(f"Wrote {', '.join(map(str, places))}")
