"""A temperature, pressure or composition that is printed only where it changes."""

import numpy as np

from mixcal.formats.tables.input_table import InputTable
from mixcal.formats.tables.quantities import PRESSURE, TEMPERATURE, Quantity
from mixthermo.arrays import Floats
from mixthermo.notices import Notice


def with_repeats(table: InputTable, quantity: Quantity) -> Floats | None:
    """Like `table.optional`, with the gaps filled if they can only mean "as above"."""
    values = table.optional(quantity)
    if values is None or not np.isnan(values).any() or np.isnan(values[0]):
        return values
    printed = np.flatnonzero(~np.isnan(values))
    # A value on every row but a few is a column with gaps, and not one that is printed once.
    if (np.diff(printed) == 1).any():
        return values
    if quantity not in (TEMPERATURE, PRESSURE) and all(
        table.index(state) is None for state in (TEMPERATURE, PRESSURE)
    ):
        return values
    text = f"an empty cell of {quantity.name} is read as the value above it"
    table.doubts.append(Notice("assumed-repeat", text))
    return np.asarray(np.repeat(values[printed], np.diff(printed, append=len(values))))


def filled_down(table: InputTable, quantity: Quantity) -> Floats:
    """Like `table.column`."""
    values = with_repeats(table, quantity)
    return table.column(quantity) if values is None or np.isnan(values).any() else values
