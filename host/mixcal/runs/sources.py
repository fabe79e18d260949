"""Datasets from any file: those that hold some, and runs and readings, which yield one."""

from pathlib import Path

from mixcal.formats.files import SQLITE_MAGIC
from mixcal.formats.options import ReadOptions, select
from mixcal.formats.read import Contents, read_datasets
from mixthermo.calorimetry.results import POOR_MIXING
from mixthermo.errors import placed


def is_measurement(path: Path) -> bool:
    """Whether this is a run file or a readings file."""
    return path.suffix.lower() in (".toml", ".db") or starts_with(path, SQLITE_MAGIC)


def starts_with(path: Path, signature: bytes) -> bool:
    try:
        # A pipe is left unopened, for what is taken from it cannot be read again.
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(signature)) == signature
    except OSError:
        pass  # The reader will say why.
    return False


def read_source(path: Path, options: ReadOptions) -> Contents:
    if not is_measurement(path):
        datasets, skipped = read_datasets(path, options)
        if any(POOR_MIXING in data.source for data in datasets):
            skipped = [*skipped, f"{path}: it shows poor mixing, so its values depend on the flow"]
        return Contents(datasets, skipped)
    from mixcal.runs.reduction import reduce_file

    reduction = reduce_file(path)
    with placed(path):
        dataset = reduction.dataset()
    return Contents(select([dataset], options, str(path)), list(reduction.warnings))
