"""Writing a report to files."""

from collections.abc import Sequence
from pathlib import Path

from mixcal.formats.files import check_output, write_whole
from mixcal.report.assembly import build_report
from mixcal.report.document import Report
from mixcal.report.latex import latex_text
from mixcal.report.page import html_text
from mixcal.report.subjects import measured_subject
from mixthermo.errors import InputError

_FORMATS = {".html": html_text, ".htm": html_text, ".tex": latex_text}


def check_report_output(path: Path, *, overwrite: bool = False) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the name must end in .html or .tex; a browser prints to PDF")
    check_output(path, overwrite=overwrite)


def save_report(report: Report, paths: Sequence[Path], *, overwrite: bool = False) -> None:
    """Every format is set before any file is written."""
    contents = {path.resolve(): _FORMATS[path.suffix.lower()](report) for path in paths}
    for path, content in contents.items():
        write_whole(path, content, overwrite=overwrite)


def report_run(run: Path, out: Path, *, overwrite: bool = False) -> Sequence[str]:
    """The report on one run file or readings file, as it comes by default. Returns warnings."""
    check_report_output(out, overwrite=overwrite)
    with measured_subject(run) as subject:
        report = build_report([subject])
    save_report(report, [out], overwrite=overwrite)
    return report.warnings
