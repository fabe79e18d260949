"""What a column may hold, and how its heading is recognised."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate

from mixcal.formats.tables.headings import parse_heading
from mixcal.formats.tables.units import UNITS, Unit, find_unit
from mixthermo.arrays import Floats
from mixthermo.properties import PROPERTIES

_EXPANDED = re.compile(r"U_?[cr]?\s*\(")
"""U(HE) is an expanded uncertainty, of an unknown coverage factor."""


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
    loose_names: tuple[str, ...] = ()
    """Names that also have other meanings. They count only where no column has one of `names`."""
    of_a_liquid: bool = False
    """True if a heading may go on to name a liquid, as "x(ethanol)" does."""
    usual_size: tuple[float, float] | None = None
    """The range of a column's largest magnitude, outside which a factor is taken to be wrong."""

    @property
    def name(self) -> str:
        return self.names[0] if self.names else self.key

    @property
    def wanted(self) -> Unit:
        return UNITS[self.unit]

    @cached_property
    def _spellings(self) -> dict[str, bool]:
        """Each name, and whether it is a loose one."""
        loose = {_beginnings(name)[-1]: True for name in self.loose_names}
        return loose | {_beginnings(name)[-1]: False for name in self.names}

    @cached_property
    def match(self) -> "Callable[[str], Match | None]":
        """Whether a heading names this quantity, and in which unit, its sign and factor aside."""
        return lru_cache(maxsize=256)(self._match)

    def _match(self, heading: str) -> "Match | None":
        parts = parse_heading(heading).words
        if self.difference and _EXPANDED.match(heading):
            return None
        beginnings = _beginnings(heading)
        if beginnings[-1] == _beginnings(self.key)[-1]:
            return Match(self.wanted)
        partial = None
        for count in range(len(parts), 0, -1):
            loose = self._spellings.get(beginnings[count])
            if loose is not None:
                if count == len(parts):
                    return Match(UNITS["%"] if "%" in parts else None, loose=loose)
                if "%" not in parts[:count] and (unit := self.unit_spelled(parts[count:])):
                    return Match(unit, loose=loose)
                partial = partial or Match(None, " ".join(parts[count:]), loose)
        return partial

    def unit_spelled(self, parts: tuple[str, ...]) -> Unit | None:
        """The unit that the last words of a heading spell."""
        text = " ".join(parts)
        # A power, a sign, a star or a ring that follows the name makes it another quantity.
        return None if re.match(r"[\^*]|-.|°(?! [cfk])", text) else find_unit(text, self.wanted)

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
    loose: bool = False


@lru_cache(maxsize=4096)
def _beginnings(heading: str) -> tuple[str, ...]:
    """None of its words, the first, the first two and so on, each run together."""
    words = (word.lstrip("-") or word for word in parse_heading(heading).words)
    return tuple(accumulate(words, initial=""))


def uncertainty_of(quantity: Quantity) -> Quantity:
    """The standard uncertainty of a quantity: u_HE_J_mol, u(HE) / J mol-1 and the like."""
    forms = ("u({})", "uc({})", "sd {}", "sigma {}", "σ {}", "uncertainty {}", "{} uncertainty")
    names = tuple(form.format(name) for form in forms for name in quantity.names)
    return Quantity(f"u_{quantity.key}", quantity.unit, names, (0, math.inf), difference=True)


TEMPERATURE = Quantity(
    "T_K",
    "K",
    ("T", "temperature", "temp", "θ", "theta"),
    (50, 2000),
    evident=(("K", 250, 500),),
    loose_names=tuple(
        form.format(place, name)
        for form in ("{} {}", "{1} {0}")
        for place in ("cell", "sample", "measuring", "measurement")
        for name in ("T", "temp", "temperature")
    ),
)
PRESSURE = Quantity("p_kPa", "kPa", ("p", "pressure"), (0, 1e7))
MOLAR_MASS = Quantity("M_g_mol", "g/mol", ("M", "molar mass", "MW", "molecular weight"), (1, 1e7))
EXPANSIVITY = Quantity("alpha_per_K", "1/K", ("alpha", "α", "alpha p", "expansivity"))
COMPRESSIBILITY = Quantity("kappaT_per_MPa", "1/MPa", ("kappaT", "κT", "betaT", "βT"))
HEAT_CAPACITY = Quantity("Cp_J_K_mol", "J/(K mol)", ("Cp", "Cpm", "heat capacity"))
MOLAR_VOLUME = Quantity("V_cm3_mol", "cm3/mol", ("V", "Vm", "molar volume"))
PROPERTY_QUANTITIES = {
    key: Quantity(
        key,
        each.unit,
        each.headings,
        each.within,
        evident=each.evident,
        loose_names=each.loose_headings,
        usual_size=each.usual_size,
    )
    for key, each in PROPERTIES.items()
}
EXCESS_ENTHALPY, DENSITY, SOUND_SPEED = (
    PROPERTY_QUANTITIES[key] for key in ("HE_J_mol", "rho_g_cm3", "u_m_s")
)
