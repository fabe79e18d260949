"""The functions that `mixcal` offers to Python programs."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from mixcal.components import resolve
from mixcal.formats.options import ReadOptions
from mixcal.formats.tables import coefficients, pure
from mixcal.formats.write import write_datasets
from mixcal.runs.sources import is_measurement, read_source
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.volumetric.curves import VolumeCurve
from mixthermo.volumetric.pure import PureState


def read(
    path: str | os.PathLike[str],
    *,
    components: Sequence[str] = (),
    T_K: float | None = None,
    p_kPa: float | None = None,
    property: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> list[Dataset]:
    """The datasets of a table, a workbook, ThermoML, a run file or a readings file.

    The keywords are the options of `mixcal show`. What is skipped is given as a `UserWarning`.
    """
    if isinstance(components, str):
        raise InputError("components must be a list of names")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal is {decimal!r}; use '.' or ','")
    options = ReadOptions(
        components=tuple(components),
        T_K=T_K,
        p_kPa=p_kPa,
        property=property,
        columns={name: str(heading) for name, heading in (columns or {}).items()},
        units=units or {},
        sheet=sheet,
        decimal=decimal,
    )
    datasets, skipped = read_source(Path(path), options)
    _warn(skipped)
    return datasets


def write(
    path: str | os.PathLike[str], datasets: Dataset | Iterable[Dataset], *, overwrite: bool = False
) -> None:
    """Write CSV, xlsx or ThermoML, as the name ends in .csv, .xlsx or .xml."""
    several = [datasets] if isinstance(datasets, Dataset) else list(datasets)
    _warn(write_datasets(Path(path), several, overwrite=overwrite))


def reduce(path: str | os.PathLike[str]) -> Dataset:
    """x1 and H^E, with their standard uncertainties, from a run file or a readings file."""
    if not is_measurement(Path(path)):
        raise InputError(f"{path}: neither a run file nor a readings file (.toml)")
    (dataset,), doubts = read_source(Path(path), ReadOptions())
    _warn(doubts)
    return dataset


def component(name: str, T_K: float | None = None) -> Component:
    """A liquid by name, alias or CAS number, with what is tabulated for it at `T_K`."""
    liquid = resolve(name, T_K)
    if liquid == Component(liquid.name, T_K=T_K):
        raise InputError(
            f"no liquid is known as {name!r}; check the spelling, or use its CAS number"
        )
    return liquid


def read_pure(path: str | os.PathLike[str]) -> list[PureState]:
    """The rows of a table of pure liquids, as `--pure` takes it."""
    states, skipped = pure.read_pure(Path(path))
    _warn(skipped)
    return states


def read_coefficients(path: str | os.PathLike[str]) -> list[VolumeCurve]:
    """The V^E curves of a table of published Redlich-Kister coefficients."""
    curves, skipped = coefficients.read_coefficients(Path(path))
    _warn(skipped)
    return curves


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, UserWarning, stacklevel=3)
