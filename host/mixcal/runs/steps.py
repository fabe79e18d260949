"""What a method asks of the rig, and what came of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

Rates = tuple[float, float]
"""Counts a second of pumps A and B."""

Kind = Literal["prime", "baseline", "heater", "point", "ramp", "purge"]


@dataclass(frozen=True, kw_only=True)
class Step:
    """Hold the pumps and the heater so, until the method's verdict ends it."""

    key: str
    """Unique within a plan, and the same whenever the step is taken again."""
    kind: Kind
    label: str
    rates_counts_s: Rates
    heater: bool = False
    x1: float | None = None
    expected_s: float
    """For previews, time left and refills."""
    ramp: tuple[tuple[float, float, float], ...] = ()
    """Rows of (time into the step in s, rate of A, rate of B), interpolated each second."""
    alone: Literal["A", "B"] | None = None
    """The pump that runs alone for a heater calibration, while the other inlet is blocked."""

    def rates_at(self, elapsed_s: float) -> Rates:
        if not self.ramp:
            return self.rates_counts_s
        t_s, a, b = zip(*self.ramp, strict=True)
        return float(np.interp(elapsed_s, t_s, a)), float(np.interp(elapsed_s, t_s, b))

    def mean_rates(self) -> Rates:
        if not self.ramp:
            return self.rates_counts_s
        table = np.array(self.ramp)
        a, b = np.trapezoid(table[:, 1:], table[:, 0], axis=0) / np.ptp(table[:, 0])
        return float(a), float(b)


@dataclass(frozen=True, kw_only=True)
class Take:
    """One attempt at a step. A step that is spoilt, interrupted or repeated has several."""

    number: int
    """From 1, in the order taken."""
    step: Step
    start_s: float
    """The time of the last sample before the rates and the heater were set."""
    end_s: float
    """The time of its last sample so far."""
    status: Literal["running", "done", "spoilt", "interrupted", "skipped"] = "running"
    fresh: bool = False
    """The pumps stood still before it, so it does not follow on from the take before."""
    reason: str = ""
    notes: Mapping[str, Any] = field(default_factory=dict)
    """What the method's verdict wanted kept, as JSON."""

    @property
    def elapsed_s(self) -> float:
        return self.end_s - self.start_s


@dataclass(frozen=True)
class Verdict:
    """A method's judgement of the running take."""

    status: Literal["running", "done", "spoilt"]
    reason: str = ""
    """For the operator: "settling", "bubbles", "u = 0.4 J/mol, aiming at 0.1"."""
    left_s: float = 0.0
    """An estimate of the time that this take still needs."""
    again_s: float = 5.0
    """The time until the next judgement is worth making."""
    notes: Mapping[str, Any] = field(default_factory=dict)
