"""What a report is about: the contents of each file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import sqrt
from pathlib import Path

from mixcal.formats.readings import read_readings
from mixcal.runs import methods
from mixcal.runs.record import Record
from mixcal.runs.reduction import reduce_file, reduce_record
from mixcal.runs.runfile import is_run_file, open_record
from mixthermo.calorimetry import HeaterLine, PumpLine, Reduction
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.fitting import Fit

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


@dataclass(frozen=True, eq=False)
class Subject:
    file: str
    datasets: Sequence[Dataset]
    fits: Sequence[Fit] = ()
    """Saved fits of those datasets. Without them the report makes its own."""
    measurement: Measurement | None = None
    assumed: frozenset[str] = frozenset()
    """Which of "u_T_K" and "u_p_kPa" nobody has stated, though the datasets have a value."""

    def with_uncertainties(self, **stated: float | None) -> "Subject":
        given = {name: value for name, value in stated.items() if value is not None}
        datasets = [replace(data, **given) for data in self.datasets]  # type: ignore[arg-type]
        return replace(self, datasets=datasets, assumed=self.assumed - set(given))


@contextmanager
def measured_subject(path: Path) -> Iterator[Subject]:
    """A run file or a readings file. A run's samples can be read until the block ends."""
    if not is_run_file(path):
        reduction, readings = reduce_file(path), read_readings(path)
        pumps, heaters = (readings.A.pump, readings.B.pump), (readings.heater_A, readings.heater_B)
        if not reduction.points:
            raise InputError(f"{path}: there is no mixture point to report")
        yield Subject(path.name, [reduction.dataset()], (), Measurement(reduction, pumps, heaters))
        return
    with open_record(path) as record:
        setup, reduction = record.setup, reduce_record(record, f"run {path.name}")
        lines = setup.heaters or methods.heater_lines(record)
        datasets = [reduction.dataset()] if reduction.points else []
        subject = Subject(
            path.name, datasets, (), Measurement(reduction, setup.pumps, lines, record)
        )
        # The run waits while the bath is outside its band, so within it is all that we know.
        state = {"u_T_K": setup.rig.bath_band_K / sqrt(3), "u_p_kPa": _AMBIENT_U_KPA}
        yield replace(subject.with_uncertainties(**state), assumed=frozenset(state))
