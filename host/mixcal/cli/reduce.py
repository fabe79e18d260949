"""`mixcal reduce`."""

from pathlib import Path

from mixcal.cli.output import JsonFlag, print_json, tell, warn
from mixcal.cli.reduced import budget_json, print_budget, print_reduction, reduction_json
from mixcal.cli.saving import Overwrite
from mixcal.formats.write import check_dataset_output, write_datasets
from mixcal.runs.reduction import reduce_file
from mixthermo.calorimetry import Point, Reduction
from mixthermo.errors import InputError


def reduce(
    file: Path,
    /,
    *,
    out: Path | None = None,
    budget: tuple[float, ...] = (),
    overwrite: Overwrite = False,
    json: JsonFlag = False,
) -> None:
    """Turn a run or readings into x1 and H^E, with standard uncertainties.

    Parameters
    ----------
    file
        A run file, finished or not, or a readings file (TOML).
    out
        Write the points to this file: .csv, .xlsx, or .xml for ThermoML.
    budget
        Itemise the uncertainty of the point nearest this x1. May be given more than once.
    """
    if out:
        check_dataset_output(out, overwrite=overwrite)
    reduction = reduce_file(file)
    if (out or budget) and not reduction.points:
        raise InputError(f"{file}: it holds no mixture point")
    itemised = [_nearest(reduction, x1) for x1 in budget]
    warn(reduction.warnings)
    if out:
        warn(write_datasets(out, [reduction.dataset()], overwrite=overwrite))
        tell(f"Wrote {out}")
    if json:
        print_json({**reduction_json(reduction), "budgets": list(map(budget_json, itemised))})
        return
    print_reduction(reduction)
    for point in itemised:
        print_budget(point)


def _nearest(reduction: Reduction, x1: float) -> Point:
    if not 0 <= x1 <= 1:
        raise InputError(f"--budget {x1:g}: a mole fraction lies between 0 and 1")
    return min(reduction.points, key=lambda point: abs(point.x1 - x1))
