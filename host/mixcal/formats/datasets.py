"""Reading datasets from any file that holds them."""

from pathlib import Path
from typing import NamedTuple

from mixcal.formats.dataset_table import DATASET_QUANTITIES, table_datasets
from mixcal.formats.decoding import read_bytes
from mixcal.formats.options import ReadOptions
from mixcal.formats.selection import select
from mixcal.formats.table import parse_tables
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
    datasets, skipped = [], []
    for table in parse_tables(content, place, DATASET_QUANTITIES, options):
        found, left_out = table_datasets(table)
        datasets += found
        skipped += left_out
    if not datasets:
        raise InputError(f"{place}: no row has a value")
    return Contents(select(datasets, options, place), skipped)
