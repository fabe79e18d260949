"""A whole run's fit: how far each plateau lies from its baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixcal.runs.methods.fixed import RECORD_S
from mixcal.runs.methods.takes import MEASURING, Baselines, Counted, counted, spans_of
from mixcal.runs.record import Record, Take
from mixthermo.signal.fit import CellFit, fit_cell
from mixthermo.signal.plateau import Estimate, correlated_mean
from mixthermo.signal.spans import JUMP_S


@dataclass(frozen=True)
class Level:
    """One take's plateau."""

    counted: Counted
    height_V: Estimate
    """Above the baseline, whose uncertainty it includes."""
    baseline_V: Estimate


@dataclass(frozen=True, eq=False)
class Levels:
    record: Record
    takes: Sequence[Counted]
    """In the order of the fit's spans."""
    fit: CellFit

    def of_kind(self, kind: str) -> list[Level]:
        """Those that have their baselines."""
        levels = (self._level(i) for i, each in enumerate(self.takes) if each.kind == kind)
        return [level for level in levels if level]

    def used(self, *kinds: str) -> list[Counted]:
        takes = enumerate(self.takes)
        return [each for index, each in takes if each.kind in kinds and self.fit.uses(index)]

    @cached_property
    def baselines(self) -> Baselines:
        return Baselines(self.takes)

    def baseline_V(self, flow_cm3_s: float, share_A: float) -> Estimate:
        return self.fit.baseline_V(self.baselines.under(flow_cm3_s), share_A)

    def _level(self, index: int) -> Level | None:
        each, height_V = self.takes[index], self.fit.height_V(index)
        liquids = (each.pump,) if each.kind == "heater" else (0, 1)
        if height_V is None or not all(map(self.baselines.has_any, liquids)):
            return None
        return Level(each, height_V, self.baseline_V(each.total_cm3_s, each.share_A))


class MeanLevels(Levels):
    """Plain means, as in the thesis. The fit only says how far they may be from settled."""

    def _level(self, index: int) -> Level | None:
        predicted = super()._level(index)
        if predicted is None:
            return None
        each = predicted.counted
        numbers = self.baselines.under(each.total_cm3_s)
        shares = zip(numbers, (each.share_A, 1 - each.share_A), strict=True)
        baseline_V = sum(share * self._baseline_means_V[n] for n, share in shares if share)
        mean_V = self._recorded_V(each)
        height_V = mean_V.value - baseline_V
        unsettled_V = height_V - predicted.height_V.value
        u_V = float(np.hypot(max(mean_V.u, predicted.height_V.u), unsettled_V))
        off_V = baseline_V - predicted.baseline_V.value
        baseline = Estimate(baseline_V, predicted.baseline_V.u).widened(off_V)
        return Level(each, Estimate(height_V, u_V), baseline)

    @cached_property
    def _baseline_means_V(self) -> dict[int, float]:
        """By each baseline's number, from its latest take."""
        return {
            self.baselines.under(each.total_cm3_s)[each.pump]: self._recorded_V(each).value
            for each in self.takes
            if each.kind == "baseline"
        }

    def _recorded_V(self, each: Counted) -> Estimate:
        recorded = each.trace.between(each.take.end_s - RECORD_S + 1, each.take.end_s)
        return correlated_mean(recorded.E_V - self.fit.drifted_V(recorded.t_s))


def levels_of(record: Record, kind: type[Levels] = Levels) -> Levels | None:
    """None while nothing has been measured."""
    chosen = _measuring_takes(record)
    if not chosen:
        return None
    trace = record.trace(record.takes[0].start_s, chosen[-1].end_s)
    takes = counted(record, trace, chosen)
    fit = fit_cell(trace, spans_of(record.setup, trace, takes)) if takes else None
    return kind(record, takes, fit) if fit else None


def _measuring_takes(record: Record) -> list[Take]:
    """Those that are done, and a first ramp as far as it has come."""
    # An excluded point is still shown, and harms no other; a baseline or a ramp would.
    excluded = {exclusion.take for exclusion in record.exclusions}
    takes = [
        take
        for take in record.takes
        if take.step.kind in MEASURING
        and (take.number not in excluded or take.step.kind in ("point", "ramp"))
    ]
    done = [take for take in takes if take.status == "done"]
    if any(take.step.kind == "ramp" for take in done):
        return done
    under_way = [
        take
        for take in record.takes[-1:]
        if take.step.kind == "ramp" and take.status == "running" and take.elapsed_s > 3 * JUMP_S
    ]
    return done + under_way
