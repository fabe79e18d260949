"""A run's points, as the console lists and plots them."""

from collections.abc import Sequence
from pathlib import Path

from mixcal.console.drawing import ALL_X1, CHOSEN, LEFT_OUT, POINTS, Drawing, Series
from mixcal.console.signal import Signal
from mixcal.console.wording import bullets
from mixcal.runs.record import Event
from mixcal.runs.runfile import open_record
from mixcal.text import duration
from mixthermo.calorimetry import Point, Reduction

_SLOWER = 0.75
_ORIGINS = {"measured": "", "sweep": "◇ sweep", "sweep-provisional": "◇ provisional"}


def all_points(reduction: Reduction) -> list[Point]:
    """The excluded ones too, in an order that excluding does not change."""
    return sorted(
        (*reduction.points, *reduction.excluded), key=lambda point: (point.x1, point.plateau.takes)
    )


def rows(points: Sequence[Point]) -> list[tuple[str, ...]]:
    full_flow = max((point.total_flow_cm3_s for point in points), default=0)
    return [
        (f"{p.x1:.4f}", f"{p.HE_J_mol:.2f}", f"{p.u_HE_J_mol:.2f}", _remark(p, full_flow))
        for p in points
    ]


def drawing(points: Sequence[Point], chosen: Point | None = None, *under: Series) -> Drawing:
    if not points:
        return Drawing("H^E: no point yet", (), ALL_X1)
    swept = any(point.plateau.origin != "measured" for point in points)
    caption = "H^E, J/mol; ◇ from a sweep" if swept else "H^E, J/mol against x1"
    # Later points cover earlier ones, and the pure liquids keep zero in sight.
    in_order = sorted(points, key=lambda p: (p is chosen, p.plateau.origin == "measured"))
    pure = Series(ALL_X1, [0, 0], "·", POINTS)
    return Drawing(caption, [*under, pure, *(_marked(p, p is chosen) for p in in_order)], ALL_X1)


def signal_behind(path: Path, point: Point | None) -> Signal:
    """Without a point, the whole run's."""
    with open_record(path) as record:
        if point is None:
            return Signal.of_trace(record.trace())
        takes = [take for take in record.takes if take.number in point.plateau.takes]
        start_s, end_s = min(t.start_s for t in takes), max(t.end_s for t in takes)
        return Signal.of_trace(record.trace(start_s, end_s))


def signal_caption(point: Point | None) -> str:
    if point is None:
        return "Whole run"
    return "Trace and plateau" if point.plateau.origin == "measured" else "The sweep"


def plateau_V(point: Point | None) -> float | None:
    """The level that the point was worked out from. `auto` predicts it, and need not reach it."""
    return point.plateau.E_V if point and point.plateau.origin == "measured" else None


def log(events: Sequence[Event], reduction: Reduction) -> str:
    parts = {
        "Warnings": reduction.warnings,
        "Excluded": [f"x1 = {p.x1:.4f}: {p.plateau.excluded}" for p in reduction.excluded],
        "Notes and events": [f"{duration(e.t_s)}, {e.kind}: {e.text}" for e in events],
        "Assumed": reduction.assumed,
    }
    return "\n\n".join(f"{heading}\n{bullets(lines)}" for heading, lines in parts.items() if lines)


def _remark(point: Point, full_flow_cm3_s: float) -> str:
    remarks = [
        point.plateau.excluded and f"excluded: {point.plateau.excluded}",
        _ORIGINS[point.plateau.origin],
        "half flow" * (point.total_flow_cm3_s < _SLOWER * full_flow_cm3_s),
    ]
    return "; ".join(filter(None, remarks))


def _marked(point: Point, chosen: bool) -> Series:
    marker = "×" if point.plateau.excluded else "●" if point.plateau.origin == "measured" else "◇"
    style = CHOSEN if chosen else LEFT_OUT if point.plateau.excluded else POINTS
    return Series([point.x1], [point.HE_J_mol], marker, style)
