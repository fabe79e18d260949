"""ThermoML, IUPAC's XML format for thermophysical data."""

from mixcal.formats.thermoml.document import is_xml
from mixcal.formats.thermoml.reading import parse_thermoml
from mixcal.formats.thermoml.writing import thermoml_bytes

__all__ = ["is_xml", "parse_thermoml", "thermoml_bytes"]
