"""`mixcal derive paper`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from mixcal.cli.inputs import AS_WRITTEN, Reading
from mixcal.cli.output import JsonFlag, tell
from mixcal.cli.saving import Overwrite
from mixcal.cli.volume_inputs import (
    PureFile,
    Terms,
    about,
    load_measurements,
    load_published,
    load_pure,
)
from mixcal.cli.volume_outputs import present
from mixcal.formats.files import check_output, write_whole
from mixcal.report.volumetric.measurements import Measurements
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.volumetric.curves import VolumeCurve
from mixthermo.volumetric.derived import order_within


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
    from mixcal.report.volumetric.paper import write_up

    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file; name a folder")
    given = load_pure(pure)
    alike = Reading(T_K=reading.T_K, p_kPa=reading.p_kPa, property=reading.property)
    sources = [
        (path, load_published(path, AS_WRITTEN) or load_measurements(path, alike, given))
        for path in binaries
    ]
    measured = [source for _, source in sources if isinstance(source, Measurements)]
    main = load_measurements(data, reading, [*given, *(s for each in measured for s in each.pure)])
    published = _check_binaries(main.volumes, sources)
    with about(data):
        result = write_up(main, measured, published, given, terms)

    tables = {out / f"table{n}_{t.key}.csv": t for n, t in enumerate(result.listings, 1)}
    figures = {out / f"{name}.{format}": draw for name, draw in result.figures.items()}
    out.mkdir(parents=True, exist_ok=True)
    for path in (*tables, *figures):
        check_output(path, overwrite=overwrite)
    for path, listing in tables.items():
        write_whole(path, listing.csv(), overwrite=overwrite)
    for path, draw in figures.items():
        write_whole(path, render(draw(), format), overwrite=overwrite)
    present(result.listings, result.warnings, json=json, files=[*tables, *figures])
    tell(f"Wrote {len(tables)} tables and {len(figures)} figures to {out}")


def _check_binaries(
    main: Dataset, sources: Sequence[tuple[Path, Measurements | list[VolumeCurve]]]
) -> list[VolumeCurve]:
    """Refuse a file that adds no binary of the ternary. Returns the published curves that do."""
    published, seen = [], {frozenset(range(len(main.components)))}
    for path, source in sources:
        held = [source.volumes] if isinstance(source, Measurements) else source
        orders = [order_within(each.components, main.components) for each in held]
        pairs = {frozenset(order) for order in orders if order and len(order) == 2}
        if not pairs:
            raise InputError(f"{path}: it holds no binary of {main.title()}")
        if pairs & seen:
            raise InputError(f"{path}: this binary was given already")
        seen |= pairs
        if not isinstance(source, Measurements):
            published += [curve for curve, order in zip(source, orders, strict=True) if order]
    return published
