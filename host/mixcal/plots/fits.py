"""The plot that suits some fits."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from mixcal.plots.curves import plot_fits
from mixcal.plots.triangle import plot_surface
from mixthermo.errors import InputError
from mixthermo.fitting import Fit

_MOST_CURVES = 56


def plot_any(fits: Sequence[Fit]) -> Figure:
    """Binaries share one pair of axes; a ternary takes a triangle."""
    sizes = [len(fit.data.components) for fit in fits]
    if sizes == [3]:
        return plot_surface(fits[0])
    hint = "choose with --T-K, --p-kPa, --property or --dataset"
    if set(sizes) != {2} or len({fit.data.property for fit in fits}) > 1:
        raise InputError(f"a plot shows binaries of one property, or one ternary fit; {hint}")
    if sum(len(fit.data.isotherms()) for fit in fits) > _MOST_CURVES:
        raise InputError(f"a plot shows at most {_MOST_CURVES} curves; {hint}")
    return plot_fits(fits)
