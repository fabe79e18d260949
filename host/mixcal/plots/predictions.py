"""Predicted curves, which have no points."""

from matplotlib.figure import Figure

from mixcal.plots.curves import X1, wrapped
from mixcal.plots.style import COLOURS, axis_label, new_figure
from mixcal.plots.ternary import plot_triangle
from mixthermo.component import numbered
from mixthermo.dataset import Dataset, binary_x
from mixthermo.surface import Surface


def plot_prediction(
    enthalpy: Surface, mixture: Dataset, method: str, error: Surface | None = None
) -> Figure:
    """H^E as a curve for two liquids, or as contours for three."""
    if len(mixture.components) == 3:
        label = f"{axis_label('HE_J_mol')}\n{wrapped(method)}"
        return plot_triangle(enthalpy, mixture.components, label)
    with new_figure() as figure:
        axes = figure.subplots()
        axes.axhline(0, color="0.6", linewidth=0.6)
        curve = enthalpy(binary_x(X1))
        axes.plot(X1, curve, color=COLOURS[0])
        if error:
            band = error(binary_x(X1))
            axes.fill_between(
                X1, curve - band, curve + band, alpha=0.18, lw=0, label="typical error"
            )
            axes.legend()
        title = f"{wrapped(numbered(mixture.components))}\n{wrapped(method)}"
        axes.set(xlabel="$x_1$", ylabel=axis_label("HE_J_mol"), xlim=(0, 1), title=title)
    return figure
