"""The time and the liquid that a run has used."""

from dataclasses import dataclass

import numpy as np

from mixcal.runs.record import Record


@dataclass(frozen=True)
class Costs:
    rig_time_s: float
    """All the time sampled, refills aside."""
    refill_time_s: float
    liquid_cm3: float


def costs(record: Record) -> Costs:
    trace = record.trace()
    unbroken = np.diff(trace.stretch) == 0
    sampled_s = float(np.diff(trace.t_s)[unbroken].sum())
    refill_s = sum(event.lasted_s for event in record.events if event.kind == "refill")
    forward = np.diff(trace.pulses, axis=0)[unbroken].clip(0).sum(axis=0)
    liquid_cm3 = float(forward @ [line.a_cm3_count for line in record.setup.pumps])
    return Costs(max(sampled_s - refill_s, 0.0), float(refill_s), liquid_cm3)
