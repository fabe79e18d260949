"""Tables of vapour-liquid equilibrium: x1, the pressure, the temperature, and perhaps y1."""

import numpy as np

from mixcal.formats.options import ReadOptions
from mixcal.formats.tables.compositions import (
    MASS_FRACTIONS,
    MOLE_FRACTIONS,
    read_components,
    read_fractions,
)
from mixcal.formats.tables.input_table import InputTable, parse_tables
from mixcal.formats.tables.quantities import PRESSURE, PROPERTY_QUANTITIES, TEMPERATURE, Quantity
from mixthermo.errors import InputError, placed
from mixthermo.notices import UNREAD, Notice
from mixthermo.vle.data import VleSet

Y1, Y2 = Quantity("y1", "", ("y1", "y", "yA"), (0, 1)), Quantity("y2", "", ("y2", "yB"), (0, 1))
_QUANTITIES = (*MOLE_FRACTIONS, *MASS_FRACTIONS, Y1, Y2, TEMPERATURE, PRESSURE)


def table_vle(
    content: bytes, place: str, options: ReadOptions
) -> tuple[list[VleSet], list[Notice]]:
    """The isotherms and isobars in a file's tables, and what was left out."""
    tables = parse_tables(content, place, (*_QUANTITIES, *PROPERTY_QUANTITIES.values()), options)
    sets, notices = [], []
    for table in tables:
        # Densities at several temperatures and one pressure have all the columns of an isobar.
        if any(map(table.has, PROPERTY_QUANTITIES.values())) and not table.has(Y1):
            notices.append(Notice(UNREAD, f"{table.place(0)}: skipped a table that holds no VLE"))
        else:
            sets += _sets(table, place)
            notices += table.notices()
    return sets, notices


def _sets(table: InputTable, place: str) -> list[VleSet]:
    liquids = read_components(table)
    if len(liquids) != 2:
        raise InputError(f"{table.name}: VLE is read for two liquids, not {len(liquids)}")
    x1 = read_fractions(table, liquids)[:, 0]
    T_K, p_kPa = table.column(TEMPERATURE), table.column(PRESSURE)
    if table.index(TEMPERATURE) is None and table.index(PRESSURE) is None:
        raise InputError(f"{table.name}: VLE needs a column of pressures or of temperatures")
    y1 = table.optional(Y1)
    if y1 is None:
        y2 = table.optional(Y2)
        y1 = np.full(len(table), np.nan) if y2 is None else 1 - y2
    source = table.note("source") or ""
    with placed(table.name):
        return VleSet(liquids, x1, T_K, p_kPa, y1, file=place, source=source).series()
