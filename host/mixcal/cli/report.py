"""`mixcal report`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from mixcal.analysis.fitting import Request
from mixcal.cli.fit import NO_TERNARY, TernaryOptions
from mixcal.cli.inputs import AS_WRITTEN, PureFile, Reading, load_pure
from mixcal.cli.literature import load_literature
from mixcal.cli.output import JsonFlag, Overwrite, print_result, say, warn
from mixcal.report.assembly import build_report, groups_of
from mixcal.report.document import check_report_output, save_report
from mixcal.report.subjects import open_subjects
from mixthermo.notices import Notice


def report(
    *files: Path,
    out: list[Path],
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
    """Write a paper's tables and figures.

    Parameters
    ----------
    files
        Run files, readings files, tables, workbooks, ThermoML, or fits saved by mixcal fit --out.
    out
        A name that ends in .html, or in .tex for the tables as LaTeX. Give it twice for both.
    title
        The report's title.
    model
        The model for binaries; by default redlich-kister.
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
    for path in out:
        check_report_output(path, overwrite=overwrite)
    liquids = load_pure(pure)
    with open_subjects(files, reading.options(liquids), u_T_K, u_p_kPa) as subjects:
        request = Request(model=model, terms=terms, pure=liquids)
        ternaries = None if ternary == NO_TERNARY else ternary.request(groups_of(subjects), liquids)
        others, unused = load_literature(
            literature or (), [g.data for g in groups_of(subjects)], liquids
        )
        warn(unused)
        if literature and not others:
            warn([Notice("not-compared", "the literature holds none of these mixtures")])
        document = build_report(
            subjects, request, title=title, ternaries=ternaries, literature=others
        )
    save_report(document, out, overwrite=overwrite)
    print_result([], document.notices, json=json, files=out)
    if not json:
        say(f"Wrote {' and '.join(map(str, out))}")
