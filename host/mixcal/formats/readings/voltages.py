"""A plateau's voltage: a typed average, or the average of a log."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mixcal.formats.logs import read_log
from mixcal.formats.tables.input_table import InputTable
from mixcal.formats.tables.quantities import Quantity
from mixthermo.calorimetry.readings import ASSUMED_PLATEAU_V
from mixthermo.errors import InputError
from mixthermo.notices import Notice
from mixthermo.signal.plateau import correlated_mean

_FEWEST_SAMPLES = 10
_UNSETTLED_SHARE = 1e-3

Voltage = tuple[float, float | None]
"""In V, with its standard uncertainty where that is known."""


@dataclass
class Voltages:
    log_channel: str | int | None = None
    log_unit: str | None = None
    notices: list[Notice] = field(default_factory=list)

    def read(
        self, table: InputTable, typed: Quantity, log: Quantity, folder: Path
    ) -> list[Voltage]:
        """Each row has a number under `typed` or a file's name under `log`."""
        if not table.has(log):
            return [(value * typed.wanted.size, None) for value in table.column(typed).tolist()]
        numbers = table.optional(typed)
        voltages: list[Voltage] = []
        for row, name in enumerate(map(str.strip, table.texts(log))):
            value = math.nan if numbers is None else float(numbers[row])
            if math.isnan(value) != bool(name):
                raise InputError(f"{table.place(row)}: give either {typed.key} or {log.key}")
            voltages.append(
                self._average(folder / name) if name else (value * typed.wanted.size, None)
            )
        return voltages

    def _average(self, path: Path) -> Voltage:
        log = read_log(path, self.log_channel, self.log_unit)
        self.notices += log.skipped
        if len(log.voltage_V) < _FEWEST_SAMPLES:
            raise InputError(f"{path}: a plateau's log needs {_FEWEST_SAMPLES} samples or more")
        mean = correlated_mean(log.voltage_V)
        first, second = np.array_split(log.voltage_V, 2)
        change = second.mean() - first.mean()
        # Noise seldom parts the halves by a whole standard deviation; a trend does so by 1.7.
        if abs(change) > max(
            log.voltage_V.std(), _UNSETTLED_SHARE * abs(mean.value), ASSUMED_PLATEAU_V
        ):
            text = f"its second half differs from its first by {change * 1e6:+.3g} µV"
            self.notices.append(Notice("unsteady-log", f"{path}: not steady; {text}"))
        return mean.value, mean.u or None
