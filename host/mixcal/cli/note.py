"""`mixcal note`."""

from pathlib import Path

from mixcal.cli.output import tell
from mixcal.runs.runfile import add_note


def note(run_file: Path, text: str, /) -> None:
    """Add a note to a run, finished or still going. Its report shows the note.

    Parameters
    ----------
    run_file
        The run file.
    text
        The note, in quotes.
    """
    add_note(run_file, text)
    tell(f"Noted in {run_file}")
