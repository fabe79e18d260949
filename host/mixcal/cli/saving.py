"""The files that commands write: checked before the work, and named afterwards.

matplotlib is slow to import, so it is loaded only for a plot.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from mixcal.cli.output import tell
from mixcal.formats.files import check_output, write_whole
from mixthermo.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Overwrite = Annotated[
    bool, Parameter(name="--overwrite", help="Replace output files that exist, but no run file.")
]


def check_outputs(out: Path | None, *plots: Path | None, overwrite: bool) -> None:
    """Refuse bad names before any work is done or any file written."""
    named = [path.resolve() for path in (out, *plots) if path]
    if len(set(named)) < len(named):
        raise InputError("two outputs have the same name")
    if out:
        check_output(out, overwrite=overwrite)
    for plot in filter(None, plots):
        from mixcal.plots.style import check_plot

        check_plot(plot, overwrite=overwrite)


def check_ending(out: Path | None, *endings: str) -> None:
    if out and out.suffix.lower() not in endings:
        raise InputError(f"{out}: the name must end in {' or '.join(endings)}")


def save_plot(figure: "Figure", path: Path, *, overwrite: bool) -> None:
    from mixcal.plots.style import save

    save(figure, path, overwrite=overwrite)
    tell(f"Wrote {path}")


def save_text(text: str, path: Path, *, overwrite: bool) -> None:
    write_whole(path, text, overwrite=overwrite)
    tell(f"Wrote {path}")
