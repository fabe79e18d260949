"""How quantities, units, mixtures and states are written in tables and reports."""

import re

import numpy as np

from mixcal.report.digits import SUPERSCRIPTS
from mixcal.report.markup import Text, as_text, text
from mixthermo.component import numbered
from mixthermo.dataset import Dataset
from mixthermo.properties import EXCESS_ENTHALPY, PROPERTIES, Property

# The end of a key: (the unit shown, the factor to it, the digits). The first match counts.
_UNITS = {
    "_cm3_mol_K": ("cm3/(mol K)", 1, ".6f"),
    "_cm3_mol": ("cm3/mol", 1, ".4f"),
    "_J_mol_MPa": ("J/(mol MPa)", 1, ".4f"),
    "_J_K_mol": ("J/(K mol)", 1, ".3f"),
    "_J_mol": ("J/mol", 1, ".2f"),
    "_J_cm3": ("J/cm3", 1, ".2f"),
    "_g_cm3": ("g/cm3", 1, ".5f"),
    "_g_mol": ("g/mol", 1, ".7g"),
    "_per_MPa": ("1/TPa", 1e6, ".1f"),
    "_per_K": ("1e-3/K", 1e3, ".4f"),
    "_counts_s": ("counts/s", 1, ".0f"),
    "_cm3_s": ("cm3/s", 1, ".4g"),
    "_m_s": ("m/s", 1, ".1f"),
    "_W_V": ("W/V", 1, ".4f"),
    "_cm3": ("cm3", 1, ".2f"),
    "_percent": ("%", 1, ".2f"),
    "_kPa": ("kPa", 1, ".7g"),
    "_MPa": ("MPa", 1, ".6g"),
    "_K": ("K", 1, ".2f"),
}
# What is left of a key without its unit, where that is not the symbol as it stands.
_SYMBOLS = {
    **{"rho": "ρ", "alpha": "α", "gamma": "γ", "kappaS": "κ_{S}", "kappaT": "κ_{T}"},
    **{
        "Cp": "C_{p}",
        "Cv": "C_{V}",
        "dVE_dT": "∂V^{E}/∂T",
        "dHE_dp": "∂H^{E}/∂p",
        "V_inf": "V^{∞}",
    },
    **{"VE_inf": "V^{E,∞}", "Vstar": "V^{*}", "Pstar": "P^{*}", "Tstar": "T^{*}"},
}
_PLAIN = ("", 1, ".6g")


def split_key(key: str) -> tuple[Text | str, str, float, str]:
    """The symbol, the unit, the factor to that unit and the digits that a key implies.

    >>> symbol, *rest = split_key("u_HE_J_mol")
    >>> symbol.plain, rest
    ('u(H^E)', ['J/mol', 1, '.2f'])
    """
    if known := PROPERTIES.get(key):
        _, factor, digits = next((v for end, v in _UNITS.items() if key.endswith(end)), _PLAIN)
        return text(f"${known.tex}$"), known.unit, 1, digits if factor == 1 else _PLAIN[2]
    ending = next((ending for ending in _UNITS if key.endswith(ending)), "")
    stem = key.removesuffix(ending)
    usual = ".4f" if re.fullmatch(r"(u_)?[xy]\d|gamma\d?", stem) else ".6g"
    symbol = _symbol(stem)
    heading = text(f"${symbol}$") if symbol else stem.replace("_", " ")
    return heading, *_UNITS.get(ending, ("", 1, usual))


def _symbol(stem: str) -> str | None:
    """V1E is V with the index 1 and the superscript E, and u_V1E its uncertainty."""
    if stem.startswith("u_") and (inner := _symbol(stem[2:])):
        return f"u({inner})"
    found = re.fullmatch(r"([A-Za-z]|[A-Za-z_]+?)(\d*)(E?)", stem)
    if stem in _SYMBOLS or not found:
        return _SYMBOLS.get(stem)
    letter, index, excess = found.groups()
    if len(letter) > 1 and letter not in _SYMBOLS:
        return None
    return _SYMBOLS.get(letter, letter) + f"_{{{index}}}" * bool(index) + "^{E}" * bool(excess)


def printed_unit(unit: str) -> str:
    """A unit as journals print it.

    >>> [printed_unit(unit) for unit in ("cm3/(mol K)", "J/mol/K^2", "1e-3/K")]
    ['cm³ mol⁻¹ K⁻¹', 'J mol⁻¹ K⁻²', '10⁻³ K⁻¹']
    """
    words = []
    for index, part in enumerate(unit.split("/")):
        for word in re.sub("[()^]", "", part).split():
            found = re.fullmatch(r"(1e|[^\W\d]+)(-?\d+)", word)
            name, power = (found[1].replace("1e", "10"), int(found[2])) if found else (word, 1)
            power = -power if index else power
            words += [name + str(power).translate(SUPERSCRIPTS) * (power != 1)] * (word != "1")
    return " ".join(words)


def over_unit(symbol: Text | str, unit: str) -> Text:
    """A heading such as "T / K"."""
    if not (printed := printed_unit(unit)):
        return as_text(symbol)
    set_in_type = text("@ / (@)" if " " in printed else "@ / @", symbol, printed)
    typed = text("@ / (@)" if re.search("[ /]", unit) else "@ / @", symbol, unit)
    return Text(typed.plain, set_in_type.html, set_in_type.latex)


def slope_symbol(known: Property) -> tuple[str, str, str]:
    """The name, the symbol and the printed unit of a property's slope by temperature."""
    if known is EXCESS_ENTHALPY:
        return "Excess molar heat capacity", "C_{p}^{E}", "J K⁻¹ mol⁻¹"
    return "The slope", f"∂{known.tex}/∂T", f"{known.printed_unit} K⁻¹"


def mixture(data: Dataset) -> str:
    """The liquids' names, numbered if there are several."""
    return numbered(data.components) if len(data.components) > 1 else data.title()


def varies(values: np.ndarray | None) -> bool:
    return values is not None and bool(np.ptp(values) > 0)


def fixed_state(data: Dataset) -> Text:
    """Such as " at T = 298.15 K and p = 101.3 kPa", for whichever does not vary."""
    parts = [] if varies(data.T_K) else [f"$T$ = {data.T_K[0]:.6g} K"]
    if data.p_kPa is not None and not varies(data.p_kPa):
        parts.append(f"$p$ = {data.p_kPa[0]:.7g} kPa")
    return text(" at " + " and ".join(parts) if parts else "")
