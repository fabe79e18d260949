"""All that the heat balance leaves out, as a covariance of its rows.

Beside noise proper, each part of the model is allowed to be wrong by a share of itself. A run
shows how large each share is, but none is taken as smaller than `LEAST` says. A misfit therefore
widens the uncertainty of the levels that it touches, and leaves the others alone.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from mixthermo.arrays import Floats
from mixthermo.signal.heat_balance import Heat, HeatBalance, bend
from mixthermo.signal.response import Response, lagged


class Noise(NamedTuple):
    """Standard deviations. Those without a unit are shares."""

    white_V: float
    """In each second's level."""
    flicker_V: float
    """1/f noise of the voltage, for each decade of time from 4 s to 4000 s."""
    wander_V: float
    """1/f noise of the level, for each decade from 100 s to 10 000 s."""
    flow: float
    """Of each pump's flow, in each second."""
    screw: float
    """Of each pump's flow, once and twice in a turn of its screw."""
    jumps: float
    """Of what the short lags do to a jump."""
    blending: float
    settling: float
    """Of the way that the voltage has still to go, by time."""
    hysteresis: float
    """Of the same, by composition."""
    restart: float
    """Of the heat of mixing, while a pump that has stood clears its leg."""
    leak: float
    """Of the heat of what diffuses out of that leg."""


LEAST = Noise(3e-8, 2e-8, 2e-8, 1e-4, 5e-4, 0.02, 0.03, 5e-4, 2e-3, 0.03, 0.1)

_SCREW_STEADY_TURNS = 30.0
"""Over so many turns a screw's error keeps its size and phase."""
_LEG_CM3 = 1e-3
"""How far the other liquid diffuses into a leg in ten minutes, as a volume."""
_STOOD_S = 20.0
_BUBBLE_S = 15.0
_STRIDE = 2
_UNKNOWN_AFTER_GAP_S = 300


class NoiseModel:
    """Builds the covariance that each kind of noise gives when its size is 1."""

    def __init__(self, balance: HeatBalance) -> None:
        self._balance, self._samples = balance, balance.samples
        t_s = self._samples.rows(self._samples.t_s)
        self._apart_s = abs(t_s[:, None] - t_s)

    def of_samples(self, response: Response) -> Floats:
        """From the ADC's noise, which neighbouring levels share."""
        keep = self._balance.keep(response)
        gain = self._samples.noise_V / ((1 - keep) * (1 - response.tail_share))
        weights = self._samples.means @ scipy.sparse.diags_array(
            [gain, -(gain * keep)[1:]], offsets=[0, -1]
        )
        return np.asarray((weights @ weights.T).toarray())

    @cached_property
    def of_bubbles(self) -> Floats:
        """From the heat that bubbles leave in the short lags."""
        return self._scaled(lagged(self._samples.bubbles_V, _BUBBLE_S), self._quick)

    def kinds(self, response: Response, heat: Heat) -> list[Floats]:
        """In the order of `Noise`."""
        balance, samples = self._balance, self._samples
        share_A = samples.share_A
        jumps_V = abs(bend(response, heat.steady_V, share_A)) + abs(bend(response, heat.heater_V))
        blending_V = abs(heat.blending_V) * self._after_gaps
        blending_V = response.from_mixing(lagged(blending_V, 10) + blending_V, share_A) / 2
        to_go_V = balance.observed_V(response) - samples.E_V
        in_cell = samples.rows(balance.in_cell(response))
        return [
            self._white,
            self._flicker + response.main_s**2 * self._flicker_slopes,
            self._wander,
            self._white_times((heat.partial_V**2).sum(axis=1)),
            self._screws(response, heat),
            self._scaled(lagged(jumps_V, 6), self._quick),
            self._scaled(blending_V, self._middling),
            self._scaled(to_go_V, self._slow),
            self._scaled(to_go_V, _smooth(abs(in_cell[:, None] - in_cell) / 0.25)),
            self._scaled(
                response.from_mixing(heat.steady_V * self._clearing, share_A), self._middling
            ),
            self._scaled(heat.leak_V * (balance.standing_s.max(axis=1) > 0), self._by_time_stood),
        ]

    def _scaled(self, size_V: Floats, correlation: Floats) -> Floats:
        rows_V = self._samples.rows(size_V)
        return np.asarray(rows_V[:, None] * correlation * rows_V)

    def _white_times(self, variance: Floats) -> Floats:
        means = self._samples.means
        return np.asarray((means.multiply(variance) @ means.T).toarray())

    def _screws(self, response: Response, heat: Heat) -> Floats:
        samples, total = self._samples, np.zeros_like(self._apart_s)
        for turns, partial_V, steady in zip(
            samples.turns.T, heat.partial_V.T, self._screw_steadiness, strict=True
        ):
            angle = 2 * np.pi * turns
            waves = np.column_stack(
                [np.cos(angle), np.sin(angle), np.cos(2 * angle) / 2, np.sin(2 * angle) / 2]
            )
            rows_V = samples.rows(response.from_mixing(waves * partial_V[:, None], samples.share_A))
            total += rows_V @ rows_V.T * steady
        return total

    @cached_property
    def _screw_steadiness(self) -> list[Floats]:
        samples = self._samples
        # Travel in either direction counts, since a refill may leave the screw slack otherwise.
        travel = np.cumsum(abs(np.diff(samples.turns, axis=0, prepend=samples.turns[:1])), axis=0)
        return [
            _smooth(abs(turns[:, None] - turns) / _SCREW_STEADY_TURNS)
            for turns in samples.rows(travel).T
        ]

    @cached_property
    def _white(self) -> Floats:
        return self._white_times(np.ones(len(self._samples.t_s)))

    @cached_property
    def _flicker(self) -> Floats:
        return np.asarray(sum(_rough(self._apart_s / lag_s) for lag_s in (40, 400, 4000)))

    @cached_property
    def _flicker_slopes(self) -> Floats:
        """A level is the voltage plus a multiple of its slope, in which quick flicker is large."""
        backwards = self._samples.means.toarray().T[::-1]
        weights, total = np.diff(backwards, axis=0, prepend=0), np.zeros_like(self._apart_s)
        for lag_s in (4, 40):
            # On the white noise that drives each process; these weights change slowly.
            driving = lagged(weights, lag_s)[::_STRIDE]
            total += 2 * lag_s * _STRIDE * driving.T @ driving
        return total

    @cached_property
    def _wander(self) -> Floats:
        return np.asarray(sum(_rough(self._apart_s / lag_s) for lag_s in (100, 1000, 10_000)))

    @cached_property
    def _quick(self) -> Floats:
        return _rough(self._apart_s / 20)

    @cached_property
    def _middling(self) -> Floats:
        return _rough(self._apart_s / 40)

    @cached_property
    def _slow(self) -> Floats:
        return _smooth(self._apart_s / 100)

    @cached_property
    def _by_time_stood(self) -> Floats:
        standing_s = self._balance.standing_s
        place = np.log1p(standing_s.max(axis=1)) + 100 * standing_s.argmax(axis=1)
        rows = self._samples.rows(place)
        return _smooth(abs(rows[:, None] - rows) / 3)

    @cached_property
    def _clearing(self) -> Floats:
        """The share of a restarted pump's flow that may still be the other liquid."""
        samples, shares = self._samples, []
        for flow_cm3_s, stood_s in zip(
            samples.flows_cm3_s.T, self._balance.standing_s.T, strict=True
        ):
            pumped_cm3 = np.cumsum(flow_cm3_s)
            since_cm3 = pumped_cm3 - np.maximum.accumulate(
                np.where(stood_s > _STOOD_S, pumped_cm3, -1)
            )
            shares.append(np.exp(-(np.minimum(since_cm3 / _LEG_CM3, 5) ** 2)) * (flow_cm3_s > 0))
        return np.asarray(sum(shares))

    @cached_property
    def _after_gaps(self) -> Floats:
        """What the coil holds after a gap is a guess, so its blending may be wholly wrong."""
        factor = np.ones(len(self._samples.t_s))
        for first in self._samples.gaps:
            factor[first : first + _UNKNOWN_AFTER_GAP_S] = 1 / LEAST.blending
        return factor


def _rough(apart: Floats) -> Floats:
    """The correlation of a first-order process, cut off far apart to keep clear of denormals."""
    return np.asarray(np.exp(-np.minimum(apart, 50)))


def _smooth(apart: Floats) -> Floats:
    """Matérn's correlation of order 3/2."""
    scaled = np.minimum(np.sqrt(3) * apart, 50)
    return np.asarray((1 + scaled) * np.exp(-scaled))
