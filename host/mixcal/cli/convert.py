"""`mixcal convert`."""

from pathlib import Path

from mixcal.cli.inputs import AS_WRITTEN, Reading, load_datasets
from mixcal.cli.output import JsonFlag, print_json, say, warn
from mixcal.cli.saving import Overwrite
from mixcal.formats.write import check_dataset_output, write_datasets
from mixthermo.errors import InputError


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
    datasets = [dataset for file in files for dataset in load_datasets(file, reading)]
    warn(write_datasets(out, datasets, overwrite=overwrite))
    points = sum(map(len, datasets))
    if json:
        print_json({"file": out, "datasets": len(datasets), "points": points})
    else:
        say(f"Wrote {points} points in {len(datasets)} dataset{'s' * (len(datasets) > 1)} to {out}")
