"""`mixcal flory`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import App, Parameter

from mixcal.analysis import flory
from mixcal.analysis.volume_curves import pfp_fits
from mixcal.analysis.volumes import VOLUMETRIC, measurements, one_mixture
from mixcal.cli.inputs import AS_WRITTEN, PureFile, Reading, load, load_pure
from mixcal.cli.volumes import (
    PRINTED,
    TENTHS,
    Correlations,
    Fractions,
    Outputs,
    PlotFile,
    checked_x1,
    load_measurements,
)
from mixcal.formats.tables.pure import MixtureTable, read_mixtures
from mixcal.report.table import rows_from
from mixcal.report.tables import flory as tables
from mixthermo.arrays import Floats
from mixthermo.component import numbered
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError, placed
from mixthermo.notices import Notice
from mixthermo.volumetric.prediction import Mode
from mixthermo.volumetric.pure import PureState

if TYPE_CHECKING:
    from matplotlib.figure import Figure

app = App(name=["mixcal flory"], help="Flory and Prigogine-Flory-Patterson theory.")

_STATE = ("T_K", "p_MPa", "x1")


@app.command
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
    with placed(data):
        fits = pfp_fits(found.volumes.isotherms(), [*found.pure, *given])

    def figure() -> "Figure":
        from mixcal.plots.volumes import plot_pfp

        return plot_pfp(fits)

    outputs.draw(plot, figure)
    borrowed = [n for fit in fits for n in fit.notices if n.code == flory.BORROWED]
    names = [liquid.name for liquid in found.volumes.components]
    outputs.deliver([tables.pfp_table(fits, where)], [*borrowed, *found.notices], components=names)


@app.command
def predict(
    *,
    pure: PureFile = None,
    X12: Annotated[float | None, Parameter(name="--X12")] = None,
    fit_to: Annotated[Path | None, Parameter(name="--fit")] = None,
    component: Annotated[tuple[str, ...], Parameter(show_default=False)] = (),
    mode: Mode = "fixed",
    T_K: Annotated[float | None, Parameter(name="--T-K")] = None,
    p_MPa: Annotated[
        tuple[float, ...], Parameter(name="--p-MPa", consume_multiple=True, show_default=False)
    ] = (),
    x1: Fractions = (),
    measured: Path | None = None,
    correlations: Correlations = False,
    plot: PlotFile = None,
    outputs: Outputs = PRINTED,
) -> None:
    """A binary's V^E, H^E, Cp^E, Cp, Cv and gamma over composition and pressure.

    Parameters
    ----------
    X12
        The interaction parameter, in J/cm3.
    fit_to
        Instead, fit X12 to this file's H^E, V^E or densities.
    component
        A liquid's name; give it twice. By default, the liquids of the files.
    mode
        fixed: the pure liquids' parameters come from their lowest pressure. refit: from their
        rows at each pressure.
    T_K
        By default, the temperature nearest 298.15 K at which the pure liquids are known.
    p_MPa
        The pressures. By default, the lowest at which the pure liquids are known.
    measured
        Predict at the rows of this table, and give per cent deviations from its values.
    """
    if (X12 is None) == (fit_to is None):
        raise InputError("give either --X12 NUMBER, which may be 0, or --fit FILE")
    if measured and (x1 or p_MPa or T_K is not None):
        raise InputError("--measured sets the states; leave out --x, --T-K and --p-MPa")
    outputs.check(plot)
    given = load_pure(pure)
    data, own, read = _load_fitted(fit_to, given) if fit_to else (None, [], ())
    table = read_mixtures(measured) if measured else None
    source = None if component else data or table
    liquids = source.components if source else flory.named_pair(component, given)
    T_K = float(table.T_K[0]) if table else T_K
    with placed(pure or ""):
        binary, first, borrowed = flory.flory_binary(
            liquids, [*own, *given], T_K, X12 or 0.0, mode, correlations=correlations
        )
    T_K = first.T_K if T_K is None else T_K
    if data:
        with placed(fit_to):
            binary = binary.fitted_to(data, T_K)
    comparison, notices = [], [*borrowed, *read]
    if table:
        with placed(measured):
            predicted, doubts = binary.predict(*binary.states_of(table))
        deviations, left_out = flory.deviations(predicted, table)
        comparison = tables.deviation_tables(deviations)
        notices += [*table.skipped, *left_out]
    else:
        at = [(T_K, p) for p in p_MPa or [first.p_kPa / 1000]]
        predicted, doubts = binary.predict_grid(at, checked_x1(x1 or TENTHS))
    outputs.draw(plot, lambda: _figure(binary, predicted, table))
    interaction = tables.interaction_table(binary)
    outputs.deliver(
        [interaction, tables.prediction_table(predicted, (*_STATE, *tables.HEADLINE)), *comparison],
        [*notices, *doubts],
        tables.prediction_table(predicted),
        components=[liquid.name for liquid in liquids],
        mode=mode,
        **interaction.rows[0],
    )


def _load_fitted(
    path: Path, pure: list[PureState]
) -> tuple[Dataset, list[PureState], Sequence[Notice]]:
    """The file's H^E, or else its V^E; its own pure densities; and notices."""
    with placed(path):
        contents = load(path, AS_WRITTEN, "HE_J_mol", *VOLUMETRIC, pure=pure)
        held, own = one_mixture(contents, pure)
        if "HE_J_mol" in held:
            return held["HE_J_mol"], own, contents.notices
        found = measurements(contents, pure)
    return found.volumes, own, found.notices


def _figure(
    binary: flory.FloryBinary, predicted: dict[str, Floats], table: MixtureTable | None
) -> "Figure":
    """Against pressure if there are more pressures than compositions."""
    from mixcal.plots.curves import X1
    from mixcal.plots.volumes import plot_properties

    T_K, p_MPa, x1 = (predicted[key] for key in _STATE)
    points = rows_from(T_K=T_K, p_MPa=p_MPa, x1=x1, **table.values) if table else []
    across = "p_MPa" if len(set(p_MPa)) > len(set(x1)) else "x1"
    if across == "x1":
        predicted, _ = binary.predict_grid(list(dict.fromkeys(zip(T_K, p_MPa, strict=True))), X1)
    title = f"{numbered(binary.liquids)}, Flory theory with X12 = {binary.X12_J_cm3:.2f} J/cm³"
    return plot_properties(title, rows_from(**predicted), tables.HEADLINE, across, points)
