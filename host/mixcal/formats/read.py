"""Reading datasets from any file that holds them."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mixcal.formats.files import read_bytes
from mixcal.formats.logs import is_lvm
from mixcal.formats.options import ReadOptions, select
from mixcal.formats.tables.datasets import DATASET_QUANTITIES, holds_dataset, table_datasets
from mixcal.formats.tables.input_table import parse_tables
from mixcal.formats.tables.layouts import one_point_a_row
from mixcal.formats.thermoml import parse_thermoml
from mixcal.formats.thermoml.document import is_xml
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError

_COLUMNS = ("x", "value", "T_K", "p_kPa", "u_value", "u_x1", "HE_23_J_mol", "origin")


class Contents(NamedTuple):
    datasets: list[Dataset]
    skipped: list[str]
    """What the file holds beside them, a sentence each, for the user to see."""


def read_datasets(path: Path, options: ReadOptions | None = None) -> Contents:
    """One dataset for each mixture and property, with all its temperatures, in file order."""
    return parse_datasets(read_bytes(path), str(path), options or ReadOptions())


def parse_datasets(content: bytes, place: str, options: ReadOptions) -> Contents:
    if is_lvm(content):
        raise InputError(f"{place}: a LabVIEW log holds no dataset; name it in a readings file")
    if is_xml(content):
        datasets, skipped = parse_thermoml(content, place)
    else:
        datasets, skipped = _from_tables(content, place, options)
    return Contents(select(datasets, options, place) if datasets else [], skipped)


def _from_tables(content: bytes, place: str, options: ReadOptions) -> Contents:
    tables = list(map(one_point_a_row, parse_tables(content, place, DATASET_QUANTITIES, options)))
    usable = list(filter(holds_dataset, tables)) or tables[:1]
    datasets = []
    skipped = [
        f"{t.place(0)}: skipped a table that holds no dataset" for t in tables if t not in usable
    ]
    for table in usable:
        found, left_out = table_datasets(table)
        datasets += found
        skipped += left_out
    if not datasets:
        raise InputError(f"{place}: no row has a value")
    if not tables[0].note("mixcal format"):
        datasets = _joined(datasets)
    return Contents(datasets, list(dict.fromkeys(skipped)))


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
    return [replace(parts[0], **columns)]
