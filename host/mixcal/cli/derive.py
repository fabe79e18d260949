"""`mixcal derive`: what follows from V^E curves, from pure liquids and from the speed of sound."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import App, Parameter

from mixcal.analysis import volume_curves as analysis
from mixcal.analysis.flory import completed
from mixcal.analysis.volumes import VOLUMETRIC, Measurements, measurements, mixture_sound
from mixcal.cli.inputs import AS_WRITTEN, PureFile, Reading, load, load_pure
from mixcal.cli.output import JsonFlag, Overwrite, print_result, tell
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
from mixcal.formats.files import check_output, write_whole
from mixcal.formats.tables.compositions import with_identities
from mixcal.formats.tables.pure import read_mixtures
from mixcal.report.renderers import table_csv
from mixcal.report.tables import volumes as tables
from mixcal.report.tables.flory import characteristic_table, pure_table
from mixthermo.errors import InputError, placed
from mixthermo.notices import Notice
from mixthermo.volumetric.curves import VolumeCurve
from mixthermo.volumetric.pure import PureState, pure_properties
from mixthermo.volumetric.relations import CORRELATED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

app = App(name=["mixcal derive"], help="Partial volumes, expansivity, compressibility and more.")

Terms = Annotated[
    int | None, Parameter(name="--terms", help="Redlich-Kister terms; by default, by F test.")
]
TDegree = Annotated[
    int | None,
    Parameter(name="--T-degree", help="The degree in T; by default 1, or 2 from 5 temperatures."),
]


@app.command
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
    _tabulate(tables.PARTIAL, data, reading, pure, x1, terms, None, plot, outputs)


@app.command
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
    _tabulate(tables.THERMAL, data, reading, pure, x1, terms, T_degree, plot, outputs)


def _tabulate(
    keys: Sequence[str],
    data: Path,
    reading: Reading,
    pure: Path | None,
    x1: Sequence[float],
    terms: int | None,
    T_degree: int | None,
    plot: Path | None,
    outputs: Outputs,
) -> None:
    outputs.check(plot)
    follow_T, given = keys == tables.THERMAL, load_pure(pure)
    chosen = replace(reading, T_K=None) if follow_T else reading
    with placed(data):
        contents = load(data, chosen, *VOLUMETRIC, pure=given)
        held, own, notices = analysis.binary_curves(
            contents, given, terms, T_degree, follow_T=follow_T
        )
        states = pure_properties([*own, *given])
    curves, doubts = analysis.curves_at_state(held, reading.T_K, reading.p_kPa)
    derived = tables.derived_table(curves, checked_x1(x1), states, keys)
    if follow_T:
        second = tables.coefficients_table(list(dict.fromkeys(c for c, _ in curves if c.fit)))
    else:
        second = tables.limits_table(curves, states)

    def figure() -> "Figure":
        from mixcal.report.volume_paper import derived_figure

        return derived_figure(curves, states, keys)

    outputs.draw(plot, figure)
    notices = (*doubts, *tables.empty_cell_notices(derived, keys), *notices)
    outputs.deliver([derived, second], notices, components=[c.name for c in held[0].components])


@app.command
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
    given, enthalpies = load_pure(pure), load(data, reading, "HE_J_mol")
    measured = with_identities(enthalpies.one())
    with placed(volumes):
        contents = load(volumes, AS_WRITTEN, *VOLUMETRIC, pure=given)
        carried, notices = analysis.carried_enthalpy(
            measured, contents, to_MPa, given, terms, T_degree
        )
    outputs.deliver(
        [tables.carried_table(measured, carried)],
        [*notices, *enthalpies.notices],
        carried,
        components=[liquid.name for liquid in measured.components],
    )


@app.command(name="pure")
def pure_liquids(
    file: Path,
    /,
    *,
    T_degree: TDegree = None,
    correlations: Correlations = False,
    outputs: Outputs = PRINTED,
) -> None:
    """Pure liquids' expansivity, compressibilities and Flory parameters.

    Parameters
    ----------
    file
        A table of pure liquids, or a file of densities with pure rows.
    """
    outputs.check()
    with placed(file):
        states = completed(load_pure(file), T_degree, correlations=correlations)
        if not states:
            raise InputError("no row has a value")
        parameters = characteristic_table(states)
    notices = [CORRELATED] if correlations else []
    if not parameters.rows:
        why = "Flory's parameters need alpha, and kappaT or else u_m_s and Cp_J_K_mol"
        notices.append(Notice("missing-property", why))
    outputs.deliver([pure_table(states), parameters], notices)


@app.command
def sound(data: Path, /, *, correlations: Correlations = False, outputs: Outputs = PRINTED) -> None:
    """Mixtures' compressibilities from density and the speed of sound.

    Parameters
    ----------
    data
        A table with rho_g_cm3 and u_m_s; for kappaT, also alpha_per_K and Cp_J_K_mol.
    """
    outputs.check()
    given = read_mixtures(data)
    with placed(data):
        found = mixture_sound(given, correlations=correlations)
    outputs.deliver(
        [tables.sound_table(given, found)],
        [*given.skipped, *[CORRELATED] * correlations],
        components=[liquid.name for liquid in given.components],
    )


@app.command
def paper(
    data: Path,
    /,
    *,
    out: Path,
    binaries: Annotated[tuple[Path, ...], Parameter(consume_multiple=True)] = (),
    pure: PureFile = None,
    terms: Terms = None,
    format: Literal["png", "svg", "pdf"] = "png",
    overwrite: Overwrite = False,
    json: JsonFlag = False,
    reading: Reading = AS_WRITTEN,
) -> None:
    """All the tables and figures of a paper on a ternary and its binaries, or on one binary.

    Parameters
    ----------
    data
        Densities or V^E. Where a file has both, its V^E is used, unless --property rho is given.
    out
        The folder for the tables, as CSV, and the figures.
    binaries
        The binaries' densities, V^E or published coefficients, in any order.
    format
        Of the figures.
    """
    from mixcal.plots.style import render
    from mixcal.report.volume_paper import write_up

    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file; name a folder")
    given = load_pure(pure)
    alike = Reading(T_K=reading.T_K, p_kPa=reading.p_kPa, property=reading.property)
    sources = [(path, _load_binary(path, alike, given)) for path in binaries]
    measured = [source for _, source in sources if isinstance(source, Measurements)]
    main = load_measurements(data, reading, [*given, *(s for each in measured for s in each.pure)])
    published = analysis.published_binaries(main.volumes, sources)
    with placed(data):
        result = write_up(main, measured, published, given, terms)

    sheets = {out / f"table{n}_{t.key}.csv": t for n, t in enumerate(result.tables, 1)}
    figures = {out / f"{name}.{format}": draw for name, draw in result.figures.items()}
    out.mkdir(parents=True, exist_ok=True)
    for path in (*sheets, *figures):
        check_output(path, overwrite=overwrite)
    for path, table in sheets.items():
        write_whole(path, table_csv(table), overwrite=overwrite)
    for path, draw in figures.items():
        write_whole(path, render(draw(), format), overwrite=overwrite)
    print_result(result.tables, result.notices, json=json, files=[*sheets, *figures])
    tell(f"Wrote {len(sheets)} tables and {len(figures)} figures to {out}")


def _load_binary(
    path: Path, reading: Reading, pure: Sequence[PureState]
) -> Measurements | list[VolumeCurve]:
    with placed(path):
        contents = load(path, reading, *VOLUMETRIC, pure=pure)
        return contents.curves or measurements(contents, pure)
