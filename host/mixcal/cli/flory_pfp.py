"""`mixcal flory pfp`."""

from pathlib import Path
from typing import TYPE_CHECKING

from mixcal.analysis.flory import borrowed_parameters, ready_for_flory
from mixcal.cli.inputs import AS_WRITTEN, Reading
from mixcal.cli.volume_inputs import (
    Fractions,
    PureFile,
    about,
    checked_x1,
    load_measurements,
    load_pure,
)
from mixcal.cli.volume_outputs import PRINTED, Outputs, PlotFile
from mixcal.report.volumetric.theory import pfp_fits, pfp_listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def pfp(
    data: Path,
    /,
    *,
    pure: PureFile = None,
    x1: Fractions = (0.5,),
    plot: PlotFile = None,
    outputs: Outputs = PRINTED,
    reading: Reading = AS_WRITTEN,
) -> None:
    """Fit X12 to each isotherm of V^E, and split V^E into its three contributions.

    Parameters
    ----------
    data
        A binary's densities or V^E.
    """
    outputs.check(plot)
    given, where = load_pure(pure), checked_x1(x1)
    found = load_measurements(data, reading, given)
    with about(data):
        states, warnings = ready_for_flory(found.volumes.components, [*found.pure, *given])
        fits = pfp_fits(found.volumes, states)

    def figure() -> "Figure":
        from mixcal.plots.volumes import plot_pfp

        return plot_pfp(fits)

    outputs.draw(plot, figure)
    warnings += [warning for fit in fits for warning in borrowed_parameters(fit.data)]
    names = [liquid.name for liquid in found.volumes.components]
    outputs.deliver([pfp_listing(fits, where)], warnings, components=names)
