"""Tables of liquids, ours and the user's: one row a liquid and temperature."""

import csv
import difflib
import io
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from mixcal.folders import home
from mixthermo.errors import InputError

CONSTANTS = ("M_g_mol", "uniquac_r", "uniquac_q")
AT_T = ("rho_g_cm3", "V_cm3_mol", "alpha_per_K", "kappaT_per_MPa", "Cp_J_K_mol")
_NUMBERS = ("T_K", *CONSTANTS, *AT_T)
_COLUMNS = ("name", "aliases", "CAS", *_NUMBERS, "source")
# Far above any liquid's value, but below what the usual other unit gives (kg/m3, 1/kK, 1/TPa).
_CEILINGS = {"rho_g_cm3": 25.0, "alpha_per_K": 0.05, "kappaT_per_MPa": 0.1}
_SHIPPED = Path(__file__).with_name("liquids.csv")


@dataclass(frozen=True)
class Row:
    name: str
    aliases: tuple[str, ...]
    CAS: str | None
    numbers: Mapping[str, float]
    source: str

    def answers_to(self, name: str) -> bool:
        return _key(name) in map(_key, (self.name, self.CAS or self.name, *self.aliases))


def user_table() -> Path:
    return home() / "components.csv"


def all_rows() -> tuple[Row, ...]:
    """The user's rows, then ours."""
    paths = [path for path in (user_table(), _SHIPPED) if path.exists()]
    return tuple(row for path in paths for row in _parse(path, path.read_bytes()))


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


@lru_cache(maxsize=4)
def _parse(path: Path, content: bytes) -> tuple[Row, ...]:
    try:
        lines = list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{path}: not a UTF-8 CSV file: {error}") from error
    numbered = [
        (f"{path}, line {number}", [cell.strip() for cell in cells])
        for number, cells in enumerate(lines, 1)
        if "".join(cells).strip() and not cells[0].startswith("#")
    ]
    if not numbered:
        return ()
    header = _checked_header(*numbered[0])
    source = "mixcal's table" if path == _SHIPPED else str(path)
    return tuple(_row(place, header, cells, source) for place, cells in numbered[1:])


def _checked_header(place: str, header: list[str]) -> list[str]:
    for column in header:
        if column not in _COLUMNS:
            nearest = difflib.get_close_matches(column, _COLUMNS, 1, 0)[0]
            raise InputError(f"{place}: unknown column {column!r}; did you mean {nearest}?")
    return header


def _row(place: str, header: list[str], cells: list[str], default_source: str) -> Row:
    if len(cells) > len(header):
        raise InputError(f"{place}: more cells than columns; put a name with commas in quotes")
    given = {column: cell for column, cell in zip(header, cells, strict=False) if cell}
    if "name" not in given:
        raise InputError(f"{place}: the name is missing")
    numbers = {key: _number(place, key, given[key]) for key in _NUMBERS if key in given}
    if "T_K" not in numbers and any(key in numbers for key in AT_T):
        raise InputError(f"{place}: T_K is missing; say at what temperature these values hold")
    aliases = tuple(filter(str.strip, given.get("aliases", "").split(";")))
    source = given.get("source", default_source)
    return Row(given["name"], aliases, given.get("CAS"), numbers, source)


def _number(place: str, column: str, cell: str) -> float:
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: {column} = {cell!r} is not a number")
    # Cold water shrinks on warming.
    if value <= 0 and column != "alpha_per_K":
        raise InputError(f"{place}: {column} = {cell} is not above 0")
    if abs(value) > _CEILINGS.get(column, math.inf):
        raise InputError(f"{place}: {column} = {cell} is too large for a liquid; check the unit")
    return value
