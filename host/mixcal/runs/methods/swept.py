"""Points read from a sweep's curve, and the sweep's checks of itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixcal.runs.methods.adaptive import swept_x1
from mixcal.runs.methods.levels import Level, Levels
from mixcal.runs.methods.pumping import Pumping
from mixcal.runs.record import feeds
from mixthermo.arrays import Floats
from mixthermo.calorimetry import delivered_x1
from mixthermo.calorimetry.lines import SAME_FLOW
from mixthermo.signal.plateau import Estimate

DISAGREEMENT_K = 3.0
"""Standard uncertainties, beyond the plan's target, by which two results may differ."""
PROVING_PLATEAUS = 3
"""How many compositions must match before a rig's sweeps are no longer provisional."""
UNCHECKED_SHARE = 0.005
"""Of the peak: the uncertainty added to a sweep that lacks one of its checks."""
LAG_S = 45
"""The last seconds of a ramp under way have yet to show in the voltage."""


@dataclass(frozen=True)
class Sweep:
    x1: Sequence[float]
    heights_V: Sequence[Estimate]
    takes: tuple[int, ...]
    checked: bool
    """Whether it agreed both with itself and with its held plateaus."""
    matched_plateaus: int
    warnings: tuple[str, ...]

    @property
    def proves_rig(self) -> bool:
        return self.checked and self.matched_plateaus >= PROVING_PLATEAUS


def read_sweep(levels: Levels, sensitivity_W_V: float) -> Sweep | None:
    """None if no ramp has passed any of the plan's compositions."""
    x1 = _passed_x1(levels)
    if not x1:
        return None
    checks = _Checks(levels, np.array(x1), sensitivity_W_V)
    doubts = [doubt for doubt in (checks.up_against_down(), checks.against_held()) if doubt]
    extra_J_mol = np.sqrt(sum((doubt.u_J_mol**2 for doubt in doubts), np.zeros(len(x1))))
    extra_V = extra_J_mol / checks.J_mol_V(np.array(x1))
    return Sweep(
        x1=x1,
        heights_V=[V.widened(extra) for V, extra in zip(checks.curve_V, extra_V, strict=True)],
        takes=tuple(each.take.number for each in levels.used("ramp")),
        checked=not doubts,
        matched_plateaus=len({level.counted.take.step.x1 for level in checks.held}),
        warnings=tuple(
            f"{cause}, so its uncertainties are widened by up to {np.max(u_J_mol):.2g} J/mol"
            for cause, u_J_mol in doubts
        ),
    )


def _passed_x1(levels: Levels) -> list[float]:
    setup, ramps = levels.record.setup, levels.used("ramp")
    wanted = swept_x1(setup.plan, Pumping(setup)) if ramps else []
    if not ramps or ramps[0].take.status == "done":
        return wanted
    take = ramps[0].take
    rates = (take.step.rates_at(0), take.step.rates_at(take.elapsed_s - LAG_S))
    lowest, highest = sorted(delivered_x1(*pair, *feeds(setup)) for pair in rates)
    return [x1 for x1 in wanted if lowest < x1 < highest]


class _Doubt(NamedTuple):
    cause: str
    u_J_mol: float | Floats
    """For all points, or for each."""


class _Checks:
    def __init__(self, levels: Levels, x1: Floats, sensitivity_W_V: float) -> None:
        self._levels, self._x1, self._sensitivity_W_V = levels, x1, sensitivity_W_V
        self._plan = levels.record.setup.plan
        self._feeds = feeds(levels.record.setup)
        self.curve_V = levels.fit.curve_V(x1)
        self._peak_J_mol = float(abs([V.value for V in self.curve_V] * self.J_mol_V(x1)).max())
        self.held = [level for level in levels.of_kind("point") if self._is_check(level)]

    def J_mol_V(self, x1: Floats) -> Floats:
        A, B = self._feeds
        V_cm3_mol = x1 * A.V_cm3_mol + (1 - x1) * B.V_cm3_mol
        return self._sensitivity_W_V * V_cm3_mol / self._plan.total_flow_cm3_s

    def up_against_down(self) -> _Doubt | None:
        if len({each.take.step.key for each in self._levels.used("ramp")}) < 2:
            return _Doubt("the sweep has gone only one way", UNCHECKED_SHARE * self._peak_J_mol)
        halves_V = self._levels.fit.rising_excess_V(self._x1)
        apart_V = [Estimate(2 * V.value, 2 * V.u) for V in halves_V]
        worst = self._worst(self._x1, apart_V)
        if worst is None:
            return None
        x1, size_J_mol = worst
        text = f"the sweep up and the sweep down differ by {size_J_mol:.2g} J/mol at x1 = {x1:.2f}"
        # The whole difference counts, since the fit hides part of it in the drift and the tail.
        # Where the two ways happen to cross, the curve is no better than on either side.
        apart_J_mol = np.pad(abs([V.value for V in apart_V] * self.J_mol_V(self._x1)), 1)
        return _Doubt(text, np.max([apart_J_mol[:-2], apart_J_mol[1:-1], apart_J_mol[2:]], axis=0))

    def against_held(self) -> _Doubt | None:
        if not self.held:
            return _Doubt("no held plateau checks the sweep", UNCHECKED_SHARE * self._peak_J_mol)
        x1 = np.array([self._x1_of(level) for level in self.held])
        differences_V = [
            Estimate(swept.value - level.height_V.value, swept.u).widened(level.height_V.u)
            for swept, level in zip(self._levels.fit.curve_V(x1), self.held, strict=True)
        ]
        worst = self._worst(x1, differences_V)
        if worst is None:
            return None
        at_x1, size_J_mol = worst
        text = f"the sweep misses the held plateau at x1 = {at_x1:.2f} by {size_J_mol:.2g} J/mol"
        return _Doubt(text, size_J_mol)

    def _worst(self, x1: Floats, differences_V: Sequence[Estimate]) -> tuple[float, float] | None:
        """Where the largest of the differences that are beyond chance lies, and its size."""
        size_J_mol, u_J_mol = abs(
            np.array([(V.value, V.u) for V in differences_V]).T
        ) * self.J_mol_V(x1)
        allowed_J_mol = DISAGREEMENT_K * u_J_mol + self._plan.target_J_mol(self._peak_J_mol)
        beyond_J_mol = np.where(size_J_mol > allowed_J_mol, size_J_mol, 0)
        worst = beyond_J_mol.argmax()
        return (float(x1[worst]), float(size_J_mol[worst])) if beyond_J_mol.any() else None

    def _is_check(self, level: Level) -> bool:
        each, record = level.counted, self._levels.record
        excluded = any(exclusion.take == each.take.number for exclusion in record.exclusions)
        return not (excluded or is_own_point(self._levels, level))

    def _x1_of(self, level: Level) -> float:
        return delivered_x1(*level.counted.rates_counts_s, *self._feeds)


def is_own_point(levels: Levels, level: Level) -> bool:
    """Whether a held plateau is a result in itself: at a lower flow, or beyond the ramps."""
    setup, each = levels.record.setup, level.counted
    if each.total_cm3_s < setup.plan.total_flow_cm3_s * (1 - SAME_FLOW):
        return True
    return not Pumping(setup).sweeps_past(each.take.step.x1 or 0)
