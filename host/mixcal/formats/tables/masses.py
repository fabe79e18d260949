"""Tables whose compositions are weighed masses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixcal.formats.tables.compositions import identified, read_components
from mixcal.formats.tables.datasets import DATASET_QUANTITIES, table_datasets
from mixcal.formats.tables.input_table import InputTable
from mixcal.formats.tables.quantities import DENSITY, PROPERTY_QUANTITIES, Quantity
from mixthermo.calorimetry.weighing import Air
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.volumetric.excess import molar_masses, weighed_fractions
from mixthermo.volumetric.pure import PureState, end_rows, states_of

_MASSES = tuple(Quantity(f"m{n}_g", "g", (f"m{n}", f"mass {n}"), (0, 1e6)) for n in (1, 2, 3))
_U_MASS = Quantity("u_mass_g", "g", ("u mass",), (0, 1e3))
_AIR = {
    "T_K": Quantity("air_T_K", "K", ("air T", "air temperature"), (250, 330)),
    "p_kPa": Quantity("air_p_kPa", "kPa", ("air p", "air pressure"), (40, 120)),
    "humidity_percent": Quantity("humidity_percent", "%", ("humidity",), (0, 100)),
    "weights_g_cm3": Quantity("weights_g_cm3", "g/cm3", (), (2, 25)),
}
_USUAL_AIR = {"T_K": 293.15, "p_kPa": 101.325, "humidity_percent": 50.0}
QUANTITIES = (*DATASET_QUANTITIES, *_MASSES, _U_MASS, *_AIR.values())


def holds_masses(table: InputTable) -> bool:
    return table.has(_MASSES[0])


def weighed_datasets(
    table: InputTable, pure: Sequence[PureState]
) -> tuple[list[Dataset], list[str]]:
    """The table's datasets, at mole fractions corrected for buoyancy, and notes for the user."""
    liquids = tuple(identified(liquid, pure) for liquid in read_components(table))
    if len(liquids) < 3 and table.has(_MASSES[len(liquids)]):
        raise InputError(f"{table.name}: component {len(liquids) + 1} has a mass but no name")
    read_g = np.column_stack([table.column(mass) for mass in _MASSES[: len(liquids)]])
    if not read_g.sum(axis=1).all():
        raise InputError(f"{table.place(int(read_g.sum(axis=1).argmin()))}: every mass is 0")
    air, notes = _air(table)
    # The pure rows are found from the masses alone, and their densities give the buoyancy.
    rough, _ = table_datasets(table, read_g / read_g.sum(axis=1, keepdims=True))
    own = [s for data in rough if data.property == DENSITY.key for s in end_rows(data)]
    rho = [_density(table, liquid, [*own, *pure], air) for liquid in liquids]
    u_g = table.constant(_U_MASS)
    x, u_x = weighed_fractions(read_g, molar_masses(liquids), rho, air, u_g or 0.0)
    datasets, skipped = table_datasets(table, x)
    if u_g is not None:
        datasets = [_with_u_x1(data, table, u_x[:, :-1].max(axis=1)) for data in datasets]
    return datasets, notes + skipped


def _air(table: InputTable) -> tuple[Air, list[str]]:
    given = {key: value for key, q in _AIR.items() if (value := table.constant(q)) is not None}
    assumed = [f"'# {_AIR[k].key}: {value:g}'" for k, value in _USUAL_AIR.items() if k not in given]
    notes = [f"{table.name}: the buoyancy correction assumes {', '.join(assumed)}"]
    return Air(**_USUAL_AIR | given), notes if assumed else []


def _density(table: InputTable, liquid: Component, pure: Sequence[PureState], air: Air) -> float:
    """The nearest will do: 1 % in it moves a mole fraction by 4e-6."""
    known = [
        (s.p_kPa, abs(s.T_K - air.T_K), s.rho_g_cm3) for s in states_of(liquid, pure) if s.rho_g_cm3
    ]
    if not known:
        raise InputError(
            f"{table.name}: no density of pure {liquid.name}; add a row of the pure liquid, or "
            "give a table of pure liquids (--pure FILE)"
        )
    return min(known)[-1]


def _with_u_x1(data: Dataset, table: InputTable, u_x1: np.ndarray) -> Dataset:
    values = np.asarray(table.optional(PROPERTY_QUANTITIES[data.property]))
    return replace(data, u_x1=u_x1[~np.isnan(values)])
