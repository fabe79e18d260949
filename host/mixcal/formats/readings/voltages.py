"""A plateau's voltage: a typed average, or the average of a log."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from mixcal.formats.quantities import Quantity
from mixcal.formats.table import Table
from mixthermo.errors import InputError

Voltage = tuple[float, float | None]
"""In V, with its standard uncertainty where that is known."""


@dataclass
class Voltages:
    log_unit: str | None = None
    warnings: list[str] = field(default_factory=list)

    def read(self, table: Table, typed: Quantity, log: Quantity, folder: Path) -> list[Voltage]:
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
        raise InputError(f"{path}: logs")
