"""Identify the cell's response from a run, and with it every level that the run passed through."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mixthermo.arrays import Floats
from mixthermo.signal import spline
from mixthermo.signal.heat_balance import DRIFT, FIRST_BASELINE, HeatBalance, Noise
from mixthermo.signal.identification import Identified, identify, refine
from mixthermo.signal.piecewise import variances
from mixthermo.signal.plateau import Estimate
from mixthermo.signal.response import ANY_CELL, Response
from mixthermo.signal.spans import Span, usable_samples
from mixthermo.trace import Trace

EXTRAPOLATION = 0.002
"""The uncertainty allowed for a real cell's differing from the model, as a share of the way that
the voltage still had to go."""
DIFFERENCE_INTERVALS = 6
_ROWS_TO_SEARCH_ON = 6000
"""A much longer run is searched on some of its plateaus, and finished on all."""


class CellFit:
    """Voltages are those at which the cell would settle, with the drift taken out."""

    def __init__(self, balance: HeatBalance, identified: Identified) -> None:
        self.balance = balance
        self.response, self.noise, self.solution, self._slopes = identified

    def height_V(self, span: int) -> Estimate | None:
        """How far a plateau lies from its baseline. None if it had too few clean samples."""
        piece = self._piece_of.get(span)
        if piece is None:
            return None
        u_V = self._u_heights_V[piece] * max(self.misfit(span), 1)
        height = Estimate(float(self.solution.heights[piece]), float(u_V))
        return height.widened(EXTRAPOLATION * self._still_to_go_V(piece))

    def baseline_V(self, baselines: tuple[int, int], share_A: float) -> Estimate:
        row = np.zeros((1, len(self.solution.shared)))
        np.add.at(row[0], FIRST_BASELINE + np.array(baselines), [share_A, 1 - share_A])
        return self._shared(row)[0]

    def drift_V_s(self) -> Estimate:
        return self._shared(np.eye(len(self.solution.shared))[[DRIFT]])[0]

    def drifted_V(self, t_s: Floats) -> Floats:
        """How far the baselines had drifted by these times."""
        return np.asarray(self.solution.shared[DRIFT] * (t_s - self.balance.t_s[0]))

    def curve_V(self, x1: Floats) -> list[Estimate]:
        """How far the swept curve lies from the baseline."""
        return self._shared(np.pad(spline.basis(x1), ((0, 0), (self.balance.curve_start, 0))))

    def rising_excess_V(self, x1: Floats) -> list[Estimate]:
        """Half of what the rising ramps give less what the falling ones give."""
        knots = spline.unstretched(np.linspace(0, 1, 200))
        coarse = spline.basis(knots, DIFFERENCE_INTERVALS)
        as_fine = np.linalg.lstsq(spline.basis(knots), coarse)[0].astype(float)
        apart = HeatBalance(self.balance.usable, as_fine).solve(self.response.lags, self.noise)
        rows = spline.basis(x1, DIFFERENCE_INTERVALS)
        last = slice(-rows.shape[1], None)
        u_V = np.sqrt(variances(rows, apart.covariance[last, last]))
        return _estimates(rows @ apart.shared[last], u_V)

    def misfit(self, span: int) -> float:
        """The rms of a span's residuals, in standard deviations of the noise."""
        return float(self._misfits[span])

    def uses(self, span: int) -> bool:
        return span in self._piece_of

    @cached_property
    def _piece_of(self) -> dict[int, int]:
        return {span: piece for piece, span in enumerate(self.balance.usable.owner.tolist())}

    @cached_property
    def _misfits(self) -> Floats:
        usable = self.balance.usable
        owner, count = usable.owner[usable.piece], len(usable.spans)
        squares = np.bincount(owner, self.solution.residuals[: len(owner)] ** 2, count)
        return np.asarray(np.sqrt(squares / np.maximum(np.bincount(owner, minlength=count), 1)))

    @cached_property
    def _u_heights_V(self) -> Floats:
        from_response = variances(self._slopes.heights, self.response.covariance)
        return np.asarray(np.sqrt(self.solution.height_variance() + from_response))

    def _still_to_go_V(self, piece: int) -> float:
        usable = self.balance.usable
        stop = usable.starts[piece + 1] if piece + 1 < len(usable.starts) else len(usable.rows)
        last = usable.rows[stop - 1]
        return float(usable.E_V[last] - usable.E_V[last - 10]) / 10 * self.response.lags.main_s

    def _shared(self, rows: Floats) -> list[Estimate]:
        variance = variances(rows, self.solution.covariance)
        variance += variances(rows @ self._slopes.shared, self.response.covariance)
        return _estimates(rows @ self.solution.shared, np.sqrt(variance))


def fit_cell(
    trace: Trace, spans: Sequence[Span], known: tuple[Response, Noise] | None = None
) -> CellFit | None:
    """Fit the spans of a trace. None if they hold too few clean samples.

    `known` is what earlier samples have shown; without it, the noise too is identified.
    """
    usable = usable_samples(trace, spans)
    if usable is None:
        return None
    balance = HeatBalance(usable)
    if known:
        return CellFit(balance, refine(balance, *known))
    every = max(len(usable.rows) // _ROWS_TO_SEARCH_ON, 1)
    some = [span for index, span in enumerate(spans) if span.kind == "ramp" or index % every == 0]
    if len(some) < len(spans) and (sample := usable_samples(trace, some)):
        rough = identify(HeatBalance(sample))
        return CellFit(balance, refine(balance, ANY_CELL, rough.noise, rough.response.mean))
    return CellFit(balance, identify(balance))


def _estimates(values: Floats, u: Floats) -> list[Estimate]:
    return [Estimate(*pair) for pair in zip(values.tolist(), u.tolist(), strict=True)]
