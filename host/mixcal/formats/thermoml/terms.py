"""ThermoML's words for what mixcal knows, and mixcal's for what ThermoML has no word for."""

NAMESPACE = "http://www.iupac.org/namespaces/ThermoML"
TEMPERATURE, PRESSURE = "Temperature, K", "Pressure, kPa"
MOLE_FRACTION, MASS_FRACTION = "Mole fraction", "Mass fraction"
DIRECT, LIQUID = "Direct value, X", "Liquid"

# The rest goes into free-text elements, in words that a person can read too.
METHODS = {
    "measured": "Measured point by point",
    "lower-flow": "Measured at a lower total flow than the rest",
    "sweep": "Read from the curve of a composition sweep",
    "sweep-provisional": "Read from the curve of a composition sweep (provisional)",
}
TWO_PHASES = "Two liquid phases for x1 from {} to {}"
SOURCE, NOTICE = "Source: ", "Notice: "
SAMPLE_LABELS = {
    "source": "Supplier: ",
    "purity": "Purity: ",
    "water_content": "Water content: ",
    "rho_g_cm3": "Measured density, g/cm3: ",
}
