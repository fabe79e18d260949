"""Reading binary vapour-liquid equilibrium from a table, a workbook or ThermoML."""

from pathlib import Path

from mixcal.formats.files import read_bytes
from mixcal.formats.options import AS_WRITTEN, ReadOptions
from mixcal.formats.tables.vle import table_vle, vle_tables
from mixcal.formats.thermoml.document import is_xml, parse_xml
from mixcal.formats.thermoml.vle import thermoml_vle
from mixthermo.errors import InputError
from mixthermo.notices import Notice
from mixthermo.vle.data import VleSet


def read_vle(path: Path, options: ReadOptions = AS_WRITTEN) -> tuple[list[VleSet], list[Notice]]:
    """A file's isotherms and isobars, and what was left out. A file with none is refused."""
    sets, notices = parse_vle(read_bytes(path), str(path), options)
    if not sets:
        raise InputError("; ".join([f"{path}: no VLE of a binary", *map(str, notices[:3])]))
    return sets, notices


def parse_vle(
    content: bytes, place: str, options: ReadOptions = AS_WRITTEN
) -> tuple[list[VleSet], list[Notice]]:
    if not is_xml(content):
        return table_vle(vle_tables(content, place, options), place)
    sets, notices = thermoml_vle(parse_xml(content, place), place)
    return [each for each in sets if each.mixed.any()], notices
