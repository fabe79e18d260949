"""`mixcal volumes`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from mixcal.cli.inputs import AS_WRITTEN, Reading
from mixcal.cli.output import print_json
from mixcal.cli.volume_inputs import PureFile, load_mixture, load_pure, reduced
from mixcal.cli.volume_outputs import PRINTED, Outputs, present
from mixcal.formats.write import csv_text
from mixcal.report.volumetric.listing import Listing, rows_from
from mixcal.report.volumetric.tables import volume_rows
from mixthermo.errors import InputError


def volumes(
    data: Path,
    /,
    *,
    pure: PureFile = None,
    u_rho_g_cm3: Annotated[float | None, Parameter(name="--u-rho-g-cm3")] = None,
    u_x1: Annotated[float | None, Parameter(name="--u-x1")] = None,
    outputs: Outputs = PRINTED,
    reading: Reading = AS_WRITTEN,
) -> None:
    """Turn densities into V^E.

    Parameters
    ----------
    data
        Densities of a binary or ternary, at mole fractions, mass fractions or weighed masses.
    u_rho_g_cm3
        The standard uncertainty of every density, in place of the file's.
    u_x1
        The standard uncertainty of x1 (and of a ternary's x2), in place of the file's.
    """
    for flag, value in (("--u-rho-g-cm3", u_rho_g_cm3), ("--u-x1", u_x1)):
        if value is not None and not 0 <= value <= 0.1:
            raise InputError(f"{flag} {value:g}: give a number from 0 to 0.1")
    outputs.check()
    given: dict[str, Any] = {
        k: v for k, v in {"u_value": u_rho_g_cm3, "u_x1": u_x1}.items() if v is not None
    }
    table = load_pure(pure)
    held, own = load_mixture(data, reading, table, "rho_g_cm3")
    densities = replace(held["rho_g_cm3"], **given)
    result = reduced(data, densities, [*own, *table])
    rows = volume_rows(result, densities)
    outputs.write(lambda: csv_text([result]))
    liquids = [
        row
        for c in result.components
        for row in rows_from(name=c.name, CAS=c.CAS, M_g_mol=c.M_g_mol)
    ]
    if not outputs.json:
        tables = [Listing("", "Components", liquids), Listing("", "Excess volumes", rows)]
        present(tables, [], json=False)
        return
    points = [
        {"x": x, **{key: row[key] for key in row if key not in ("system", "x1", "x2")}}
        for x, row in zip(result.x.tolist(), rows, strict=True)
    ]
    names, masses = ([liquid[key] for liquid in liquids] for key in ("name", "M_g_mol"))
    print_json({"components": names, "M_g_mol": masses, "points": points})
