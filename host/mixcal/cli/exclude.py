"""`mixcal exclude`."""

from collections.abc import Sequence
from pathlib import Path

from mixcal.cli.output import JsonFlag, print_json, say
from mixcal.cli.reduced import point_json
from mixcal.runs.reduction import exclude_point, include_point, reduce_run
from mixthermo.calorimetry import Point
from mixthermo.errors import InputError

_NEAR_X1 = 0.002


def exclude(
    run_file: Path,
    x1: float,
    /,
    *,
    reason: str = "",
    take: int | None = None,
    undo: bool = False,
    json: JsonFlag = False,
) -> None:
    """Leave a point of a run out of its results. Its samples stay in the file.

    Parameters
    ----------
    run_file
        The run file.
    x1
        The point's composition.
    reason
        Why. It is kept in the run file and shown in reports.
    take
        Which of several points at this composition.
    undo
        Take an excluded point back.
    """
    reduction = reduce_run(run_file)
    if undo:
        point = _chosen(reduction.excluded, x1, take, f"{run_file}: no excluded point")
        include_point(run_file, point)
    else:
        point = _chosen(reduction.points, x1, take, f"{run_file}: no point")
        exclude_point(run_file, point, reason)
    if json:
        print_json({**point_json(point), "excluded": not undo})
    else:
        say(f"{'Took back' if undo else 'Excluded'} x1 = {point.x1:.4f}, {_value(point)}")


def _chosen(points: Sequence[Point], x1: float, take: int | None, absent: str) -> Point:
    near = [point for point in points if abs(point.x1 - x1) <= _NEAR_X1]
    near = [point for point in near if take is None or point.plateau.takes[0] == take]
    if not near:
        raise InputError(f"{absent} at x1 = {x1:g}" + (f" in take {take}" if take else ""))
    if len({point.plateau.takes for point in near}) > 1:
        choices = " or ".join(f"--take {p.plateau.takes[0]} ({_value(p)})" for p in near)
        raise InputError(f"x1 = {x1:g} was measured {len(near)} times; choose with {choices}")
    return min(near, key=lambda point: abs(point.x1 - x1))


def _value(point: Point) -> str:
    return f"{point.HE_J_mol:.2f} J/mol"
