"""Predicted curves, which have no points."""

from matplotlib.figure import Figure

from mixcal.plots.curves import X1, wrapped
from mixcal.plots.style import COLOURS, axis_label, new_figure
from mixcal.plots.ternary import plot_triangle
from mixthermo.component import numbered
from mixthermo.dataset import Dataset, binary_x
from mixthermo.equilibrium import BubblePoints
from mixthermo.surface import Surface


def plot_prediction(enthalpy: Surface, mixture: Dataset, method: str) -> Figure:
    """H^E as a curve for two liquids, or as contours for three."""
    if len(mixture.components) == 3:
        label = f"{axis_label('HE_J_mol')}\n{wrapped(method)}"
        return plot_triangle(enthalpy, mixture.components, label)
    with new_figure() as figure:
        axes = figure.subplots()
        axes.axhline(0, color="0.6", linewidth=0.6)
        axes.plot(X1, enthalpy(binary_x(X1)), color=COLOURS[0])
        title = f"{wrapped(numbered(mixture.components))}\n{wrapped(method)}"
        axes.set(xlabel="$x_1$", ylabel=axis_label("HE_J_mol"), xlim=(0, 1), title=title)
    return figure


def plot_equilibrium(points: BubblePoints, mixture: Dataset, T_K: float) -> Figure:
    """The P-x-y diagram of a binary, with its activity coefficients below."""
    x1 = points.x[:, 0]
    with new_figure(5.0, 5.4) as figure:
        upper, lower = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        upper.plot(x1, points.p_kPa, color=COLOURS[0], label="bubble, $x_1$")
        upper.plot(points.y[:, 0], points.p_kPa, "--", color=COLOURS[1], label="dew, $y_1$")
        upper.plot(x1, points.raoult_kPa, ":", color="0.4", label="Raoult's law")
        title = wrapped(f"{numbered(mixture.components)}, {T_K:.2f} K")
        title += "\npredicted from $H^\\mathrm{E}$ alone (Liebermann-Fried)"
        upper.set(ylabel="$p$ / kPa", xlim=(0, 1), title=title)
        for index, line in enumerate(("-", "--")):
            label = rf"$\gamma_{index + 1}$"
            lower.plot(x1, points.gamma[:, index], line, color=COLOURS[2 + index], label=label)
        lower.set(xlabel="$x_1$, $y_1$", ylabel=r"$\gamma$")
        upper.legend()
        lower.legend(ncols=2)
        figure.align_ylabels()
    return figure
