"""Reading what the volume commands start from: densities, V^E, masses or coefficients."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import Parameter

from mixcal.cli.inputs import Reading, load
from mixcal.cli.output import warn
from mixcal.formats.tables.compositions import with_identities
from mixcal.formats.tables.pure import read_pure
from mixcal.report.volumetric.measurements import Measurements
from mixcal.runs.sources import read_source
from mixthermo.arrays import Floats
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.volumetric.curves import VolumeCurve
from mixthermo.volumetric.excess import excess_volumes
from mixthermo.volumetric.prediction import checked_x
from mixthermo.volumetric.pure import PureState, end_rows

PureFile = Annotated[
    Path | None,
    Parameter(name="--pure", help="A table of pure liquids: component, T_K, rho_g_cm3 and more."),
]
Fractions = Annotated[
    tuple[float, ...],
    Parameter(name="--x", help="Where to tabulate.", consume_multiple=True, show_default=False),
]
Terms = Annotated[
    int | None, Parameter(name="--terms", help="Redlich-Kister terms; by default, by F test.")
]
Correlations = Annotated[
    bool,
    Parameter(
        name="--correlations",
        help="Estimate alpha, kappaT and Cp from the speed of sound; Cp can be 45 % high.",
    ),
]

TENTHS = tuple(n / 10 for n in range(11))
VOLUMETRIC = ("rho_g_cm3", "VE_cm3_mol")


@contextmanager
def about(path: Path | None) -> Iterator[None]:
    """Start the message of any bad input with the file that it is about."""
    try:
        yield
    except InputError as error:
        if path is None or str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None


def checked_x1(given: Sequence[float]) -> Floats:
    return checked_x(np.array(given))[:, 0]


def load_pure(path: Path | None) -> list[PureState]:
    if path is None:
        return []
    with about(path):
        states, skipped = read_pure(path)
    warn(skipped)
    return states


def load_excess(path: Path, reading: Reading, pure: Sequence[PureState]) -> list[Dataset]:
    """A file's H^E and V^E. Densities of a mixture that has no V^E there are turned into it."""
    contents = load(path, reading, "HE_J_mol", *VOLUMETRIC, pure=pure)
    found = contents.datasets
    excess = [data for data in found if data.property != "rho_g_cm3"]
    done = {data.title() for data in excess if data.property == "VE_cm3_mol"}
    densities = [
        with_identities(data, pure)
        for data in found
        if data.property == "rho_g_cm3" and data.title() not in done
    ]
    beside = contents.pure if densities else []
    failures = []
    for data in (data for data in densities if len(data.components) > 1):
        try:
            excess.append(reduced(path, data, [*beside, *pure]))
        except InputError as error:
            failures.append(error)
    if not excess:
        raise failures[0] if failures else InputError(f"{path}: it holds only pure liquids")
    warn(f"{error}; so those densities are left out" for error in failures)
    return excess


def load_measurements(path: Path, reading: Reading, pure: Sequence[PureState]) -> Measurements:
    """One mixture's V^E: the file's own, or else from its densities."""
    held, own = load_mixture(path, reading, pure, *VOLUMETRIC)
    densities = held.get("rho_g_cm3")
    if densities is None or "VE_cm3_mol" in held:
        return Measurements(held["VE_cm3_mol"], densities, own)
    return Measurements(reduced(path, densities, [*own, *pure]), densities, own)


def load_mixture(
    path: Path, reading: Reading, pure: Sequence[PureState], *properties: str
) -> tuple[dict[str, Dataset], list[PureState]]:
    """One mixture's datasets by property, and the densities of pure liquids in the file."""
    contents = load(path, reading, *properties, pure=pure)
    found = [with_identities(d, pure) for d in contents.datasets]
    mixtures = [data for data in found if len(data.components) > 1]
    held = {data.property: data for data in mixtures}
    if not mixtures:
        raise InputError(f"{path}: no {' or '.join(properties)} of a mixture, only of pure liquids")
    if len(held) < len(mixtures) or len({data.title() for data in mixtures}) > 1:
        raise InputError(
            f"{path}: {len(mixtures)} datasets would do; choose one with --dataset NUMBER "
            "(mixcal show lists them) or --component"
        )
    with about(path):
        own = end_rows(held["rho_g_cm3"]) if "rho_g_cm3" in held else []
    return held, own + contents.pure


def reduced(path: Path, densities: Dataset, pure: Sequence[PureState]) -> Dataset:
    with about(path):
        volumes = excess_volumes(densities, pure)
    warn(f"{path}: {doubt}" for doubt in volumes.notices if doubt not in densities.notices)
    return volumes


def load_published(path: Path, reading: Reading) -> list[VolumeCurve] | None:
    """The curves of a table of coefficients, of the systems asked for; None for any other file."""
    contents = read_source(path, reading.options())
    if contents.curves:
        warn(contents.warnings)
    return contents.curves or None
