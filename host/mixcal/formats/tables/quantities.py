"""What a column may hold, and how its heading is recognised."""

import math
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

from mixcal.formats.tables.units import UNITS, Unit, find_unit, words
from mixthermo.arrays import Floats
from mixthermo.properties import PROPERTIES

_LONGEST_HEADING = 200
_EXPANDED = re.compile(r"U_?[cr]?\s*\(")
"""U(HE) is an expanded uncertainty, of an unknown coverage factor."""
_FILLERS = {"exp", "expt", "exptl", "experimental", "measured", "meas", "obs", "mathrm", "rm"}


@dataclass(frozen=True)
class Quantity:
    """Something to look for in a table.

    >>> Quantity("E_uV", "uV", ("E", "voltage")).match("Voltage (mV)").unit.name
    'mV'
    """

    key: str
    """The heading that we would write, with its unit."""
    unit: str = ""
    """The unit in which values are returned: a key of `units.UNITS`. Empty for text too."""
    names: tuple[str, ...] = ()
    """What people call it, without a unit. The first is used in messages and options."""
    within: tuple[float, float] = (-math.inf, math.inf)
    """A value outside this range is refused."""
    difference: bool = False
    """True for an uncertainty, of which 1 °C is 1 K."""
    evident: tuple[tuple[str, float, float], ...] = ()
    """Where a file gives no unit: each unit that is beyond doubt for values in its range."""

    @property
    def name(self) -> str:
        return self.names[0] if self.names else self.key

    @property
    def wanted(self) -> Unit:
        return UNITS[self.unit]

    @cached_property
    def _spellings(self) -> frozenset[str]:
        return frozenset("".join(words(name)) for name in self.names)

    def match(self, heading: str) -> "Match | None":
        """Whether `heading` names this quantity, and in which unit."""
        parts = _heading_words(heading)
        if self.difference and _EXPANDED.match(heading):
            return None
        if "".join(parts) == "".join(_heading_words(self.key)):
            return Match(self.wanted)
        partial = None
        for count in range(len(parts), 0, -1):
            if "".join(parts[:count]) in self._spellings:
                rest = " ".join(parts[count:])
                unit = find_unit(rest, self.wanted)
                if unit or not rest:
                    return Match(unit)
                partial = partial or Match(None, rest)
        return partial

    def evident_unit(self, numbers: Floats) -> Unit | None:
        for name, low, high in self.evident:
            if not ((numbers < low) | (numbers > high)).any():
                return UNITS[name]
        return None

    def is_called(self, heading: str) -> bool:
        found = self.match(heading)
        return found is not None and not found.rest


@dataclass(frozen=True)
class Match:
    unit: Unit | None
    """None where the heading gives none."""
    rest: str = ""
    """Words after the name that are no unit we know, as in "HE calc" or "HE (BTU/lb)"."""


@lru_cache(maxsize=4096)
def _heading_words(heading: str) -> list[str]:
    if len(heading) > _LONGEST_HEADING:
        return []
    return [word for word in words(heading) if word not in _FILLERS]


def uncertainty_of(quantity: Quantity) -> Quantity:
    """The standard uncertainty of a quantity: u_HE_J_mol, u(HE) / J mol-1 and the like."""
    forms = ("u({})", "uc({})", "sd {}", "sigma {}", "σ {}", "uncertainty {}", "{} uncertainty")
    names = tuple(form.format(name) for form in forms for name in quantity.names)
    return Quantity(f"u_{quantity.key}", quantity.unit, names, (0, math.inf), difference=True)


TEMPERATURE = Quantity(
    "T_K", "K", ("T", "temperature", "temp", "θ", "theta"), (50, 2000), evident=(("K", 250, 500),)
)
PRESSURE = Quantity("p_kPa", "kPa", ("p", "pressure"), (0, 1e7))
MOLAR_MASS = Quantity("M_g_mol", "g/mol", ("M", "molar mass", "MW", "molecular weight"), (1, 1e7))
PROPERTY_QUANTITIES = {
    key: Quantity(key, each.unit, each.headings, each.within, evident=each.evident)
    for key, each in PROPERTIES.items()
}
EXCESS_ENTHALPY, DENSITY, SOUND_SPEED = (
    PROPERTY_QUANTITIES[key] for key in ("HE_J_mol", "rho_g_cm3", "u_m_s")
)
