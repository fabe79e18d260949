"""Putting a report together, file by file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mixcal.analysis.fitting import Request, fit_group
from mixcal.analysis.groups import Group, isotherms
from mixcal.analysis.literature import compare_with
from mixcal.report.document import (
    Part,
    Report,
    Section,
    remarks,
)
from mixcal.report.run_parts import record_parts, version_table
from mixcal.report.subjects import Subject, Tasks, lies_within, no_tasks
from mixcal.report.table import Table
from mixcal.report.tables.datasets import data_tables
from mixcal.report.tables.fits import fit_parts
from mixcal.report.tables.flory import theory_tables
from mixcal.report.tables.literature import literature_parts
from mixcal.report.tables.samples import sample_table
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.notices import (
    ESTIMATE,
    POOR_MIXING,
    SIMULATED,
    UNFINISHED,
    Notice,
    merged,
    prefixed,
)
from mixthermo.properties import EXCESS

_BANNERS = {
    SIMULATED: "comes from the simulated rig: its values are not measurements.",
    ESTIMATE: "holds estimates: its values are not measurements.",
    UNFINISHED: "has not finished.",
    POOR_MIXING: "shows poor mixing: its values depend on the flow.",
}


def groups_of(subjects: Sequence[Subject]) -> list[Group]:
    """The datasets that can be fitted, each with the name of its file."""
    return [
        Group(subject.file, data)
        for subject in subjects
        for data in subject.reported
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
    notices: Sequence[Notice] = (),
    tasks: Tasks = no_tasks,
) -> Report:
    """`request` is for binaries. Without `ternaries`, a ternary's binaries are among `subjects`."""
    saved = [fit for subject in subjects for fit in subject.fits]
    asked = ternaries or Request(pure=request.pure)
    for_ternaries = replace(
        asked,
        binaries=asked.binaries or [*saved, *(g for each in subjects for g in _unfitted(each))],
        binary_model=asked.binary_model or request.model,
        binary_terms=asked.binary_terms or request.terms,
    )
    sections = [Section("Samples", [sample_table(subjects)])] if subjects else []
    fits, failures, notices = [], [], list(notices)
    with tasks("Fitting") as progress:
        for done, subject in enumerate(subjects):
            progress(done, len(subjects))
            own, failed = _fits(subject, request, for_ternaries)
            fits += own
            failures += failed
            notices += [*subject.skipped, *failed, *_doubts(subject)]
            sections += _sections(subject, own, failed)
    if (request.model or request.terms) and failures and not fits:
        raise InputError(failures[0].text)
    if theory := theory_tables([g.data for g in groups_of(subjects)], fits, request.pure):
        sections.append(Section("Prigogine-Flory-Patterson theory", theory))
    if literature:
        agreements, skipped = compare_with(fits, literature)
        parts = [part for each in agreements for part in literature_parts(each)]
        sections.append(Section("Literature", parts + remarks("Not compared", skipped)))
        notices += skipped
    if tables:
        sections.append(Section("Tables", tables))
    sections.append(Section("Software", [version_table(subjects)]))
    banners = [
        f"{subject.file} {banner}"
        for subject in subjects
        for code, banner in _BANNERS.items()
        if any(notice.code == code for notice in subject.notices)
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
        parts += remarks("Doubts about the data", subject.doubts)
        parts += remarks("Amended", subject.amendments)
    parts += [part for each in series.values() for part in fit_parts(each)]
    if parts:
        yield Section(_heading(subject), parts + remarks("Not fitted", failures))
    if subject.measurement:
        yield Section(f"Record of {subject.file}", list(record_parts(subject.measurement)))


def _doubts(subject: Subject) -> list[Notice]:
    notices = list(subject.notices)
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
