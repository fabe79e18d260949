"""From a table to datasets: one for each property that it holds."""

from dataclasses import replace
from typing import Any

import numpy as np

from mixcal.formats.shared_errors import ERROR, POINTS, with_shared_errors
from mixcal.formats.tables import masses
from mixcal.formats.tables.compositions import (
    BLEND_RATIO,
    MASS_FRACTIONS,
    MOLE_FRACTIONS,
    read_components,
    read_fractions,
)
from mixcal.formats.tables.input_table import InputTable
from mixcal.formats.tables.layouts import one_point_a_row
from mixcal.formats.tables.numerals import parse_number
from mixcal.formats.tables.quantities import (
    EXCESS_ENTHALPY,
    PRESSURE,
    PROPERTY_QUANTITIES,
    TEMPERATURE,
    Quantity,
    uncertainty_of,
)
from mixcal.formats.versions import checked_version, from_version_1, parsed_notice
from mixthermo.arrays import Floats
from mixthermo.dataset import ORIGINS, Dataset
from mixthermo.errors import InputError
from mixthermo.notices import UNREAD, Notice, merged
from mixthermo.shared_errors import stacked

_COLUMNS = ("x", "value", "T_K", "p_kPa", "u_value", "u_x1", "HE_23_J_mol", "origin")


def _enthalpy(subscript: str) -> Quantity:
    names = tuple(f"{symbol}_{subscript}" for symbol in ("HE", "H", "HmE", "HEm"))
    return Quantity(f"HE_{subscript}_J_mol", "J/mol", names, EXCESS_ENTHALPY.within)


PSEUDO_BINARY, BLEND_ENTHALPY = _enthalpy("1+23"), _enthalpy("23")
ORIGIN = Quantity("origin")
U_X1, U_T, U_P = map(uncertainty_of, (MOLE_FRACTIONS[0], TEMPERATURE, PRESSURE))
UNCERTAINTIES = {key: uncertainty_of(quantity) for key, quantity in PROPERTY_QUANTITIES.items()}
QUANTITIES = (
    *(*MOLE_FRACTIONS, *MASS_FRACTIONS, BLEND_RATIO, TEMPERATURE, PRESSURE),
    *(*PROPERTY_QUANTITIES.values(), PSEUDO_BINARY, BLEND_ENTHALPY),
    *(*UNCERTAINTIES.values(), U_X1, U_T, U_P, ORIGIN, *masses.QUANTITIES),
)


def tables_datasets(tables: list[InputTable]) -> tuple[list[Dataset], list[Notice]]:
    """The datasets in the tables of one file, and what was left out."""
    tables = list(map(one_point_a_row, tables))
    usable = list(filter(_properties, tables)) or tables[:1]
    datasets = []
    skipped = [
        Notice(UNREAD, f"{table.place(0)}: skipped a table that holds no dataset")
        for table in tables
        if table not in usable
    ]
    for table in usable:
        datasets += _table_datasets(table, skipped)
        skipped += table.skipped()
    if not datasets:
        raise InputError(f"{tables[0].name}: no row has a value")
    if not tables[0].note("mixcal format"):
        datasets = _joined(datasets)
    return datasets, list(dict.fromkeys(skipped))


def _table_datasets(table: InputTable, skipped: list[Notice]) -> list[Dataset]:
    version = checked_version(table.note("mixcal format"), table.name)
    keys = _properties(table)
    if not keys:
        raise table.missing(EXCESS_ENTHALPY)
    components, u_x1 = read_components(table), None
    if masses.holds_masses(table):
        components, x, u_x1 = masses.weighed(table, components)
    else:
        x = read_fractions(table, components)
    T_K = _state(table, TEMPERATURE, table.options.T_K)
    if T_K is None:
        raise InputError(
            f"{table.name}: no temperature; add a line '# T_K: 298.15' or a column T_K, "
            "or give `T_K`"
        )
    datasets = []
    for key in keys:
        values = _values(table, key, x)
        present = ~np.isnan(values)
        if not present.all():
            others = int((~present).sum()) - 1
            text = f"{table.place(int(present.argmin()))}: no {key}, so the row is left out"
            skipped.append(Notice(UNREAD, text + (f", like {others} more" if others else "")))
        blend = key == EXCESS_ENTHALPY.key and table.has(BLEND_ENTHALPY) and len(components) == 3
        dataset = Dataset(
            components,
            key,
            x,
            np.where(present, values, 0),
            T_K,
            p_kPa=_state(table, PRESSURE, table.options.p_kPa),
            u_value=_uncertainty(table, UNCERTAINTIES[key], present, skipped),
            u_x1=_uncertainty(table, U_X1, present, skipped) if u_x1 is None else u_x1,
            u_T_K=_largest(table, U_T),
            u_p_kPa=_largest(table, U_P),
            HE_23_J_mol=table.column(BLEND_ENTHALPY) if blend else None,
            origin=_origins(table),
            two_phase_x1=_two_phase_range(table),
            source="; ".join(
                note.value for note in table.block.notes_called("source", "reference")
            ),
            notices=(
                *(parsed_notice(n.value) for n in table.block.notes_called("notice")),
                *table.doubts,
            ),
        )
        if present.any():
            shared = ([n.value for n in table.block.notes_called(k)] for k in (POINTS, ERROR))
            datasets.append(with_shared_errors(dataset.select(present), *shared))
    return datasets if version > 1 else list(map(from_version_1, datasets))


def _properties(table: InputTable) -> list[str]:
    """The properties that have a column."""
    forms = [(EXCESS_ENTHALPY.key, PSEUDO_BINARY), *PROPERTY_QUANTITIES.items()]
    columns = {key: index for key, form in forms if (index := table.index(form)) is not None}
    # Beside another property, a bare "u" or "d" is more likely an uncertainty or a deviation.
    clear = [
        key
        for key, index in columns.items()
        if len(table.heading(index)) > 1
        or table.heading(index) == "ρ"
        or any(table.block.units[index : index + 1])
        or any(map(PROPERTY_QUANTITIES[key].is_called, table.options.units))
    ]
    return clear or list(columns)


def _values(table: InputTable, key: str, x: Floats) -> Floats:
    quantity = PROPERTY_QUANTITIES[key]
    index = table.index(quantity)
    if index is not None:
        return table.values_at(index, quantity)
    if x.shape[1] != 3:
        raise InputError(f"{table.name}: {PSEUDO_BINARY.key} needs three components")
    mixing = np.asarray(table.optional(PSEUDO_BINARY))
    return np.asarray(mixing + (1 - x[:, 0]) * table.column(BLEND_ENTHALPY))


def _state(table: InputTable, quantity: Quantity, option: float | None) -> Floats | None:
    in_words = (table.note(*quantity.names) or "").casefold() in ("ambient", "atmospheric")
    if table.index(quantity) is not None or (table.has(quantity) and not in_words):
        return table.column(quantity)
    return None if option is None else np.full(len(table), option)


def _uncertainty(
    table: InputTable, quantity: Quantity, present: np.ndarray, skipped: list[Notice]
) -> Floats | None:
    values = table.optional(quantity)
    if values is None:
        return None
    gaps = np.isnan(values) & present
    if gaps.any():
        place = table.place(int(gaps.argmax()))
        skipped.append(Notice(UNREAD, f"{place}: no {quantity.key}, so that column is not used"))
        return None
    return np.nan_to_num(values)


def _largest(table: InputTable, quantity: Quantity) -> float | None:
    values = table.optional(quantity)
    return None if values is None or np.isnan(values).all() else float(np.nanmax(values))


def _origins(table: InputTable) -> np.ndarray | None:
    if not table.has(ORIGIN):
        return None
    origins = [text.casefold() or "measured" for text in table.texts(ORIGIN)]
    for row, origin in enumerate(origins):
        if origin not in ORIGINS:
            raise InputError(
                f"{table.place(row)}: origin is {origin!r}, which is none of {', '.join(ORIGINS)}"
            )
    return np.array(origins)


def _two_phase_range(table: InputTable) -> tuple[float, float] | None:
    written = table.note("two_phase_x1")
    if written is None:
        return None
    low, _, high = (parse_number(part.strip()) for part in written.partition("to"))
    if low is None or high is None or not 0 <= low < high <= 1:
        raise InputError(f"{table.name}: two_phase_x1 is {written!r}; write it as 0.2 to 0.7")
    return low, high


def _joined(datasets: list[Dataset]) -> list[Dataset]:
    """People keep a table or a sheet for each temperature. Together these are one dataset."""
    groups: dict[object, list[Dataset]] = {}
    for dataset in datasets:
        lacking = tuple(getattr(dataset, name) is None for name in _COLUMNS)
        shared = (dataset.components, dataset.property, dataset.source, dataset.two_phase_x1)
        groups.setdefault((shared, dataset.u_T_K, dataset.u_p_kPa, lacking), []).append(dataset)
    return [dataset for group in groups.values() for dataset in _joined_if_apart(group)]


def _joined_if_apart(parts: list[Dataset]) -> list[Dataset]:
    states = [
        state
        for part in parts
        for state in set(zip(part.T_K, part.T_K if part.p_kPa is None else part.p_kPa, strict=True))
    ]
    if len(parts) == 1 or len(set(states)) < len(states):
        return parts
    names = [name for name in _COLUMNS if getattr(parts[0], name) is not None]
    columns: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in names}
    columns["shared"] = stacked([(len(part), part.shared) for part in parts])
    return [replace(parts[0], notices=merged(*(part.notices for part in parts)), **columns)]
