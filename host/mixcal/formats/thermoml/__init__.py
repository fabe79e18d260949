"""ThermoML, IUPAC's XML format for thermophysical data."""

from mixcal.formats.thermoml.reading import parse_thermoml
from mixcal.formats.thermoml.writing import thermoml_bytes

__all__ = ["parse_thermoml", "thermoml_bytes"]
