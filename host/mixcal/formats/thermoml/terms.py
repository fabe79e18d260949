"""ThermoML's words for what mixcal knows, and mixcal's for what ThermoML has no word for."""

from typing import NamedTuple

NAMESPACE = "http://www.iupac.org/namespaces/ThermoML"
TEMPERATURE, PRESSURE = "Temperature, K", "Pressure, kPa"
MOLE_FRACTION, MASS_FRACTION = "Mole fraction", "Mass fraction"
DIRECT, LIQUID = "Direct value, X", "Liquid"


class Term(NamedTuple):
    group: str
    name: str
    exponent: int
    """ThermoML's unit is 10 to this power of ours."""


PROPERTIES = {
    "HE_J_mol": Term(
        "ExcessPartialApparentEnergyProp",
        "Excess molar enthalpy (molar enthalpy of mixing), kJ/mol",
        3,
    ),
    "VE_cm3_mol": Term("VolumetricProp", "Excess molar volume, m3/mol", 6),
    "rho_g_cm3": Term("VolumetricProp", "Mass density, kg/m3", -3),
    "u_m_s": Term("RefractionSurfaceTensionSoundSpeed", "Speed of sound, m/s", 0),
}

# The rest goes into free-text elements, in words that a person can read too.
METHODS = {
    "measured": "Measured point by point",
    "lower-flow": "Measured at a lower total flow than the rest",
    "sweep": "Read from the curve of a composition sweep",
    "sweep-provisional": "Read from the curve of a composition sweep (provisional)",
}
TWO_PHASES = "Two liquid phases for x1 from {} to {}"
SOURCE = "Source: "
SAMPLE_LABELS = {
    "source": "Supplier: ",
    "purity": "Purity: ",
    "water_content": "Water content: ",
    "rho_g_cm3": "Measured density, g/cm3: ",
}
