"""What a run has learnt of its cell so far, and how long its steps should therefore last."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixcal.runs.plan import Plan
from mixcal.runs.record import Record
from mixthermo.signal.heat_balance import Noise
from mixthermo.signal.response import Response
from mixthermo.signal.spans import JUMP_S, SHORTEST_S

USUAL_MAIN_S = 65.0
"""The main time constant that previews assume, after the settling times of Ulaganathan 2014."""
QUICKEST_MAIN_S = 60.0
"""A quicker cell is paced as if it had this one, since its tail and dead time are no shorter."""


@dataclass(frozen=True)
class Timing:
    """Turns multiples of the main time constant into seconds."""

    plan: Plan
    main_s: float = USUAL_MAIN_S

    def hold_s(self, lags: float) -> float:
        """A plateau that is watched for so many time constants."""
        return JUMP_S + max(self.lags_s(lags), 2.0 * SHORTEST_S)

    def lags_s(self, lags: float) -> float:
        return float(round(lags * self._unit_s))

    def rescaled_s(self, hold_s: float, earlier: "Timing") -> float:
        """A hold that was planned at an earlier timing."""
        return self.hold_s((hold_s - JUMP_S) / earlier._unit_s)

    @property
    def _unit_s(self) -> float:
        return self.plan.time_scale * max(self.main_s, QUICKEST_MAIN_S)


@dataclass(frozen=True)
class Learnt:
    """Kept in a take's notes, so that judging a later step needs only that step's samples."""

    response: Response
    noise: Noise
    sensitivity_W_V: float | None

    def timing(self, plan: Plan) -> Timing:
        return Timing(plan, self.response.lags.main_s)

    def as_notes(self) -> Mapping[str, Any]:
        cell = {
            "mean": self.response.mean.tolist(),
            "covariance": self.response.covariance.tolist(),
            "noise": list(self.noise),
            "sensitivity_W_V": self.sensitivity_W_V,
        }
        return {"cell": cell}


def learnt_so_far(record: Record) -> Learnt | None:
    cell = next((t.notes["cell"] for t in reversed(record.takes) if "cell" in t.notes), None)
    if cell is None:
        return None
    response = Response(np.array(cell["mean"]), np.array(cell["covariance"]))
    return Learnt(response, Noise(*cell["noise"]), cell["sensitivity_W_V"])


def timing_of(record: Record) -> Timing:
    plan, learnt = record.setup.plan, learnt_so_far(record)
    return learnt.timing(plan) if learnt else Timing(plan)
