"""`mixcal flory predict`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from cyclopts import Parameter

from mixcal.analysis.flory import borrowed_parameters, ready_for_flory
from mixcal.cli.derive_liquids import completed
from mixcal.cli.inputs import AS_WRITTEN
from mixcal.cli.volume_inputs import (
    TENTHS,
    VOLUMETRIC,
    Correlations,
    Fractions,
    PureFile,
    about,
    checked_x1,
    load_mixture,
    load_pure,
    reduced,
)
from mixcal.cli.volume_outputs import PRINTED, Outputs, PlotFile, present
from mixcal.formats.tables.compositions import identified
from mixcal.formats.tables.pure import MixtureTable, read_mixtures
from mixcal.report.volumetric import theory
from mixcal.report.volumetric.listing import Listing, Row
from mixthermo.arrays import Floats
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import fit
from mixthermo.volumetric.derived import order_within
from mixthermo.volumetric.prediction import (
    FloryPrediction,
    Mode,
    parameter_sources,
    predict_flory,
    with_flory_liquids,
)
from mixthermo.volumetric.pure import PureState, state_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADLINE = ("VE_cm3_mol", "HE_J_mol", "CpE_J_K_mol", "Cp_J_K_mol", "Cv_J_K_mol", "gamma")
_STATE = ("T_K", "p_MPa", "x1")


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
    data, own = _load_fitted(fit_to, given) if fit_to else (None, [])
    table = read_mixtures(measured) if measured else None
    liquids = _liquids(component, data, table, given)
    with about(pure):
        states, notes = ready_for_flory(liquids, completed([*own, *given], None, correlations))
        usual_K = float(table.T_K[0]) if table else 298.15
        first = parameter_sources(liquids, states, usual_K if T_K is None else T_K, 0, "fixed")[0]
    T_K = (usual_K if table else first.T_K) if T_K is None else T_K
    model = _Theory(liquids, states, mode, X12 or 0.0, notes)
    interaction: Row = {"X12_J_cm3": X12}
    if data:
        with about(fit_to):
            interaction = model.fit_X12(data, T_K)
    if table:
        with about(measured):
            table = replace(table, x=table.x[:, _order(liquids, table.components)])
            rows = theory.rows_at(model.predict, table)
        comparison = theory.deviation_listings(rows, table)
        model.warnings += [*map(str, table.skipped)] + _not_compared(table, rows)
    else:
        pressures = np.array(p_MPa or [first.p_kPa / 1000])
        rows = theory.prediction_rows(model.predict, checked_x1(x1 or TENTHS), T_K, pressures)
        comparison = []
    if not all("Cp_J_K_mol" in row for row in rows):
        model.warnings.append("Cp, Cv and gamma need each pure liquid's Cp_J_K_mol at this T")
    outputs.draw(plot, lambda: model.figure(rows, table))
    _hand_over(outputs, model, interaction, rows, comparison)


@dataclass
class _Theory:
    liquids: Sequence[Component]
    pure: Sequence[PureState]
    mode: Mode
    X12: float
    warnings: list[str] = field(default_factory=list)

    def predict(self, x1: Floats, T_K: float, p_MPa: float) -> FloryPrediction:
        found = predict_flory(self.liquids, self.pure, x1, T_K, p_MPa, self.X12, mode=self.mode)
        self.warnings += found.warnings
        return found

    def fit_X12(self, data: Dataset, T_K: float) -> Row:
        """To the isotherm nearest `T_K`, at its lowest pressure."""
        isotherms = data.reordered(_order(self.liquids, data.components)).isotherms()
        nearest = min(isotherms, key=lambda d: (round(abs(d.T_K[0] - T_K), 1), state_of(d)[1]))
        found = fit(with_flory_liquids(nearest, self.pure, self.mode), "flory")
        self.X12 = found.parameters["X12"]
        self.warnings += borrowed_parameters(found.data)
        return {
            "X12_J_cm3": self.X12,
            "u_X12_J_cm3": found.standard_errors["X12"],
            "fitted_to": data.property,
            "fitted_at_K": found.T_K,
            "s": found.s,
        }

    def figure(self, rows: Sequence[Row], table: MixtureTable | None) -> "Figure":
        """Against pressure if there are more pressures than compositions."""
        from mixcal.plots.curves import X1
        from mixcal.plots.volumes import plot_properties
        from mixcal.report.volumetric.figures import numbered_names

        states = dict.fromkeys((row["T_K"], row["p_MPa"]) for row in rows)
        across = "p_MPa" if len({p for _, p in states}) > len({row["x1"] for row in rows}) else "x1"
        points = [
            {**{key: row[key] for key in _STATE}, **{k: v[i] for k, v in table.values.items()}}
            for i, row in enumerate(rows)
            if table
        ]
        if across == "x1":
            rows = [
                r
                for T, p in states
                for r in theory.prediction_rows(self.predict, X1, T, np.array([p]))
            ]
        title = f"{numbered_names(self.liquids)}, Flory theory with X12 = {self.X12:.2f} J/cm³"
        return plot_properties(title, rows, _HEADLINE, across, points)


def _load_fitted(path: Path, pure: list[PureState]) -> tuple[Dataset, list[PureState]]:
    held, own = load_mixture(path, AS_WRITTEN, pure, "HE_J_mol", *VOLUMETRIC)
    data = held.get("HE_J_mol") or held.get("VE_cm3_mol")
    return data or reduced(path, held["rho_g_cm3"], [*own, *pure]), own


def _liquids(
    names: Sequence[str], data: Dataset | None, table: MixtureTable | None, pure: list[PureState]
) -> list[Component]:
    source = data or table
    if source and not names:
        return list(source.components)
    names = names or list(dict.fromkeys(state.name for state in pure))
    if len(names) != 2:
        raise InputError("name the two liquids: --component NAME --component NAME")
    return [identified(Component(name), pure) for name in names]


def _order(liquids: Sequence[Component], held: Sequence[Component]) -> list[int]:
    order = order_within(liquids, held)
    if order is None or len(held) != 2:
        its, ours = (" + ".join(liquid.name for liquid in each) for each in (held, liquids))
        raise InputError(f"it is about {its}, not {ours}")
    return order


def _not_compared(table: MixtureTable, rows: Sequence[Row]) -> list[str]:
    if not table.values:
        return ["the measurements hold no property that Flory theory gives"]
    return [f"{key} is not compared" for key in table.values if not any(key in r for r in rows)]


def _hand_over(
    outputs: Outputs, model: _Theory, interaction: Row, rows: list[Row], comparison: list[Listing]
) -> None:
    names = [liquid.name for liquid in model.liquids]
    points = Listing("points", "Flory theory", rows)
    outputs.write(points.csv)
    if outputs.json:
        facts = {"components": names, "mode": model.mode, **interaction}
        present([points, *comparison], model.warnings, json=True, **facts)
        return
    brief = [{key: row[key] for key in (*_STATE, *_HEADLINE) if key in row} for row in rows]
    about_X12 = Listing("", f"{' + '.join(names)}, {model.mode} parameters", [interaction])
    present([about_X12, replace(points, rows=brief), *comparison], model.warnings, json=False)
