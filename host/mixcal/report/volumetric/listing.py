"""A table of results, which becomes terminal text, JSON or CSV."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

Row = dict[str, Any]

# The end of a key: (the unit shown, the factor to it, the format). The first match counts.
_SHOWN = {
    "_cm3_mol_K": ("cm3/(mol K)", 1, ".6f"),
    "_cm3_mol": ("cm3/mol", 1, ".4f"),
    "_J_mol_MPa": ("J/(mol MPa)", 1, ".4f"),
    "_J_K_mol": ("J/(K mol)", 1, ".3f"),
    "_J_mol": ("J/mol", 1, ".2f"),
    "_J_cm3": ("J/cm3", 1, ".2f"),
    "_g_cm3": ("g/cm3", 1, ".5f"),
    "_g_mol": ("g/mol", 1, ".7g"),
    "_per_MPa": ("1/TPa", 1e6, ".1f"),
    "_per_K": ("1e-3/K", 1e3, ".4f"),
    "_m_s": ("m/s", 1, ".1f"),
    "_percent": ("%", 1, ".2f"),
    "_kPa": ("kPa", 1, ".7g"),
    "_MPa": ("MPa", 1, ".6g"),
    "_K": ("K", 1, ".2f"),
}
_FORMATS = dict.fromkeys(("x1", "x2", "gamma", "reduced_V", "reduced_T"), ".4f") | {
    "value": ".8g",  # In plain powers of T, the terms nearly cancel.
    "standard_error": ".3g",
}
_STATE = ("system", "T_K", "p_kPa", "p_MPa")


@dataclass(frozen=True)
class Listing:
    key: str
    """Its name in JSON, and as a file."""
    title: str
    rows: list[Row]
    """Keys carry the units. A key that a row lacks is an empty cell."""

    def columns(self) -> list[str]:
        fullest = max(self.rows, key=len, default={})
        return list(dict.fromkeys([*fullest, *(key for row in self.rows for key in row)]))

    def shown(self) -> tuple[str, list[str], list[list[str]]]:
        """The title, headings and cells for people. A state that all rows share joins the title."""
        shared = [
            key
            for key in self.columns()
            if key in _STATE and len({row.get(key) for row in self.rows}) == 1
        ]
        facts = [f"{_cell(key, self.rows[0][key])} {_style(key)[1]}".strip() for key in shared]
        keys = [key for key in self.columns() if key not in shared]
        headings = ["\n".join(_style(key)[:2]).strip() for key in keys]
        cells = [[_cell(key, row.get(key)) for key in keys] for row in self.rows]
        return ", ".join([self.title, *facts]), headings, cells

    def csv(self) -> str:
        text = io.StringIO()
        writer = csv.DictWriter(text, self.columns(), lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: _stored(value) for key, value in row.items()} for row in self.rows)
        return text.getvalue()


def rows_from(**columns: Any) -> list[Row]:
    """Rows from arrays. A scalar holds for every row; None and NaN are left out."""
    known = {key: value for key, value in columns.items() if value is not None}
    arrays = np.broadcast_arrays(*map(np.atleast_1d, known.values()))
    rows = zip(*(array.tolist() for array in arrays), strict=True)
    return [{k: v for k, v in zip(known, row, strict=True) if v == v} for row in rows]


def fields_of(result: Any, *keys: str) -> Mapping[str, Any]:
    """The named fields of a result, or all its numbers."""
    return {key: getattr(result, key) for key in keys or vars(result) if key != "warnings"}


def _style(key: str) -> tuple[str, str, float, str]:
    for ending, style in _SHOWN.items():
        if key.endswith(ending):
            return (key.removesuffix(ending), *style)
    return key, "", 1, _FORMATS.get(key, ".6g")


def _cell(key: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    _, _, factor, form = _style(key)
    return format(value * factor, f"z{form}")


def _stored(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:z.12g}"
    # A spreadsheet would run a name that starts like a formula.
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in (*"=+-@",) else value
