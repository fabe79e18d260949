"""Tables whose compositions are weighed masses."""

from collections.abc import Sequence

import numpy as np

from mixcal.components import estimate, resolve
from mixcal.formats.tables.compositions import MASS_FRACTIONS, MOLE_FRACTIONS, identified
from mixcal.formats.tables.input_table import InputTable
from mixcal.formats.tables.quantities import DENSITY, PRESSURE, TEMPERATURE, Quantity
from mixthermo.arrays import Floats, Mask
from mixthermo.component import Component
from mixthermo.errors import InputError, placed
from mixthermo.notices import Notice
from mixthermo.volumetric.pure import AMBIENT_KPA, states_of

_MASSES = tuple(Quantity(f"m{n}_g", "g", (f"m{n}", f"mass {n}"), (0, 1e6)) for n in (1, 2, 3))
_U_MASS = Quantity("u_mass_g", "g", ("u mass",), (0, 1e3))
_AIR = {
    "T_K": Quantity("air_T_K", "K", ("air T", "air temperature"), (250, 330)),
    "p_kPa": Quantity("air_p_kPa", "kPa", ("air p", "air pressure"), (40, 120)),
    "humidity_percent": Quantity("humidity_percent", "%", ("humidity",), (0, 100)),
    "weights_g_cm3": Quantity("weights_g_cm3", "g/cm3", (), (2, 25)),
}
_USUAL_AIR = {"T_K": 293.15, "p_kPa": 101.325, "humidity_percent": 50.0}
QUANTITIES = (*_MASSES, _U_MASS, *_AIR.values())


def holds_masses(table: InputTable) -> bool:
    return table.has(_MASSES[0]) and not any(map(table.has, (*MOLE_FRACTIONS, *MASS_FRACTIONS)))


def weighed(
    table: InputTable, named: Sequence[Component]
) -> tuple[tuple[Component, ...], Floats, Floats | None]:
    """The liquids, their mole fractions corrected for buoyancy, and u(x1) if it can be known."""
    # These load the whole of the reduction, which no other table needs.
    from mixthermo.calorimetry.weighing import Air
    from mixthermo.volumetric.excess import molar_masses, weighed_fractions

    liquids = tuple(identified(liquid, table.options.pure) for liquid in named)
    if len(liquids) < 3 and table.has(_MASSES[len(liquids)]):
        raise InputError(f"{table.name}: component {len(liquids) + 1} has a mass but no name")
    read_g = np.column_stack([table.column(mass) for mass in _MASSES[: len(liquids)]])
    if not read_g.sum(axis=1).all():
        raise InputError(f"{table.place(int(read_g.sum(axis=1).argmin()))}: every mass is 0")
    air = Air(**_air(table))
    alone = (read_g == read_g.sum(axis=1, keepdims=True)).T
    rho = [_density(table, *each, air.T_K) for each in zip(liquids, alone, strict=True)]
    u_g = table.constant(_U_MASS)
    with placed(table.name):
        x, u_x = weighed_fractions(read_g, molar_masses(liquids), rho, air, u_g or 0.0)
    return liquids, x, None if u_g is None else u_x[:, :-1].max(axis=1)


def _air(table: InputTable) -> dict[str, float]:
    given = {key: value for key, q in _AIR.items() if (value := table.constant(q)) is not None}
    assumed = [f"'# {_AIR[k].key}: {value:g}'" for k, value in _USUAL_AIR.items() if k not in given]
    if assumed:
        text = f"the buoyancy correction assumes {', '.join(assumed)}"
        table.doubts.append(Notice("assumed-air", text))
    return _USUAL_AIR | given


def _density(table: InputTable, liquid: Component, own_rows: Mask, air_T_K: float) -> float:
    """For the buoyancy, where the nearest will do: 1 % in it moves a mole fraction by 4e-6."""
    known = [
        (state.p_kPa, abs(state.T_K - air_T_K), state.rho_g_cm3)
        for state in states_of(liquid, table.options.pure)
        if state.rho_g_cm3
    ]
    if (rho := table.optional(DENSITY)) is not None:
        T_K, p_kPa = (
            table.column(quantity) if table.has(quantity) else np.full(len(table), usual)
            for quantity, usual in (
                (TEMPERATURE, table.options.T_K or air_T_K),
                (PRESSURE, AMBIENT_KPA),
            )
        )
        rows = own_rows & ~np.isnan(rho)
        known += zip(p_kPa[rows], abs(T_K[rows] - air_T_K), rho[rows], strict=True)
    if known:
        return float(min(known)[-1])
    looked_up = estimate(resolve(liquid.CAS or liquid.name, air_T_K), "rho_g_cm3").rho_g_cm3
    if looked_up is None:
        raise InputError(
            f"{table.name}: no density of pure {liquid.name}; add a row of the pure liquid"
        )
    text = f"the buoyancy correction takes {looked_up:.2f} g/cm3 for the density of {liquid.name}"
    table.doubts.append(Notice("assumed-density", text))
    return looked_up
