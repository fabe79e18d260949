"""Which mixtures a file holds measurements of, without reading their values."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from mixcal.formats.options import AS_WRITTEN
from mixcal.formats.read import parse_file
from mixcal.formats.thermoml.compounds import Compounds, citation
from mixcal.formats.thermoml.document import (
    TEMPERATURE,
    is_xml,
    number_at,
    parse_xml,
    text_at,
    texts_at,
)
from mixcal.formats.thermoml.vle import is_vle
from mixthermo.component import Component
from mixthermo.properties import PROPERTIES

VLE = "VLE"
_KEYS = {each.thermoml.name: key for key, each in PROPERTIES.items()}
_NAME = "Property-MethodID/PropertyGroup/*/ePropName"


@dataclass(frozen=True)
class Identity:
    """All that a file says to identify a liquid."""

    names: tuple[str, ...]
    CAS: str | None = None
    InChIKey: str | None = None


@dataclass
class Entry:
    """One property of one mixture in one file."""

    liquids: tuple[Identity, ...]
    property: str
    """One of our keys, or VLE, or ThermoML's name for a property that mixcal does not read."""
    source: str
    points: int
    T_K: set[float]


def summarise(content: bytes, place: str) -> list[Entry]:
    """An entry for each mixture and property. Pure liquids have none."""
    joined: dict[object, Entry] = {}
    for each in _of_thermoml(content, place) if is_xml(content) else _of_table(content, place):
        if len(each.liquids) > 1:
            known = joined.setdefault((frozenset(each.liquids), each.property, each.source), each)
            if known is not each:
                known.points, known.T_K = known.points + each.points, known.T_K | each.T_K
    return list(joined.values())


def _of_table(content: bytes, place: str) -> Iterator[Entry]:
    contents = parse_file(content, place, AS_WRITTEN)
    for data in contents.datasets:
        liquids = _identities(data.components)
        yield Entry(liquids, data.property, data.source, len(data), set(data.T_K.tolist()))
    for vle in contents.vle:
        yield Entry(_identities(vle.components), VLE, vle.source, len(vle), set(vle.T_K.tolist()))


def _identities(liquids: Iterable[Component]) -> tuple[Identity, ...]:
    return tuple(Identity((liquid.name,), liquid.CAS) for liquid in liquids)


def _of_thermoml(content: bytes, place: str) -> Iterator[Entry]:
    root = parse_xml(content, place)
    compounds, source = Compounds(root), citation(root)
    for block in root.iterfind("PureOrMixtureData"):
        if len(parts := block.findall("Component")) < 2:
            continue
        liquids = tuple(_identity(compounds.find(p), compounds.component(p)) for p in parts)
        names = (
            VLE if is_vle(block, declared) else text_at(declared, _NAME)
            for declared in block.iterfind("Property")
        )
        points, T_K = len(block.findall("NumValues")), _temperatures(block)
        for name in dict.fromkeys(filter(None, names)):
            yield Entry(liquids, _KEYS.get(name, name), source, points, T_K)


def _identity(compound: Element, liquid: Component) -> Identity:
    others = (name for tag in ("sCommonName", "sIUPACName") for name in texts_at(compound, tag))
    names = tuple(dict.fromkeys([liquid.name, *others]))
    return Identity(names, liquid.CAS, text_at(compound, "sStandardInChIKey") or None)


def _temperatures(block: Element) -> set[float]:
    """From a constraint, a variable, or a property such as a boiling point."""
    found = {
        number_at(each, "nConstraintValue")
        for each in block.iterfind("Constraint")
        if text_at(each, "ConstraintID/ConstraintType/*") == TEMPERATURE
    }
    for tag, stem, path in (
        ("Variable", "nVar", "VariableID/VariableType/*"),
        ("Property", "nProp", _NAME),
    ):
        numbers = {
            text_at(each, f"{stem}Number")
            for each in block.iterfind(tag)
            if "temperature" in (name := text_at(each, path).lower()) and name.endswith(", k")
        }
        values = block.iterfind(f"NumValues/{tag}Value") if numbers else ()
        found |= {
            number_at(v, f"{stem}Value") for v in values if text_at(v, f"{stem}Number") in numbers
        }
    return {T_K for T_K in found if T_K is not None}
