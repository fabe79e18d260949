"""What repeated points tell: the repeatability at one flow, and poor mixing between two."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from mixthermo.calorimetry.budget import Source, Uncertain, uncertain
from mixthermo.calorimetry.equations import Evaluated
from mixthermo.calorimetry.lines import SAME_FLOW
from mixthermo.calorimetry.results import FlowCheck

_REPEAT_X1 = 2e-4
_PAIR_X1 = 5e-3
"""Two flows' points this close are compared, after sliding one along the curve."""
_SLOPE_X1 = 0.02
"""The least span over which a slope is taken."""
_CHANCE = 0.05


def repeatability(points: Sequence[Evaluated]) -> tuple[float, int]:
    """The pooled scatter of repeats beyond their plateaus' noise, in J/mol, and its dof.

    It is 0 where that noise explains the scatter, since it would otherwise be counted twice.
    """
    squares = expected = 0.0
    dof = 0
    for group in _repeats(points):
        values = [point.HE_J_mol.x for point in group]
        noise = [_own_variance(point) for point in group]
        squares += float(np.var(values)) * len(group)
        expected += float(np.mean(noise)) * (len(group) - 1)
        dof += len(group) - 1
    if not dof or squares <= expected * scipy.special.chdtri(dof, _CHANCE) / dof:
        return 0.0, dof
    return math.sqrt((squares - expected) / dof), dof


def with_repeatability(point: Evaluated, s_J_mol: float, dof: int) -> Evaluated:
    error = uncertain(0, s_J_mol, dof)
    sources = (*point.sources, Source("repeatability", (error,), common=False))
    return replace(point, HE_J_mol=point.HE_J_mol + error, sources=sources)


def flow_checks(points: Sequence[Evaluated]) -> list[FlowCheck]:
    """Compare each point at a lower total flow with the same mixture at the highest."""
    highest = max((point.total_flow_cm3_s for point in points), default=0.0)
    fast = [point for point in points if point.total_flow_cm3_s >= highest * (1 - SAME_FLOW)]
    checks = []
    for slow in points:
        twins = [point for point in fast if abs(point.x1.x - slow.x1.x) <= _PAIR_X1]
        if twins and slow.total_flow_cm3_s < highest * (1 - SAME_FLOW):
            x1: Uncertain = sum(twin.x1 for twin in twins) / len(twins)
            HE_J_mol: Uncertain = sum(twin.HE_J_mol for twin in twins) / len(twins)
            # A pump's offset weighs more at a lower flow, so the two compositions may differ.
            slid = slow.HE_J_mol + _slope_J_mol(fast, x1.x) * (x1 - slow.x1)
            checks.append(FlowCheck(x1.x, HE_J_mol.x, slid.x, (slid - HE_J_mol).u))
    return checks


def _repeats(points: Sequence[Evaluated]) -> list[list[Evaluated]]:
    groups: list[list[Evaluated]] = []
    for point in points:
        if point.plateau.origin != "measured":
            continue
        group = next((group for group in groups if _is_repeat(group[0], point)), None)
        if group is None:
            groups.append([point])
        else:
            group.append(point)
    return groups


def _is_repeat(first: Evaluated, second: Evaluated) -> bool:
    same_flow = math.isclose(first.total_flow_cm3_s, second.total_flow_cm3_s, rel_tol=SAME_FLOW)
    return same_flow and abs(first.x1.x - second.x1.x) <= _REPEAT_X1


def _own_variance(point: Evaluated) -> float:
    return sum(each.share_of(point.HE_J_mol) ** 2 for each in point.sources if not each.common)


def _slope_J_mol(points: Sequence[Evaluated], x1: float) -> float:
    curve = [(0.0, 0.0), *sorted((point.x1.x, point.HE_J_mol.x) for point in points), (1.0, 0.0)]
    x, HE_J_mol = np.transpose(curve)
    low, high = max(x1 - _SLOPE_X1, 0), min(x1 + _SLOPE_X1, 1)
    return float(np.diff(np.interp([low, high], x, HE_J_mol))[0]) / (high - low)
