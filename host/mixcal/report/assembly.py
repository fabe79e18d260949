"""Putting a report together."""

import platform
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from mixcal.analysis.fitting import Request, fit_group
from mixcal.analysis.groups import Group, isotherms
from mixcal.analysis.literature import compare_with
from mixcal.analysis.volume_curves import pfp_where_known
from mixcal.analysis.volumes import pure_states
from mixcal.formats.options import ReadOptions
from mixcal.formats.tables.compositions import with_identities
from mixcal.report.document import (
    Part,
    Report,
    Section,
    check_report_output,
    remarks,
    save_report,
)
from mixcal.report.run_parts import record_parts
from mixcal.report.subjects import Subject, lies_within, open_subjects
from mixcal.report.table import Table
from mixcal.report.tables.datasets import data_tables, sample_table
from mixcal.report.tables.fits import fit_parts
from mixcal.report.tables.flory import characteristic_table, pfp_table
from mixcal.report.tables.literature import literature_parts
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.models import model_name
from mixthermo.notices import (
    AMENDED,
    ESTIMATE,
    POOR_MIXING,
    REMARKS,
    SIMULATED,
    UNFINISHED,
    Notice,
    merged,
    prefixed,
)
from mixthermo.properties import EXCESS, EXCESS_VOLUME
from mixthermo.volumetric.pure import PureState, pure_properties

_LIBRARIES = ("mixcal", "numpy", "scipy", "GTC", "matplotlib")
_BANNERS = {
    SIMULATED: "comes from the simulated rig: its values are not measurements.",
    ESTIMATE: "holds estimates: its values are not measurements.",
    UNFINISHED: "has not finished.",
    POOR_MIXING: "shows poor mixing: its values depend on the flow.",
}


def write_report(
    path: str | PathLike[str],
    things: Any,
    *,
    title: str | None = None,
    model: str | None = None,
    terms: int | None = None,
    pure: Sequence[PureState] | str | PathLike[str] = (),
    literature: Any = (),
    u_T_K: float | None = None,
    u_p_kPa: float | None = None,
    overwrite: bool = False,
) -> list[Notice]:
    """Write a paper's tables and figures, as `mixcal report` does. Returns what was doubted.

    Args:
        path: A name that ends in .html, or in .tex for the tables as LaTeX.
        things: One or a list of: names of files, datasets, fits, runs and tables. Data that come
            without a fit are fitted, and densities get their V^E.
        title: The report's title.
        model: The model for binaries; by default redlich-kister.
        terms: Its number of terms; by default the F test chooses.
        pure: A table of pure liquids, or what `read_pure` returned. Where it gives alpha and
            kappaT, a binary's V^E also gets the tables of Prigogine-Flory-Patterson theory.
        literature: Other people's datasets or files, to compare with.
        u_T_K: The standard uncertainty of the temperature.
        u_p_kPa: The standard uncertainty of the pressure.
        overwrite: Replace a file that exists.

    >>> from tempfile import TemporaryDirectory
    >>> from mixcal.examples import FOLDER
    >>> with TemporaryDirectory() as folder:
    ...     page = Path(folder, "report.html")
    ...     notices = write_report(page, [FOLDER / "binary" / "dnbe+ebz.csv"], u_T_K=0.01)
    ...     "Excess molar enthalpy" in page.read_text("utf-8")
    True
    >>> print(notices[-1])
    dnbe+ebz.csv: journals want stated uncertainties; give `u_p_kPa`
    """
    check_report_output(Path(path), overwrite=overwrite)
    given, options = list(_flattened(things)), ReadOptions(pure=pure_states(pure))
    tables = [thing for thing in given if isinstance(thing, Table)]
    cited = [thing for thing in _flattened(literature) if not isinstance(thing, Table)]
    with open_subjects(cited, options) as sources:
        others = groups_of(sources)
    data = [thing for thing in given if not isinstance(thing, Table)]
    with open_subjects(data, options, u_T_K, u_p_kPa) as subjects:
        request = Request(model=model, terms=terms, pure=options.pure)
        report = build_report(subjects, request, title=title, literature=others, tables=tables)
    save_report(report, [Path(path)], overwrite=overwrite)
    return list(report.notices)


def _flattened(things: Any) -> Iterator[Path | Dataset | Fit | Table]:
    if isinstance(things, list | tuple):
        yield from (each for thing in things for each in _flattened(thing))
    elif isinstance(things, Dataset | Fit | Table):
        yield things
    elif isinstance(path := getattr(things, "path", things), str | PathLike):  # A run has a path.
        yield Path(path)
    else:
        kind = type(things).__name__
        raise InputError(f"a report takes files, datasets, fits, runs and tables, not a {kind}")


def groups_of(subjects: Sequence[Subject]) -> list[Group]:
    """The datasets that can be fitted, each with the name of its file."""
    return [
        Group(subject.file, data)
        for subject in subjects
        for data in subject.datasets
        if data.property in EXCESS and len(data.components) > 1
    ]


def build_report(
    subjects: Sequence[Subject],
    request: Request,
    *,
    title: str | None = None,
    ternaries: Request | None = None,
    literature: Sequence[Group] = (),
    tables: Sequence[Table] = (),
) -> Report:
    """`request` is for binaries. Without `ternaries`, a ternary's binaries are among `subjects`."""
    if not subjects and not tables:
        raise InputError("name at least one file to report on")
    if request.model:
        model_name(request.model)
    saved = [fit for subject in subjects for fit in subject.fits]
    asked = ternaries or Request(pure=request.pure)
    for_ternaries = replace(
        asked,
        binaries=asked.binaries or [*saved, *(g for each in subjects for g in _unfitted(each))],
        binary_model=asked.binary_model or request.model,
        binary_terms=asked.binary_terms or request.terms,
    )
    sections = [Section("Samples", [sample_table(subjects)])] if subjects else []
    fits, failures, notices = [], [], []
    for subject in subjects:
        own, failed = _fits(subject, request, for_ternaries)
        fits += own
        failures += failed
        notices += [*subject.skipped, *failed, *_doubts(subject)]
        sections += _sections(subject, own, failed)
    if (request.model or request.terms) and failures and not fits:
        raise InputError(failures[0].text)
    sections += _theory(subjects, fits, request.pure)
    if literature:
        agreements, skipped = compare_with(fits, literature)
        parts = [part for each in agreements for part in literature_parts(each)]
        sections.append(Section("Literature", parts + remarks("Not compared", skipped)))
        notices += skipped
    if tables:
        sections.append(Section("Tables", tables))
    sections.append(Section("Software", [_versions(subjects)]))
    banners = [
        f"{subject.file} {banner}"
        for subject in subjects
        for code, banner in _BANNERS.items()
        if any(notice.code == code for notice in _data_notices(subject))
    ]
    return Report(title or _title(subjects), banners, sections, merged(notices))


def _unfitted(subject: Subject) -> list[Group]:
    groups = groups_of([subject])
    return [g for g in groups if not any(lies_within(fit.data, g.data) for fit in subject.fits)]


def _fits(
    subject: Subject, for_binaries: Request, for_ternaries: Request
) -> tuple[list[Fit], list[Notice]]:
    """The subject's own fits and new ones, and why any isotherm has none."""
    fits, failures = list(subject.fits), []
    for group in isotherms(_unfitted(subject)):
        request = for_binaries if len(group.data.components) == 2 else for_ternaries
        try:
            fits.append(fit_group(group, request))
        except InputError as error:
            failures.append(Notice("not-fitted", str(error)))
    return fits, failures


def _sections(subject: Subject, fits: Sequence[Fit], failures: list[Notice]) -> Iterator[Section]:
    series: dict[tuple[str, str, str], list[Fit]] = {}
    for fit in fits:
        series.setdefault((fit.data.title(), fit.data.property, fit.model.name), []).append(fit)
    parts: list[Part] = list(data_tables(subject))
    if not subject.measurement:  # Its record has them.
        doubts = [notice for notice in _data_notices(subject) if notice.code not in REMARKS]
        parts += remarks("Doubts about the data", doubts)
        parts += remarks("Amended", [n for n in _data_notices(subject) if n.code == AMENDED])
    parts += [part for each in series.values() for part in fit_parts(each)]
    if parts:
        yield Section(_heading(subject), parts + remarks("Not fitted", failures))
    if subject.measurement:
        yield Section(f"Record of {subject.file}", list(record_parts(subject.measurement)))


def _theory(
    subjects: Sequence[Subject], fits: Sequence[Fit], pure: Sequence[PureState]
) -> list[Section]:
    """The three contributions to V^E: of the pfp fits, or else wherever `pure` allows one."""
    states = pure_properties(pure)
    found = [fit for fit in fits if fit.model.name == "pfp"] or [
        fit
        for group in groups_of(subjects)
        if group.data.property == EXCESS_VOLUME.key and len(group.data.components) == 2
        for fit in pfp_where_known(with_identities(group.data, states), states)[0]
    ]
    used = [s for s in states if any(c.same_liquid(s) for f in found for c in f.data.components)]
    tables = [table for table in (characteristic_table(used), pfp_table(found)) if table.rows]
    return [Section("Prigogine-Flory-Patterson theory", tables)] if found else []


def _data_notices(subject: Subject) -> tuple[Notice, ...]:
    reduced = subject.measurement.reduction.notices if subject.measurement else ()
    return merged(reduced, *(data.notices for data in subject.datasets))


def _doubts(subject: Subject) -> list[Notice]:
    notices = list(_data_notices(subject))
    names = [
        f"`{name}`"
        for name in ("u_T_K", "u_p_kPa")
        if name in subject.assumed or any(getattr(data, name) is None for data in subject.datasets)
    ]
    if names and subject.datasets:
        advice = f"journals want stated uncertainties; give {' and '.join(names)}"
        notices.append(Notice("unstated-uncertainty", advice))
    return prefixed(subject.file, notices)


def _mixtures(datasets: Sequence[Dataset]) -> list[str]:
    mixed = [data for data in datasets if len(data.components) > 1] or datasets
    return list(dict.fromkeys(data.title() for data in mixed))


def _heading(subject: Subject) -> str:
    names = _mixtures(subject.datasets)
    return names[0] if len(names) == 1 else subject.file


def _title(subjects: Sequence[Subject]) -> str:
    names = _mixtures([data for subject in subjects for data in subject.datasets])
    if len(names) > 1:
        return f"Measurements on {len(names)} systems"
    files = ", ".join(subject.file for subject in subjects)
    return f"Measurements on {names[0]}" if names else files or "Tables"


def _versions(subjects: Sequence[Subject]) -> Table:
    ours = {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}
    records = [(s.file, s.measurement.record) for s in subjects if s.measurement]
    uses = [("this report", ours), *((file, record.versions) for file, record in records if record)]
    rows = [{"made": use, "with": ", ".join(map(" ".join, each.items()))} for use, each in uses]
    return Table("Versions of the software.", ["made", "with"], rows)
