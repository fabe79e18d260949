"""What a run has learnt of its cell so far, and how long its steps should therefore last."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixcal.runs.record import Record
from mixthermo.signal.fit import CellFit
from mixthermo.signal.heat_balance import Noise
from mixthermo.signal.response import Response
from mixthermo.signal.spans import JUMP_S

USUAL_MAIN_S = 65.0
"""The main time constant that previews assume, after the settling times of Ulaganathan 2014."""
CAL, RAMP, CLOSE = 2.5, 8.0, 3.0


@dataclass(frozen=True)
class Pace:
    main_s: float = USUAL_MAIN_S

    @property
    def calibration_s(self) -> float:
        return round(JUMP_S + CAL * max(self.main_s, 60))

    @property
    def least_point_s(self) -> float:
        return round(JUMP_S + max(self.main_s, 60))

    @property
    def point_s(self) -> float:
        """What a point next to the last one usually takes."""
        return round(JUMP_S + 2 * max(self.main_s, 60))

    @property
    def lone_point_s(self) -> float:
        return round(JUMP_S + 3 * max(self.main_s, 60))

    @property
    def primed_point_s(self) -> float:
        return 60.0

    @property
    def longest_point_s(self) -> float:
        return round(JUMP_S + 12 * max(self.main_s, 60))

    @property
    def ramp_s(self) -> float:
        return round(RAMP * max(self.main_s, 60))

    @property
    def closing_s(self) -> float:
        return round(JUMP_S + CLOSE * max(self.main_s, 60))


@dataclass(frozen=True)
class Learnt:
    """Kept in a take's notes, so that judging a later step needs only that step's samples."""

    response: Response
    noise: Noise
    sensitivity_W_V: float | None

    @classmethod
    def from_fit(cls, fit: CellFit, sensitivity_W_V: float | None) -> "Learnt":
        return cls(fit.response, fit.noise, sensitivity_W_V)

    @property
    def pace(self) -> Pace:
        return Pace(self.response.lags.main_s)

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


def pace_of(record: Record) -> Pace:
    learnt = learnt_so_far(record)
    return learnt.pace if learnt else Pace()
