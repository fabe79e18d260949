"""Putting a report together."""

import platform
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.metadata import version

from mixcal.analysis.fitting import Request, fit_group
from mixcal.analysis.groups import Group, isotherms
from mixcal.analysis.literature import compare_with
from mixcal.report.data_tables import data_tables
from mixcal.report.document import Part, Remarks, Report, Section, Table, from_rows
from mixcal.report.run_parts import record_parts
from mixcal.report.samples import sample_table
from mixcal.report.subjects import Subject
from mixcal.report.tables.fits import fit_parts
from mixcal.report.tables.literature import literature_parts
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.models import model_named
from mixthermo.notices import POOR_MIXING, SIMULATED

_FITTED = ("HE_J_mol", "VE_cm3_mol")
_LIBRARIES = ("mixcal", "numpy", "scipy", "GTC", "matplotlib")


def build_report(
    subjects: Sequence[Subject],
    *,
    title: str | None = None,
    model: str | None = None,
    terms: int | None = None,
    ternaries: Request | None = None,
    literature: Sequence[Group] = (),
) -> Report:
    """`model` and `terms` are for binaries; a ternary's come from `ternaries` or `subjects`."""
    if model:
        model_named(model)
    request = Request(model=model, terms=terms)
    groups = [Group(subject.file, data) for subject in subjects for data in subject.datasets]
    saved = [fit for subject in subjects for fit in subject.fits]
    own = [g for g in groups if not any(g.data is fit.data for fit in saved)]
    asked = ternaries or Request()
    for_ternaries = replace(
        asked,
        binaries=asked.binaries or [*saved, *own],
        binary_model=asked.binary_model or model,
        binary_terms=asked.binary_terms or terms,
    )
    sections, fits, warnings = [Section("Samples", [sample_table(subjects)])], [], []
    for subject in subjects:
        series, failures = _fits(subject, request, for_ternaries)
        fits += [fit for each in series for fit in each]
        warnings += [*failures, *_doubts(subject)]
        parts: list[Part] = [
            *data_tables(subject),
            *(p for each in series for p in fit_parts(each)),
        ]
        if parts:
            sections.append(Section(_heading(subject), parts + _remarks("Not fitted", failures)))
        if subject.measurement:
            sections.append(
                Section(f"Record of {subject.file}", list(record_parts(subject.measurement)))
            )
    if (model or terms) and warnings and not fits:
        raise InputError(warnings[0])
    if literature:
        agreements, skipped = compare_with(fits, literature)
        parts = [part for each in agreements for part in literature_parts(each)]
        sections.append(Section("Literature", parts + _remarks("Not compared", skipped)))
        warnings += skipped
    sections.append(Section("Software", [_versions(subjects)]))
    return Report(title or _title(subjects), list(_notices(subjects)), sections, warnings)


def _fits(
    subject: Subject, for_binaries: Request, for_ternaries: Request
) -> tuple[list[list[Fit]], list[str]]:
    """The fits of each mixture and property, and why any isotherm has none."""
    fits, failures = list(subject.fits), []
    wanted = [d for d in subject.datasets if d.property in _FITTED and len(d.components) > 1]
    for group in isotherms([Group(subject.file, data) for data in wanted if not subject.fits]):
        try:
            fits.append(
                fit_group(group, for_binaries if len(group.data.components) == 2 else for_ternaries)
            )
        except InputError as error:
            failures.append(str(error))
    series: dict[tuple[str, str, str], list[Fit]] = {}
    for fit in fits:
        series.setdefault((fit.data.title(), fit.data.property, fit.model.name), []).append(fit)
    return list(series.values()), failures


def _remarks(title: str, items: Sequence[str]) -> list[Part]:
    return [Remarks(title, items)] if items else []


def _doubts(subject: Subject) -> Iterator[str]:
    if subject.measurement:
        yield from (f"{subject.file}: {text}" for text in subject.measurement.reduction.warnings)
    flags = [
        flag
        for name, flag in (("u_T_K", "--u-T-K"), ("u_p_kPa", "--u-p-kPa"))
        if name in subject.assumed or any(getattr(data, name) is None for data in subject.datasets)
    ]
    if flags and subject.datasets:
        yield f"{subject.file}: journals want stated uncertainties; give {' and '.join(flags)}"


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
    return f"Measurements on {names[0]}" if names else ", ".join(s.file for s in subjects)


def _notices(subjects: Sequence[Subject]) -> Iterator[str]:
    for subject in subjects:
        record = subject.measurement.record if subject.measurement else None
        codes = {notice.code for data in subject.datasets for notice in data.notices}
        if SIMULATED in codes or (record and record.setup.simulated):
            yield f"{subject.file} comes from the simulated rig: its values are not measurements."
        if record and not record.finished:
            yield f"{subject.file} has not finished."
        if POOR_MIXING in codes:
            yield f"{subject.file} shows poor mixing: its values depend on the flow."


def _versions(subjects: Sequence[Subject]) -> Table:
    ours = {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}
    records = [(s.file, s.measurement.record) for s in subjects if s.measurement]
    uses = [("this report", ours), *((file, record.versions) for file, record in records if record)]
    rows = [[use, ", ".join(map(" ".join, versions.items()))] for use, versions in uses]
    return Table("Versions of the software.", from_rows(["made", "with"], rows, 2))
