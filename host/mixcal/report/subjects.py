"""What a report is about: the contents of each file, and the datasets and fits in memory."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from math import inf, sqrt
from pathlib import Path

import numpy as np

from mixcal.analysis.volumes import with_volumes
from mixcal.formats.options import ReadOptions
from mixcal.formats.read import Contents, read_file
from mixcal.formats.readings import read_readings
from mixcal.runs import methods
from mixcal.runs.record import Record
from mixcal.runs.reduction import reduce_file, reduce_record
from mixcal.runs.runfile import is_run_file, open_record
from mixcal.runs.sources import is_measurement
from mixthermo.calorimetry import HeaterLine, PumpLine, Reduction
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit
from mixthermo.notices import Notice
from mixthermo.properties import PROPERTIES
from mixthermo.signal.response import KnownCell
from mixthermo.volumetric.pure import PureState

_AMBIENT_U_KPA = 1.0
"""The weather moves the air's pressure by about this much."""


@dataclass(frozen=True, eq=False)
class Measurement:
    """What lies behind a dataset that we reduced ourselves."""

    reduction: Reduction
    pumps: Sequence[PumpLine]
    heaters: Sequence[HeaterLine | None]
    record: Record | None = None
    """None for readings taken by hand."""
    epsilon_known: bool = False
    """Whether `heaters` were given outright."""
    cell: KnownCell | None = None


@dataclass(frozen=True, eq=False)
class Subject:
    """The data of one section of a report."""

    file: str
    """The file's name; for data in memory, the mixture's."""
    datasets: Sequence[Dataset]
    fits: Sequence[Fit] = ()
    """Fits of those datasets. For a dataset without one, the report makes its own."""
    measurement: Measurement | None = None
    assumed: frozenset[str] = frozenset()
    """Which of "u_T_K" and "u_p_kPa" nobody has stated, though the datasets have a value."""
    skipped: Sequence[Notice] = ()
    """What was left out in reading the file, or in turning its densities into V^E."""
    is_file: bool = True

    def with_uncertainties(self, **stated: float | None) -> "Subject":
        given = {name: value for name, value in stated.items() if value is not None}
        datasets = [replace(data, **given) for data in self.datasets]  # type: ignore[arg-type]
        return replace(self, datasets=datasets, assumed=self.assumed - set(given))


def lies_within(part: Dataset, whole: Dataset) -> bool:
    """Whether all the points of `part`, such as the isotherm of a fit, are among `whole`'s."""
    same = (part.title(), part.property) == (whole.title(), whole.property)
    return same and bool(
        np.isin(part.value, whole.value).all() & np.isin(part.T_K, whole.T_K).all()
    )


@contextmanager
def open_subjects(
    things: Sequence[Path | Dataset | Fit],
    options: ReadOptions,
    u_T_K: float | None = None,
    u_p_kPa: float | None = None,
) -> Iterator[list[Subject]]:
    """A subject for each file, and for each mixture in memory. Runs stay open within the block."""
    for name, value in (("u_T_K", u_T_K), ("u_p_kPa", u_p_kPa)):
        if value is not None and not 0 < value < inf:
            raise InputError(f"`{name}` {value}: give a number above 0")
    sources: dict[Path | str, list[Dataset | Fit]] = {}
    for thing in things:
        if isinstance(thing, Path):
            sources[thing] = []
        else:
            data = thing.data if isinstance(thing, Fit) else thing
            sources.setdefault(data.title(), []).append(thing)
    with ExitStack() as open_runs:
        subjects = []
        for source, held in sources.items():
            if isinstance(source, str):
                subjects.append(_in_memory(source, held, options.pure))
            elif is_measurement(source):
                subjects.append(open_runs.enter_context(_measured(source)))
            else:
                contents = read_file(source, options, *PROPERTIES)
                subjects.append(_subject(source.name, contents, options.pure))
        yield [each.with_uncertainties(u_T_K=u_T_K, u_p_kPa=u_p_kPa) for each in subjects]


def _subject(name: str, contents: Contents, pure: Sequence[PureState]) -> Subject:
    if not contents.datasets:
        raise InputError(f"{contents.place}: it holds coefficients, and no points to report")
    datasets, failures = with_volumes(contents, pure)
    lacking = [replace(notice, text=f"{notice}; so there is no V^E") for notice in failures]
    return Subject(name, datasets, contents.fits, skipped=[*contents.skipped, *lacking])


def _in_memory(name: str, things: Sequence[Dataset | Fit], pure: Sequence[PureState]) -> Subject:
    """Points that a dataset and its fits share are tabulated once."""
    fits = [thing for thing in things if isinstance(thing, Fit)]
    datasets = [thing for thing in things if isinstance(thing, Dataset)]
    for fit in fits:
        if not any(lies_within(fit.data, data) for data in datasets):
            datasets.append(fit.data)
    return replace(_subject(name, Contents(name, datasets, fits=fits), pure), is_file=False)


@contextmanager
def _measured(path: Path) -> Iterator[Subject]:
    """A run file or a readings file. A run's samples can be read until the block ends."""
    if not is_run_file(path):
        reduction, readings = reduce_file(path), read_readings(path)
        pumps, heaters = (readings.A.pump, readings.B.pump), (readings.heater_A, readings.heater_B)
        if not reduction.points:
            raise InputError(f"{path}: there is no mixture point to report")
        behind = Measurement(reduction, pumps, heaters, None, readings.electrical.epsilon_known)
        yield Subject(path.name, [reduction.dataset()], (), behind)
        return
    with open_record(path) as record:
        setup, reduction = record.setup, reduce_record(record, f"run {path.name}")
        result = methods.result(record)
        lines = result.heaters if all(result.heaters) else setup.heaters or result.heaters
        datasets = [reduction.dataset()] if reduction.points else []
        subject = Subject(
            path.name,
            datasets,
            (),
            Measurement(reduction, setup.pumps, lines, record, cell=result.cell),
        )
        # The run waits while the bath is outside its band, so within it is all that we know.
        state = {"u_T_K": setup.rig.bath_band_K / sqrt(3), "u_p_kPa": _AMBIENT_U_KPA}
        yield replace(subject.with_uncertainties(**state), assumed=frozenset(state))
