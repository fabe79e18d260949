"""Units as people spell them, and conversion between units of one kind."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from mixthermo.arrays import Floats
from mixthermo.properties import PROPERTIES

_WORD = re.compile(r"[^\W_]+|[+%]")


@dataclass(frozen=True)
class Unit:
    kind: str
    name: str
    size: float
    """In the first unit of its kind."""
    zero: float = 0.0


# kind: {name: (size, other spellings)}. Case and punctuation do not count, and "mol-1" is "mol".
_KINDS: dict[str, dict[str, tuple[float, str]]] = {
    "number": {"": (1, "1 mol/mol g/g kg/kg"), "%": (0.01, "percent mol% wt% mass% %w/w")},
    "molar energy": {
        "J/mol": (1, "kJ/kmol J/gmol"),
        "kJ/mol": (1e3, "MJ/kmol"),
        "J/kmol": (1e-3, ""),
        "cal/mol": (4.184, "cal/gmol kcal/kmol"),
        "kcal/mol": (4184, ""),
    },
    "molar volume": {
        "cm3/mol": (1, "mL/mol cc/mol"),
        "mm3/mol": (1e-3, ""),
        "dm3/mol": (1e3, "L/mol"),
        "m3/kmol": (1e3, ""),
        "m3/mol": (1e6, ""),
    },
    "density": {"g/cm3": (1, "g/mL g/cc kg/L kg/dm3"), "kg/m3": (1e-3, "g/L g/dm3")},
    "temperature": {
        "K": (1, "kelvin"),
        "°C": (1, "degC oC celsius degreesC degreeC degreesCelsius"),
        "°F": (5 / 9, "degF fahrenheit degreesF degreesFahrenheit"),
    },
    "pressure": {
        "kPa": (1, ""),
        "Pa": (1e-3, ""),
        "hPa": (0.1, "mbar"),
        "MPa": (1e3, ""),
        "bar": (100, ""),
        "atm": (101.325, ""),
        "mmHg": (101.325 / 760, "torr"),
    },
    "speed": {"m/s": (1, ""), "km/s": (1e3, "")},
    "voltage": {
        "V": (1, "volt volts"),
        "mV": (1e-3, "millivolts"),
        "uV": (1e-6, "μV microvolts"),
        "nV": (1e-9, ""),
    },
    "current": {"A": (1, "amps"), "mA": (1e-3, "")},
    "time": {"s": (1, "sec seconds"), "min": (60, "minutes"), "h": (3600, "hours")},
    "mass": {"g": (1, "grams"), "mg": (1e-3, ""), "kg": (1e3, "")},
    "rate": {"counts/s": (1, "count/s cps Hz steps/s pulses/s 1/s counts/sec")},
    "flow": {
        "cm3/s": (1, "mL/s cc/s"),
        "mm3/s": (1e-3, "uL/s μL/s"),
        "mL/min": (1 / 60, "cm3/min cc/min ccm"),
        "uL/min": (1e-3 / 60, "μL/min mm3/min"),
        "mL/h": (1 / 3600, "cm3/h mL/hr"),
    },
    "mass flow": {
        "g/s": (1, ""),
        "mg/s": (1e-3, ""),
        "g/min": (1 / 60, ""),
        "mg/min": (1e-3 / 60, ""),
        "g/h": (1 / 3600, "g/hr"),
    },
    "molality": {"mol/kg": (1, "mmol/g"), "mmol/kg": (1e-3, "")},
    "molar mass": {"g/mol": (1, "kg/kmol"), "kg/mol": (1e3, "")},
    "expansivity": {"1/K": (1, "K"), "1e-3/K": (1e-3, "kK 1/kK"), "1e-4/K": (1e-4, "")},
    "compressibility": {
        "1/MPa": (1, "MPa"),
        "1/Pa": (1e6, "Pa"),
        "1/GPa": (1e-3, "GPa"),
        "1/TPa": (1e-6, "TPa"),
    },
    "heat capacity": {"J/(K mol)": (1, "J/mol/K"), "cal/(K mol)": (4.184, "cal/mol/K")},
}
# A property whose unit is of no kind above is read in that unit alone.
_KINDS |= {
    each.name: {each.unit: (1, "")}
    for each in PROPERTIES.values()
    if not any(each.unit in units for units in _KINDS.values())
}
_ZEROS_K = {"°C": 273.15, "°F": 459.67 * 5 / 9}
_SPELLED_OUT = {"mole": "mol", "moles": "mol", "joule": "j", "joules": "j", "mols": "mol"}
_NOT_IN_A_UNIT = re.compile(r"[^\w\s/·⋅∙•*×.,:()\[\]{}$^°%\\−–‐‑⁻-]|(?<![\w^{])[-−–](?=[^\W\d])")


def words(text: str) -> list[str]:
    """The letters and digits of a heading, without case, punctuation or superscripts."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("\N{MINUS SIGN}", "-")
    return _WORD.findall(plain)


def _spelling(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    parts = [_SPELLED_OUT.get(word, word) for word in words(plain) if word not in ("per", "in")]
    return "".join(parts[:1] + [word for word in parts[1:] if word != "1"])


def _unit(kind: str, name: str) -> Unit:
    return Unit(kind, name, _KINDS[kind][name][0], _ZEROS_K.get(name, 0.0))


UNITS = {name: _unit(kind, name) for kind, units in _KINDS.items() for name in units}
_BY_SPELLING = {
    (kind, _spelling(spelling)): UNITS[name]
    for kind, units in _KINDS.items()
    for name, (_, others) in units.items()
    for spelling in (name, *others.split())
}


def find_unit(text: str, like: Unit) -> Unit | None:
    """The unit of the same kind as `like` that `text` spells.

    >>> find_unit("kJ·mol⁻¹", UNITS["J/mol"]).name
    'kJ/mol'
    """
    return None if _NOT_IN_A_UNIT.search(text) else _BY_SPELLING.get((like.kind, _spelling(text)))


def is_unit(text: str) -> bool:
    spelling = _spelling(text)
    return any((kind, spelling) in _BY_SPELLING for kind in _KINDS)


def unit_names(like: Unit) -> str:
    return ", ".join(name for name in _KINDS[like.kind] if name) if like.name else "% or none"


def convert(values: Floats, given: Unit, wanted: Unit, *, difference: bool = False) -> Floats:
    """Convert values; a `difference`, such as an uncertainty, ignores the scale's zero."""
    if given == wanted:
        return values
    shift = 0.0 if difference else given.zero - wanted.zero
    with np.errstate(over="ignore"):
        exact = (values * given.size + shift) / wanted.size
    # Without rounding, 0.3827 kJ/mol would be 382.70000000000005 J/mol.
    return np.array([float(f"{value:.14g}") for value in exact.tolist()])
