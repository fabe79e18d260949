"""The run file: one SQLite database that holds every sample and event of a run."""

from mixcal.runs.runfile.annotations import add_note, exclude, include
from mixcal.runs.runfile.reader import open_record
from mixcal.runs.runfile.schema import is_run_file

__all__ = ["add_note", "exclude", "include", "is_run_file", "open_record"]
