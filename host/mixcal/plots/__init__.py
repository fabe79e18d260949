"""Figures. matplotlib is slow to import, so each kind of plot is loaded when it is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mixthermo.errors import InputError
from mixthermo.fitting import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 56


def plot_any(fits: Sequence[Fit]) -> "Figure":
    """The plot that suits the fits: binaries share one pair of axes; a ternary takes a triangle."""
    sizes = [len(fit.data.components) for fit in fits]
    if sizes == [3]:
        from mixcal.plots.ternary import plot_surface

        return plot_surface(fits[0])
    from mixcal.plots.curves import plot_fits

    hint = "choose with `T_K`, `p_kPa`, `property` or `dataset`"
    if set(sizes) != {2} or len({fit.data.property for fit in fits}) > 1:
        raise InputError(f"a plot shows binaries of one property, or one ternary fit; {hint}")
    if sum(len(fit.data.isotherms()) for fit in fits) > _MOST_CURVES:
        raise InputError(f"a plot shows at most {_MOST_CURVES} curves; {hint}")
    return plot_fits(fits)
