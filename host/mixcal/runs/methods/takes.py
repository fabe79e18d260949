"""Takes as their samples show them: what really flowed, and the spans that a fit works on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from mixcal.runs.record import Rates, Record, Setup, Take
from mixthermo.arrays import Floats, Ints
from mixthermo.calorimetry.lines import SAME_FLOW
from mixthermo.signal.spans import JUMP_S, Span, SpanKind
from mixthermo.trace import Trace

LATENCY_S = 4
"""By this many samples into a take, the board has carried out its settings."""
PLATEAUS = ("baseline", "heater", "point")
MEASURING = (*PLATEAUS, "ramp")


@dataclass(frozen=True, eq=False)
class Counted:
    """A take, with the flows that its counted pulses give."""

    take: Take
    trace: Trace
    rates_counts_s: Rates
    """On average."""
    flows_cm3_s: tuple[float, float]
    changed_s: float

    @property
    def kind(self) -> str:
        return self.take.step.kind

    @property
    def total_cm3_s(self) -> float:
        return sum(self.flows_cm3_s)

    @property
    def share_A(self) -> float:
        return self.flows_cm3_s[0] / self.total_cm3_s

    @property
    def pump(self) -> int:
        """For a pure liquid: 0 if it is A, 1 if B."""
        return int(self.share_A < 0.5)

    @property
    def current_A(self) -> float:
        return float(np.sqrt(np.nanmean(self.trace.I_A[LATENCY_S:] ** 2)))


def counted(record: Record, trace: Trace, takes: Sequence[Take]) -> list[Counted]:
    """Those of the takes in which something is known to have flowed."""
    changes = change_times(record.takes)
    found = []
    for take in takes:
        own = trace.between(take.start_s, take.end_s)
        rates = mean_rates(own, own.pulses)
        if rates and max(rates) > 0:
            A, B = (line.flow_cm3_s(r) for line, r in zip(record.setup.pumps, rates, strict=True))
            found.append(Counted(take, own, rates, (A, B), changes[take.number]))
    return found


def mean_rates(trace: Trace, counts: Ints) -> Rates | None:
    """From the pulses or the encoders of one take."""
    within = np.diff(trace.stretch[LATENCY_S:]) == 0
    if not within.any():
        return None
    lasted_s = np.diff(trace.t_s[LATENCY_S:])[within].sum()
    A, B = np.diff(counts[LATENCY_S:], axis=0)[within].sum(axis=0) / lasted_s
    return float(A), float(B)


def change_times(takes: Sequence[Take]) -> dict[int, float]:
    """By take number, when the rates or the heater last jumped."""
    times: dict[int, float] = {}
    for before, take in zip([None, *takes], takes, strict=False):
        same = before is not None and _follows_on(before, take)
        times[take.number] = times[before.number] if before and same else take.start_s
    return times


def _follows_on(before: Take, take: Take) -> bool:
    first, second = before.step, take.step
    same = (first.rates_counts_s, first.heater) == (second.rates_counts_s, second.heater)
    return same and not (take.fresh or first.ramp or second.ramp)


class Baselines:
    """One for each liquid and each flow at which it has run alone with the heater off."""

    def __init__(self, takes: Sequence[Counted]) -> None:
        self._known: list[tuple[int, float]] = []
        for each in takes:
            if each.kind == "baseline" and not self.has(each.pump, each.total_cm3_s):
                self._known.append((each.pump, each.total_cm3_s))

    def has(self, pump: int, flow_cm3_s: float) -> bool:
        return any(
            liquid == pump and abs(flow / flow_cm3_s - 1) <= SAME_FLOW
            for liquid, flow in self._known
        )

    def has_any(self, pump: int) -> bool:
        return any(liquid == pump for liquid, _ in self._known)

    def under(self, flow_cm3_s: float) -> tuple[int, int]:
        """The numbers of those nearest to this flow."""
        return self._nearest(0, flow_cm3_s), self._nearest(1, flow_cm3_s)

    def _nearest(self, pump: int, flow_cm3_s: float) -> int:
        own = {n: flow for n, (liquid, flow) in enumerate(self._known, 1) if liquid == pump}
        return min(own, key=lambda number: abs(own[number] - flow_cm3_s), default=0)


def spans_of(setup: Setup, trace: Trace, takes: Sequence[Counted]) -> list[Span]:
    baselines = Baselines(takes)
    spans = []
    for each, after in zip(takes, [*takes[1:], None], strict=True):
        span = Span(
            kind=cast(SpanKind, each.kind),
            start_s=each.take.start_s,
            end_s=each.take.end_s,
            changed_s=each.changed_s,
            baselines=baselines.under(each.total_cm3_s),
            share_A=each.share_A,
        )
        if each.kind == "ramp":
            # The last small step, to the pure liquid, shows how the heat of mixing is delayed and
            # spread. A ramp alone cannot tell that spreading from the curve's own bend.
            end_s = span.end_s + (JUMP_S if after and _ends_in(each.take, after.take) else 0)
            share_A, x1 = _along_ramp(setup, trace.between(span.start_s, end_s))
            span = replace(span, end_s=end_s, share_A=share_A, x1=x1)
        spans.append(span)
    return spans


def _ends_in(ramp: Take, take: Take) -> bool:
    follows = take.number == ramp.number + 1 and not take.fresh
    A_counts_s, B_counts_s = ramp.step.ramp[-1][1:]
    return follows and take.step.kind == "baseline" and take.step.x1 == (A_counts_s > B_counts_s)


def _along_ramp(setup: Setup, trace: Trace) -> tuple[Floats, Floats]:
    """Pump A's share of the volume, and x1, in the second before each sample."""
    rates = np.diff(trace.pulses, axis=0) / np.diff(trace.t_s)[:, None]
    rates = rates.take(np.maximum(np.arange(len(trace)) - 1, LATENCY_S), axis=0)
    A, B = (
        np.maximum(line.a_cm3_count * rate + line.b_cm3_s * (rate > 0), 1e-12)
        for line, rate in zip(setup.pumps, rates.T, strict=True)
    )
    A_mol_cm3, B_mol_cm3 = (each.rho_g_cm3 / each.M_g_mol for each in setup.fillings)
    return A / (A + B), A * A_mol_cm3 / (A * A_mol_cm3 + B * B_mol_cm3)
