"""Flows that are read off other makers' pumps, by volume or by mass, in place of counts."""

from dataclasses import dataclass

import numpy as np

from mixcal.formats.tables.input_table import InputTable
from mixcal.formats.tables.quantities import Quantity, uncertainty_of
from mixthermo.arrays import Floats
from mixthermo.calorimetry.lines import StatedFlow
from mixthermo.calorimetry.readings import ASSUMED_FLOW_REL
from mixthermo.errors import InputError

_RATE_UNIT = 1e-6
"""A `StatedFlow`'s rate counts millionths of a cm³ or of a gram."""
_NAMES = ("flow", "Q", "flow rate", "volume flow", "mass flow", "mass flow rate", "rate")


@dataclass(frozen=True)
class FlowColumns:
    """The headings under which a flow and its uncertainty may stand."""

    volume: Quantity
    mass: Quantity

    @classmethod
    def of(cls, pump: str = "") -> "FlowColumns":
        key = f"flow_{pump}".rstrip("_")
        forms = [form for name in _NAMES for form in (f"{name} {pump}", f"{pump} {name}")]
        names = (key, *forms, f"pump {pump}")
        return cls(
            Quantity(f"{key}_mL_min", "mL/min", names, (0, 1e4)),
            Quantity(f"{key}_g_min", "g/min", names, (0, 1e4)),
        )

    def quantities(self) -> tuple[Quantity, ...]:
        return self.volume, self.mass, uncertainty_of(self.volume), uncertainty_of(self.mass)

    def found_in(self, table: InputTable) -> Quantity:
        """A heading without a unit suits both, and is refused when it is read."""
        present = [each for each in (self.volume, self.mass) if table.has(each)]
        if not present:
            raise InputError(
                f"{table.name}: no column {self.volume.key} or {self.mass.key} (any unit of flow "
                "will do); for rates in counts/s, name that pump's weighings with the key pump"
            )
        if len({table.index(each) for each in present}) > 1:
            raise InputError(f"{table.name}: {self.volume.name} is given by volume and by mass")
        return present[0]


@dataclass(frozen=True)
class Flows:
    """One pump's stated flows, as the reduction takes them."""

    line: StatedFlow
    rates: Floats
    u_cm3_s: Floats
    """Of each row, where the table gives it."""


def read_flows(
    table: InputTable, columns: FlowColumns, rho_g_cm3: float, u_percent: float | None
) -> Flows:
    """If neither `u_percent` nor a column states the uncertainty, one is assumed."""
    quantity = columns.found_in(table)
    by_mass = quantity is columns.mass
    flows_cm3_s = _cm3_s(table.column(quantity), quantity, rho_g_cm3)
    u_cm3_s = np.zeros(len(table))
    other = columns.volume if by_mass else columns.mass
    stated = next((u for u in map(uncertainty_of, (quantity, other)) if table.has(u)), None)
    if stated:
        u_cm3_s = _cm3_s(np.asarray(table.optional(stated)), stated, rho_g_cm3)
        if (lacking := np.isnan(u_cm3_s) & (flows_cm3_s > 0)).any():
            raise InputError(f"{table.place(int(lacking.argmax()))}: no {stated.name}")
    assumed = u_percent is None and stated is None
    a = _RATE_UNIT / rho_g_cm3 if by_mass else _RATE_UNIT
    u_a = a * (ASSUMED_FLOW_REL if assumed else (u_percent or 0) / 100)
    line = StatedFlow(a, 0.0, u_a, by_mass=by_mass, u_assumed=assumed)
    return Flows(line, flows_cm3_s / a, np.nan_to_num(u_cm3_s))


def rates_on(line: StatedFlow, table: InputTable, columns: FlowColumns, rho_g_cm3: float) -> Floats:
    """Another table's flows, in whichever unit, as rates of a line that is already known."""
    quantity = columns.found_in(table)
    return _cm3_s(table.column(quantity), quantity, rho_g_cm3) / line.a_cm3_count


def _cm3_s(per_minute: Floats, quantity: Quantity, rho_g_cm3: float) -> Floats:
    return per_minute / 60 / (rho_g_cm3 if quantity.unit == "g/min" else 1)
