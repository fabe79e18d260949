"""`mixcal derive partial`, `thermal` and `enthalpy`: what follows from a binary's V^E curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from mixcal.cli.inputs import AS_WRITTEN, Reading, load
from mixcal.cli.volume_inputs import (
    TENTHS,
    Fractions,
    PureFile,
    Terms,
    about,
    checked_x1,
    load_measurements,
    load_published,
    load_pure,
)
from mixcal.cli.volume_outputs import PRINTED, Outputs, PlotFile, present
from mixcal.formats.tables.compositions import with_identities
from mixcal.formats.tables.quantities import TEMPERATURE
from mixcal.formats.write import csv_text
from mixcal.report.volumetric import tables
from mixcal.report.volumetric.listing import Listing, rows_from
from mixthermo.errors import InputError
from mixthermo.volumetric.curves import VolumeCurve, isobar_curves, isotherm_curves
from mixthermo.volumetric.derived import enthalpy_at_pressure, order_within
from mixthermo.volumetric.pure import PureState, pressures_kPa, pure_properties

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TDegree = Annotated[
    int | None,
    Parameter(
        name="--T-degree", help="Of the coefficients in T; by default 1, or 2 from 5 temperatures."
    ),
]


def partial(
    data: Path,
    /,
    *,
    pure: PureFile = None,
    x1: Fractions = TENTHS,
    terms: Terms = None,
    plot: PlotFile = None,
    outputs: Outputs = PRINTED,
    reading: Reading = AS_WRITTEN,
) -> None:
    """Partial molar volumes of a binary, their excess, and the limits at infinite dilution.

    Parameters
    ----------
    data
        Densities or V^E, of which each isotherm is fitted; or published coefficients.
    """
    outputs.check(plot)
    source = _load(data, reading, pure, terms, follow_T=False)
    curves, warnings = source.at(reading)
    rows = tables.property_rows(curves, checked_x1(x1), source.pure, tables.PARTIAL)
    warnings += tables.gap_warnings(rows, "V1_cm3_mol", "V1 and V2", "both pure densities")
    outputs.draw(plot, lambda: _figure(curves, source.pure, tables.PARTIAL))
    listings = [
        Listing("points", "Partial molar volumes", rows),
        tables.limit_listing(curves, source.pure),
    ]
    outputs.deliver(listings, warnings, components=source.names())


def thermal(
    data: Path,
    /,
    *,
    pure: PureFile = None,
    x1: Fractions = TENTHS,
    terms: Terms = None,
    T_degree: TDegree = None,
    plot: PlotFile = None,
    outputs: Outputs = PRINTED,
    reading: Reading = AS_WRITTEN,
) -> None:
    """A binary's dV^E/dT, expansivity, excess expansivity, and dH^E/dp at constant T.

    Parameters
    ----------
    data
        Densities or V^E at several temperatures, or published coefficients. All temperatures
        are fitted; --T-K says where to tabulate.
    """
    outputs.check(plot)
    source = _load(data, replace(reading, T_K=None), pure, terms, T_degree)
    curves, warnings = source.at(reading)
    rows = tables.property_rows(curves, checked_x1(x1), source.pure, tables.THERMAL)
    need = "each pure liquid's density there, and its alpha or its density at another temperature"
    warnings += tables.gap_warnings(rows, "alpha_per_K", "alpha and alphaE", need)
    outputs.draw(plot, lambda: _figure(curves, source.pure, tables.THERMAL))
    listings = [Listing("points", "Change with temperature", rows)]
    listings.append(tables.coefficient_listing(list(dict.fromkeys(c for c, _ in curves if c.fit))))
    outputs.deliver(listings, warnings, components=source.names())


def enthalpy(
    data: Path,
    /,
    *,
    volumes: Path,
    to_MPa: Annotated[float, Parameter(name="--to-MPa")],
    pure: PureFile = None,
    terms: Terms = None,
    T_degree: TDegree = None,
    outputs: Outputs = PRINTED,
    reading: Reading = AS_WRITTEN,
) -> None:
    """Carry a binary's measured H^E to another pressure.

    Parameters
    ----------
    data
        H^E. Without a pressure of its own it is taken to be at 101.3 kPa.
    volumes
        The same binary's densities or V^E at several temperatures, or published coefficients.
    to_MPa
        The pressure wanted.
    """
    if not 0 <= to_MPa <= 1e4:
        raise InputError(f"--to-MPa {to_MPa:g}: give a pressure from 0 to 10000")
    outputs.check()
    measured = with_identities(load(data, reading, "HE_J_mol").one())
    published = load_published(volumes, AS_WRITTEN) or []
    own = [c for c in published if order_within(c.components, measured.components) is not None]
    curves = own or published or _load(volumes, AS_WRITTEN, pure, terms, T_degree).curves
    with about(volumes):
        carried, warnings = enthalpy_at_pressure(measured, curves, to_MPa * 1000)
    outputs.write(lambda: csv_text([carried]))
    rows = rows_from(
        system=measured.title(),
        x1=measured.x[:, 0],
        T_K=measured.T_K,
        p_kPa=carried.p_kPa,
        HE_J_mol=carried.value,
        change_J_mol=carried.value - measured.value,
        measured_J_mol=measured.value,
        measured_at_kPa=pressures_kPa(measured),
    )
    names = [liquid.name for liquid in measured.components]
    present([Listing("points", "H^E", rows)], warnings, json=outputs.json, components=names)


@dataclass(frozen=True)
class _Source:
    curves: list[VolumeCurve]
    pure: list[PureState]

    def names(self) -> list[str]:
        return [liquid.name for liquid in self.curves[0].components]

    def at(self, reading: Reading) -> tuple[list[tables.CurveAt], list[str]]:
        """Each curve at its own temperatures, or the nearest to the state that was asked for."""
        T_K, p_kPa, curves = reading.options().T_K, reading.p_kPa, self.curves
        if T_K is not None and not TEMPERATURE.within[0] <= T_K <= TEMPERATURE.within[1]:
            raise InputError(f"--T-K {T_K:g}: give a liquid's temperature in K")
        if p_kPa is not None:
            nearest = min((c.p_kPa for c in curves), key=lambda own: abs(own - p_kPa))
            curves = [curve for curve in curves if curve.p_kPa == nearest]
        if T_K is None:
            chosen = [(curve, T) for curve in curves for T in curve.temperatures()]
        else:
            pressures = dict.fromkeys(curve.p_kPa for curve in curves)
            isobars = ([c for c in curves if c.p_kPa == p] for p in pressures)
            chosen = [(min(isobar, key=lambda c: c.gap_K(T_K)), T_K) for isobar in isobars]
        beyond = [w for curve, T in chosen for w in curve.range_warnings(T, p_kPa)]
        return chosen, [w for c, _ in chosen if c.fit for w in c.fit.warnings] + beyond


def _load(
    path: Path,
    reading: Reading,
    pure_file: Path | None,
    terms: int | None,
    T_degree: int | None = None,
    *,
    follow_T: bool = True,
) -> _Source:
    pure, curves = load_pure(pure_file), load_published(path, reading)
    with about(path):
        if curves is None:
            found = load_measurements(path, reading, pure)
            pure = [*found.pure, *pure]
            if follow_T:
                curves = isobar_curves(found.volumes, terms, T_degree)
            else:
                curves = isotherm_curves(found.volumes, terms)
        elif terms is not None or T_degree is not None:
            raise InputError(
                "published coefficients are not fitted; leave out --terms and --T-degree"
            )
        if len(systems := dict.fromkeys(curve.title() for curve in curves)) > 1:
            raise InputError(f"choose one of {'; '.join(systems)} with --component for each liquid")
        if follow_T and not curves[0].follows_T:
            raise InputError("this needs coefficients in powers of T, with a column q")
        return _Source(curves, pure_properties(pure))


def _figure(
    curves: Sequence[tables.CurveAt], pure: Sequence[PureState], keys: Sequence[str]
) -> "Figure":
    from mixcal.report.volumetric.figures import property_figure

    return property_figure(curves, pure, keys)
