"""The options that every command shares for reading a user's file, and the reading itself.

def fit(data: Path, /, *, reading: Reading = AS_WRITTEN, json: JsonFlag = False) -> None:
    datasets = load_datasets(data, reading, "HE_J_mol", "VE_cm3_mol")
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Group, Parameter

from mixcal.cli.output import warn
from mixcal.formats.options import ReadOptions
from mixcal.formats.read import Contents
from mixcal.runs.sources import read_source
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError

_GROUP = Group("What the file leaves open, or which part of it to take")


def _option(name: str, explanation: str) -> Any:
    return Parameter(name=name, help=explanation, group=_GROUP, show_default=False)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Reading:
    component: Annotated[
        tuple[str, ...], _option("--component", "A liquid's name; give it for each, in order.")
    ] = ()
    T_K: Annotated[float | None, _option("--T-K", "The temperature.")] = None
    p_kPa: Annotated[float | None, _option("--p-kPa", "The pressure.")] = None
    property: Annotated[str | None, _option("--property", "HE, VE, rho or u.")] = None
    dataset: Annotated[
        int | None, _option("--dataset", "A dataset's number, as mixcal show lists it.")
    ] = None
    column: Annotated[
        tuple[str, ...], _option("--column", "A column's heading or number: HE=Q, x1=2.")
    ] = ()
    unit: Annotated[tuple[str, ...], _option("--unit", "A column's unit: HE=kJ/mol.")] = ()
    sheet: Annotated[str | None, _option("--sheet", "A sheet of a workbook.")] = None
    decimal: Annotated[
        Literal[".", ","] | None, _option("--decimal", "The decimal mark in 1,234 or 1.234.")
    ] = None

    def options(self) -> ReadOptions:
        for flag, value in (("--T-K", self.T_K), ("--p-kPa", self.p_kPa)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{flag} {value}: give a number above 0")
        return ReadOptions(
            components=self.component,
            T_K=self.T_K,
            p_kPa=self.p_kPa,
            property=self.property,
            columns=_pairs("--column", self.column, "HE=HEADING"),
            units=_pairs("--unit", self.unit, "HE=kJ/mol"),
            sheet=self.sheet,
            decimal=self.decimal,
        )


AS_WRITTEN = Reading()


def _pairs(flag: str, given: tuple[str, ...], example: str) -> dict[str, str]:
    for pair in given:
        if "=" not in pair:
            raise InputError(f"{flag} {pair}: say which quantity, as in {flag} {example}")
    return {name.strip(): value.strip() for name, _, value in (p.partition("=") for p in given)}


def load_contents(path: Path, reading: Reading = AS_WRITTEN) -> Contents:
    """The datasets of any file that holds or yields some, and what was skipped."""
    datasets, skipped = read_source(path, reading.options())
    if reading.dataset is None:
        return Contents(datasets, skipped)
    if not 1 <= reading.dataset <= len(datasets):
        raise InputError(f"{path}: --dataset {reading.dataset} is not in 1 to {len(datasets)}")
    return Contents([datasets[reading.dataset - 1]], skipped)


def load_datasets(path: Path, reading: Reading = AS_WRITTEN, *properties: str) -> list[Dataset]:
    """A file's datasets of `properties` (by default, all). Warns of what the reader skipped."""
    datasets, skipped = load_contents(path, reading)
    chosen = [dataset for dataset in datasets if dataset.property in properties or not properties]
    if not chosen:
        held = ", ".join(dict.fromkeys(dataset.property for dataset in datasets)) or "nothing"
        wanted = " or ".join(properties) or "datasets"
        raise InputError("; ".join([f"{path}: no {wanted}: it holds {held}", *skipped[:3]]))
    warn(skipped)
    return chosen


def load_dataset(path: Path, reading: Reading = AS_WRITTEN, *properties: str) -> Dataset:
    """Like `load_datasets`, for a command that takes exactly one."""
    datasets = load_datasets(path, reading, *properties)
    if len(datasets) > 1:
        raise InputError(
            f"{path}: {len(datasets)} datasets would do; choose one with --dataset NUMBER "
            "(mixcal show lists them), --property or --component"
        )
    return datasets[0]
