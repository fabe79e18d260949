"""`mixcal report`."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from mixcal.analysis.groups import Group
from mixcal.cli.fit import NO_TERNARY, TernaryOptions, load_groups
from mixcal.cli.inputs import AS_WRITTEN, Reading, load
from mixcal.cli.output import JsonFlag, print_json, say, warn
from mixcal.cli.saving import Overwrite
from mixcal.cli.volume_inputs import PureFile, load_pure, reduced
from mixcal.formats.fits import is_saved_fit, read_fits
from mixcal.formats.tables.compositions import with_identities
from mixcal.report.assembly import build_report
from mixcal.report.saving import check_report_output, save_report
from mixcal.report.subjects import Subject, measured_subject
from mixcal.runs.sources import is_measurement
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.properties import PROPERTIES
from mixthermo.volumetric.pure import PureState, end_rows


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
        Other people's data to compare with.
    u_T_K
        The standard uncertainty of the temperature.
    u_p_kPa
        The standard uncertainty of the pressure.
    """
    if not files:
        raise InputError("name at least one file to report on")
    for path in out:
        check_report_output(path, overwrite=overwrite)
    for flag, value in (("--u-T-K", u_T_K), ("--u-p-kPa", u_p_kPa)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{flag} {value}: give a number above 0")
    liquids = load_pure(pure)
    others = load_groups(literature, AS_WRITTEN, pure=liquids) if literature else []
    with ExitStack() as open_runs:
        subjects = [
            open_runs.enter_context(measured_subject(path))
            if is_measurement(path)
            else _subject(path, reading, liquids)
            for path in dict.fromkeys(files)
        ]
        stated = [each.with_uncertainties(u_T_K=u_T_K, u_p_kPa=u_p_kPa) for each in subjects]
        groups = [Group(each.file, data) for each in stated for data in each.datasets]
        ternaries = None if ternary == NO_TERNARY else ternary.request(groups, liquids)
        document = build_report(
            stated, title=title, model=model, terms=terms, ternaries=ternaries, literature=others
        )
    save_report(document, out, overwrite=overwrite)
    warn(document.warnings)
    if json:
        print_json({"files": out, "warnings": document.warnings})
    else:
        say(f"Wrote {' and '.join(map(str, out))}")


def _subject(path: Path, reading: Reading, pure: list[PureState]) -> Subject:
    if is_saved_fit(path):
        fits = read_fits(path)
        return Subject(path.name, [fit.data for fit in fits], fits)
    return Subject(
        path.name, _with_volumes(path, load(path, reading, *PROPERTIES, pure=pure).datasets, pure)
    )


def _with_volumes(path: Path, datasets: list[Dataset], pure: list[PureState]) -> list[Dataset]:
    """After the densities of a mixture that has no V^E in the file, put the V^E that they give."""
    done = {data.title() for data in datasets if data.property == "VE_cm3_mol"}
    densities = [data for data in datasets if data.property == "rho_g_cm3"]
    beside = [s for data in densities if len(data.components) == 1 for s in end_rows(data)]
    found = []
    for data in datasets:
        found.append(data)
        if data in densities and len(data.components) > 1 and data.title() not in done:
            try:
                found.append(reduced(path, with_identities(data, pure), [*beside, *pure]))
            except InputError as error:
                warn([f"{error}; so there is no V^E"])
    return found
