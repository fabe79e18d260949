"""Tables of a mixture's properties beyond those of a dataset: heat capacities, for example."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mixcal.formats.compositions import MASS_FRACTIONS, MOLE_FRACTIONS, read_fractions
from mixcal.formats.options import ReadOptions
from mixcal.formats.quantities import PRESSURE, PROPERTY_QUANTITIES, TEMPERATURE, Quantity
from mixcal.formats.table_files import read_table
from mixcal.formats.volumetric.liquids import SYSTEM, systems
from mixcal.formats.volumetric.pure import COMPRESSIBILITY, EXPANSIVITY, HEAT_CAPACITY
from mixthermo.arrays import Floats
from mixthermo.component import Component
from mixthermo.errors import InputError
from mixthermo.volumetric.pure import AMBIENT_KPA

_VALUES = (
    *(*PROPERTY_QUANTITIES.values(), EXPANSIVITY, COMPRESSIBILITY, HEAT_CAPACITY),
    Quantity("CpE_J_K_mol", "J/(K mol)", ("CpE",), (-1e6, 1e6)),
    Quantity("Cv_J_K_mol", "J/(K mol)", ("Cv",), (1, 1e6)),
    Quantity("gamma", "", ("gamma", "γ"), (0.5, 10)),
)


@dataclass(frozen=True)
class MixtureTable:
    components: tuple[Component, ...]
    x: Floats
    T_K: Floats
    p_kPa: Floats
    values: dict[str, Floats]
    """By key, such as "Cp_J_K_mol". NaN marks an empty cell."""
    skipped: list[str]


def read_mixtures(path: Path) -> MixtureTable:
    known = (SYSTEM, *MOLE_FRACTIONS, *MASS_FRACTIONS, TEMPERATURE, PRESSURE, *_VALUES)
    table = read_table(path, known, ReadOptions())
    liquids = systems(table)
    for row, system in enumerate(liquids):
        if system != liquids[0]:
            raise InputError(f"{table.place(row)}: another system starts; keep one in a file")
    return MixtureTable(
        liquids[0],
        read_fractions(table, liquids[0]),
        table.column(TEMPERATURE),
        table.column(PRESSURE) if table.has(PRESSURE) else np.full(len(table), AMBIENT_KPA),
        {q.key: values for q in _VALUES if (values := table.optional(q)) is not None},
        table.skipped(),
    )
