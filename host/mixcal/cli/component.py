"""`mixcal component`."""

import difflib
import math
from typing import Annotated

from cyclopts import Parameter

from mixcal.cli.output import JsonFlag, print_json, print_table, say
from mixcal.components import estimate, resolve
from mixcal.components.lookup import source_of
from mixcal.components.table import AT_T, CONSTANTS, all_rows, user_table
from mixthermo.errors import InputError

_FIELDS = (CONSTANTS[0], *AT_T, *CONSTANTS[1:])


def component(
    name: str,
    /,
    *,
    T_K: Annotated[float, Parameter(name="--T-K")] = 298.15,
    json: JsonFlag = False,
) -> None:
    """Say what is known about a liquid, and from where.

    Parameters
    ----------
    name
        A name, an alias or a CAS number.
    T_K
        The temperature.
    """
    if not 0 < T_K < math.inf:
        raise InputError(f"--T-K {T_K:g}: give a number above 0")
    liquid = estimate(resolve(name, T_K), *_FIELDS)
    values = {field: getattr(liquid, field) for field in _FIELDS}
    if liquid.CAS is None and not any(values.values()):
        raise InputError(_unknown(name))
    sources = {field: source_of(liquid, field) for field in _FIELDS if values[field] is not None}
    if json:
        identity = {"name": liquid.name, "CAS": liquid.CAS, "T_K": T_K}
        print_json(identity | values | {"estimated": sorted(liquid.estimated), "sources": sources})
        return
    say(f"{liquid.name}, CAS {liquid.CAS or 'unknown'}, at {T_K:g} K\n")
    rows = [
        [field, "" if value is None else f"{value:.7g}", sources.get(field, "unknown")]
        for field, value in values.items()
    ]
    print_table(["property", "value", "source"], rows)
    say(f"\nYour own values go in {user_table()}")


def _unknown(name: str) -> str:
    known = [each for row in all_rows() for each in (row.name, *row.aliases)]
    nearest = difflib.get_close_matches(name.casefold(), known, 1)
    hint = f"did you mean {nearest[0]}? Else " if nearest else ""
    return f"no liquid is known as {name!r}; {hint}use its CAS number, or add it to {user_table()}"
