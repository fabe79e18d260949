"""The commands that look into files and copy them: show, convert, component and examples."""

import math
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from mixcal.cli.inputs import AS_WRITTEN, Reading, load
from mixcal.cli.output import JsonFlag, Overwrite, print_json, print_result, print_table, say, warn
from mixcal.components import estimate
from mixcal.components.lookup import checked, known_liquid, source_of
from mixcal.components.table import AT_T, CONSTANTS, table_notices, user_table
from mixcal.examples import FOLDER
from mixcal.formats.files import decode_text, read_bytes, starts_with, write_whole
from mixcal.formats.logs import SIGNATURE, parse_lvm
from mixcal.formats.write import check_dataset_output, write_datasets
from mixcal.report.tables.sources import (
    channels_table,
    contents_table,
    liquid_table,
    points_as_read,
    sets_table,
    understood_table,
)
from mixthermo.component import Component
from mixthermo.dataset import Dataset
from mixthermo.errors import InputError
from mixthermo.notices import merged
from mixthermo.properties import PROPERTIES

_FIELDS = (CONSTANTS[0], *AT_T, *CONSTANTS[1:])


def show(file: Path, /, *, reading: Reading = AS_WRITTEN, json: JsonFlag = False) -> None:
    """List the datasets in a file; for a single dataset, its points; and how a table was read.

    Parameters
    ----------
    file
        A table, a workbook, ThermoML, a run file, a readings file, saved fits or a LabVIEW log.
    """
    if starts_with(file, SIGNATURE.encode()):
        channels = parse_lvm(decode_text(read_bytes(file), str(file)), str(file))
        print_result([channels_table(channels)], (), json=json, datasets=[], skipped=[])
        return
    contents = load(file, reading)
    datasets, curves = contents.datasets, [curve.title() for curve in contents.curves]
    if json:
        told = {"skipped": contents.warnings, "warnings": contents.warnings}
        found = {"datasets": list(map(_described, datasets)), "curves": curves}
        found["vle"] = sets_table(contents.vle).json_rows()
        understood = [entry._asdict() for entry in contents.understood]
        print_json(found | told | {"understood": understood}, contents.notices)
        return
    if curves:
        say(f"Coefficients of {len(curves)} V^E curves: {'; '.join(dict.fromkeys(curves))}")
    elif not datasets and not contents.vle:
        say("No datasets that mixcal can use.")
    elif datasets:
        print_table(contents_table(datasets, reading.dataset or 1))
        if len(datasets) == 1:
            say()
            print_table(points_as_read(datasets[0]))
    if contents.vle:
        say("\n" * bool(datasets) + "VLE, for mixcal fit --vle")
        print_table(sets_table(contents.vle))
    if contents.understood:
        say()
        print_table(understood_table(contents.understood))


def _described(dataset: Dataset) -> dict[str, Any]:
    names = ("x", "T_K", "p_kPa", "value", "u_value", "u_x1", "HE_23_J_mol", "origin")
    columns = {n: values.tolist() for n in names if (values := getattr(dataset, n)) is not None}
    rows = zip(*columns.values(), strict=True)
    return {
        "components": [component.name for component in dataset.components],
        "property": dataset.property,
        "source": dataset.source,
        "two_phase_x1": dataset.two_phase_x1,
        "notices": dataset.notices,
        "points": [dict(zip(columns, row, strict=True)) for row in rows],
    }


def convert(
    *files: Path,
    out: Path,
    reading: Reading = AS_WRITTEN,
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Write the datasets of one or more files as CSV, xlsx or ThermoML.

    Parameters
    ----------
    files
        Tables, workbooks, ThermoML, run files or readings files.
    out
        The file to write. Its ending picks the format: .csv, .xlsx or .xml.
    """
    if not files:
        raise InputError("name at least one file to convert")
    check_dataset_output(out, overwrite=overwrite)
    read = [load(file, reading, *PROPERTIES) for file in files]
    datasets = [dataset for contents in read for dataset in contents.points()]
    lost = write_datasets(out, datasets, overwrite=overwrite)
    warn(lost)
    points = sum(map(len, datasets))
    if json:
        print_json(
            {"file": out, "datasets": len(datasets), "points": points},
            merged(*(contents.notices for contents in read), lost),
        )
    else:
        say(f"Wrote {points} points in {len(datasets)} dataset{'s' * (len(datasets) > 1)} to {out}")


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
    liquid = estimate(known_liquid(name, T_K), *_FIELDS)
    values = {field: getattr(liquid, field) for field in _FIELDS}
    sources = {field: source_of(liquid, field) for field in _FIELDS if values[field] is not None}
    notices = [*table_notices(), *checked(Component(name), everywhere=True)[1]]
    warn(notices)
    if json:
        identity = {"name": liquid.name, "CAS": liquid.CAS, "T_K": T_K}
        found = {"estimated": sorted(liquid.estimated), "sources": sources}
        print_json(identity | values | found, notices)
        return
    print_table(liquid_table(liquid, _FIELDS, sources))
    say(f"\nYour own values go in {user_table()}")


def examples(folder: Path, /, *, json: JsonFlag = False) -> None:
    """Copy the example data, plans and rig files.

    Parameters
    ----------
    folder
        Where to put them. No file there is overwritten.
    """
    copies = {
        folder / path.relative_to(FOLDER): path
        for path in sorted(FOLDER.rglob("*"))
        if path.is_file() and path.suffix not in (".py", ".pyc")
    }
    if folder.is_file():
        raise InputError(f"{folder}: this is a file; name a folder")
    for target in copies:
        if target.exists():
            raise InputError(f"{target}: the file exists; choose another folder")
    for target, path in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        write_whole(target, path.read_bytes())
    if json:
        print_json({"files": list(copies)})
    else:
        say(f"Copied {len(copies)} files to {folder}")
