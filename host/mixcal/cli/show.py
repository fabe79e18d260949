"""`mixcal show`."""

from pathlib import Path
from typing import Any

import numpy as np

from mixcal.cli.inputs import AS_WRITTEN, Reading, load_contents
from mixcal.cli.output import JsonFlag, print_json, print_table, say, warn
from mixcal.formats.files import decode_text, read_bytes
from mixcal.formats.logs import SIGNATURE, parse_lvm
from mixcal.formats.write import table_columns
from mixcal.runs.sources import starts_with
from mixthermo.arrays import Floats
from mixthermo.dataset import Dataset


def show(file: Path, /, *, reading: Reading = AS_WRITTEN, json: JsonFlag = False) -> None:
    """List the datasets in a file; for a single dataset, its points too.

    Parameters
    ----------
    file
        A table, a workbook, ThermoML, a run file, a readings file or a LabVIEW log.
    """
    if starts_with(file, SIGNATURE.encode()):
        _show_log(file, json)
        return
    datasets, skipped = load_contents(file, reading)
    warn(skipped)
    if json:
        print_json({"datasets": list(map(_described, datasets)), "skipped": skipped})
    elif not datasets:
        say("No datasets that mixcal can use.")
    else:
        headers = ["dataset", "components", "property", "points", "T_K", "p_kPa"]
        numbered = enumerate(datasets, reading.dataset or 1)
        print_table(headers, [_summary(number, dataset) for number, dataset in numbered])
        if len(datasets) == 1:
            _print_points(datasets[0])


def _show_log(file: Path, json: bool) -> None:
    channels: list[dict[str, Any]] = []
    for channel in parse_lvm(decode_text(read_bytes(file), str(file)), str(file)):
        values = channel.values[~np.isnan(channel.values)]
        mean = float((values / len(values)).sum()) if len(values) else None
        channels.append(
            {"name": channel.name, "unit": channel.unit, "samples": len(values), "mean": mean}
        )
    if json:
        print_json({"datasets": [], "skipped": [], "channels": channels})
        return
    rows = (
        [
            str(n),
            c["name"],
            c["unit"],
            str(c["samples"]),
            f"{c['mean']:.7g}" if c["samples"] else "",
        ]
        for n, c in enumerate(channels, 1)
    )
    print_table(["channel", "name", "unit", "samples", "mean"], rows)


def _summary(number: int, dataset: Dataset) -> list[str]:
    swept = int(dataset.from_sweep().sum())
    points = f"{len(dataset)}" + (f" ({swept} from a sweep)" if swept else "")
    states = map(_span, (dataset.T_K, dataset.p_kPa))
    return [str(number), dataset.title(), dataset.property, points, *states]


def _span(values: Floats | None) -> str:
    if values is None:
        return ""
    return " to ".join(dict.fromkeys(f"{end:g}" for end in (values.min(), values.max())))


def _print_points(dataset: Dataset) -> None:
    say()
    if dataset.source:
        say(f"Source: {dataset.source}")
    if dataset.two_phase_x1:
        say("Two phases for x1 from {:g} to {:g}".format(*dataset.two_phase_x1))
    columns = table_columns(dataset)
    print_table(list(columns), zip(*map(_aligned, columns.values()), strict=True))


def _aligned(values: list[Any]) -> list[str]:
    """As few decimals as lose nothing, up to six digits of the largest value."""
    if isinstance(values[0], str):
        return values
    largest = max(map(abs, values)) or 1
    most = min(max(5 - int(np.floor(np.log10(largest))), 0), 12)
    decimals = next((n for n in range(most) if all(round(v, n) == v for v in values)), most)
    return [f"{value:.{decimals}f}" for value in values]


def _described(dataset: Dataset) -> dict[str, Any]:
    names = ("x", "T_K", "p_kPa", "value", "u_value", "u_x1", "HE_23_J_mol", "origin")
    columns = {n: values.tolist() for n in names if (values := getattr(dataset, n)) is not None}
    rows = zip(*columns.values(), strict=True)
    return {
        "components": [component.name for component in dataset.components],
        "property": dataset.property,
        "source": dataset.source,
        "two_phase_x1": dataset.two_phase_x1,
        "points": [dict(zip(columns, row, strict=True)) for row in rows],
    }
