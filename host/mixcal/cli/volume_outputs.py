"""How the volume commands hand over their tables and plots."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from mixcal.cli.output import JsonFlag, print_json, print_table, say, warn
from mixcal.cli.saving import Overwrite, check_ending, check_outputs, save_plot, save_text
from mixcal.report.volumetric.listing import Listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PlotFile = Annotated[Path | None, Parameter(name="--plot", help="A PNG, SVG or PDF file to draw.")]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Outputs:
    out: Annotated[Path | None, Parameter(name="--out", help="A CSV file for the result.")] = None
    overwrite: Overwrite = False
    json: JsonFlag = False

    def check(self, plot: Path | None = None) -> None:
        check_ending(self.out, ".csv")
        check_outputs(self.out, plot, overwrite=self.overwrite)

    def draw(self, plot: Path | None, figure: Callable[[], "Figure"]) -> None:
        if plot:
            save_plot(figure(), plot, overwrite=self.overwrite)

    def write(self, text: Callable[[], str]) -> None:
        if self.out:
            save_text(text(), self.out, overwrite=self.overwrite)

    def deliver(self, listings: Sequence[Listing], warnings: Iterable[str], **facts: Any) -> None:
        """Write the first table to --out, and print them all. `facts` join the JSON."""
        self.write(listings[0].csv)
        present(listings, warnings, json=self.json, **facts)


PRINTED = Outputs()


def present(
    listings: Sequence[Listing], warnings: Iterable[str], *, json: bool, **facts: Any
) -> None:
    distinct = list(dict.fromkeys(warnings))
    warn(distinct)
    if json:
        print_json({**facts, **{each.key: each.rows for each in listings}, "warnings": distinct})
        return
    for index, listing in enumerate(each for each in listings if each.rows):
        title, headings, cells = listing.shown()
        say("\n" * bool(index) + title)
        print_table(headings, cells)
