"""Reading datasets from any file that holds them."""

from pathlib import Path
from typing import NamedTuple

from mixcal.formats.dataset_table import DATASET_QUANTITIES, holds_dataset, table_datasets
from mixcal.formats.decoding import read_bytes
from mixcal.formats.layouts import one_point_a_row
from mixcal.formats.logs import is_lvm
from mixcal.formats.options import ReadOptions
from mixcal.formats.selection import select
from mixcal.formats.table import parse_tables
from mixcal.formats.thermoml import parse_thermoml
from mixcal.formats.thermoml.document import is_xml
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError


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
    return Contents(datasets, list(dict.fromkeys(skipped)))
