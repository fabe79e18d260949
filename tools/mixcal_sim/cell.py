"""The mixing cell, its thermopile and the bubbles that pass through it, one second at a time."""

from collections import deque
from math import expm1
from random import Random

from mixcal_sim.constants import FULL_FLOW_CM3_S
from mixcal_sim.settings import SimSettings, stream

# Liquids A and B, after dibutyl ether and 2-methyltetrahydrofuran in Ulaganathan 2014.
SENSITIVITY_AT_REST = (15.658 / 15.65, 15.617 / 15.65)
SENSITIVITY_RISE_AT_FULL_FLOW = (0.1818 / 15.65, 0.2092 / 15.65)
BASELINE_AT_FULL_FLOW_V = (-1.5154e-6, -2.2751e-6)

# Our assumptions.
BASELINE_SHARE_FROM_FLOW = 0.1
MAIN_LAG_SPREAD = 0.04
"""How much the main time constant differs between the liquids."""
DISPERSION_S = 6.0
WASHOUT_CM3 = 0.05
"""The volume in which one composition displaces the last."""
BUBBLE_PASSAGE_S = (4, 15)
BUBBLE_GAP_S = (5, 40)
BUBBLE_SIZE_V = (2e-6, 20e-6)
"""The rms of one bubble's jumps lies between these."""


class Cell:
    """Heat taken up gives a positive voltage, and the heater a negative one."""

    def __init__(self, settings: SimSettings) -> None:
        *fast_s, self._main_s = sorted(settings.time_constants_s)
        self._settings = settings
        self._spread = MAIN_LAG_SPREAD * stream(settings.seed, "slower liquid").choice((-1, 1))
        self._fast_gains = [_gain(lag_s) for lag_s in fast_s]
        self._tail_gain = _gain(settings.tail_s)
        self._dispersion_gain = _gain(DISPERSION_S)
        self._in_transit_W = _Delay(settings.dead_time_s, 0.0)
        self._in_transit_share = _Delay(settings.dead_time_s, 0.5)
        self._inlet_share_A = self._share_A = 0.5
        self._mixing_W = 0.0
        self._main_V = self._tail_V = self._baseline_V(0.0)
        self._fast_V = [self._main_V] * len(fast_s)

    def step(
        self, A_cm3: float, B_cm3: float, mixing_J: float, heater_J: float, stray_V: float
    ) -> float:
        """The voltage after one more second, in which these amounts entered the cell.

        `stray_V` is any other heat, as the voltage at which it would settle.
        """
        flow = (A_cm3 + B_cm3) / FULL_FLOW_CM3_S
        self._wash_in(A_cm3, B_cm3)
        mixed = max(1 - self._settings.unmixed_fraction * flow, 0.0)
        arriving_W = self._in_transit_W.shift(mixing_J * mixed)
        self._mixing_W += self._dispersion_gain * (arriving_W - self._mixing_W)
        heat_V = (self._mixing_W - heater_J) / self._sensitivity_W_V(flow)
        return self._through_lags(heat_V + self._baseline_V(flow) + stray_V)

    def _wash_in(self, A_cm3: float, B_cm3: float) -> None:
        total_cm3 = A_cm3 + B_cm3
        if total_cm3 > 0:
            self._inlet_share_A = A_cm3 / total_cm3
        arriving = self._in_transit_share.shift(self._inlet_share_A)
        self._share_A -= expm1(-total_cm3 / WASHOUT_CM3) * (arriving - self._share_A)

    def _sensitivity_W_V(self, flow: float) -> float:
        of_A = SENSITIVITY_AT_REST[0] + SENSITIVITY_RISE_AT_FULL_FLOW[0] * flow
        of_B = SENSITIVITY_AT_REST[1] + SENSITIVITY_RISE_AT_FULL_FLOW[1] * flow
        return self._settings.sensitivity_W_V * (of_B + self._share_A * (of_A - of_B))

    def _baseline_V(self, flow: float) -> float:
        of_A, of_B = BASELINE_AT_FULL_FLOW_V
        return (of_B + self._share_A * (of_A - of_B)) * (1 + BASELINE_SHARE_FROM_FLOW * (flow - 1))

    def _through_lags(self, volts: float) -> float:
        fast_V = self._fast_V
        for index, gain in enumerate(self._fast_gains):
            volts = fast_V[index] = fast_V[index] + gain * (volts - fast_V[index])
        main_s = self._main_s * (1 + self._spread * (self._share_A - 0.5))
        self._main_V += _gain(main_s) * (volts - self._main_V)
        self._tail_V += self._tail_gain * (volts - self._tail_V)
        return self._main_V + self._settings.tail_fraction * (self._tail_V - self._main_V)


class _Delay:
    """A delay line that interpolates between whole seconds."""

    def __init__(self, delay_s: float, initial: float) -> None:
        length = int(delay_s) + 2
        self._values = deque([initial] * length, maxlen=length)
        self._part = delay_s % 1

    def shift(self, value: float) -> float:
        values = self._values
        values.append(value)
        return values[1] + self._part * (values[0] - values[1])


def _gain(lag_s: float) -> float:
    """The share of the way to its input that a first-order lag goes in one second."""
    return -expm1(-1 / lag_s)


class Bubbles:
    """They jolt the voltage, one after another, until liquid has flowed for `priming_s`."""

    def __init__(self, priming_s: float, random: Random) -> None:
        self.priming_left_s = priming_s
        self._random = random
        self._gap_left_s = 0.0
        self._passage_left_s = 0.0
        self._size_V = 0.0

    def release(self, passage_s: float) -> None:
        self._passage_left_s = max(passage_s, self._passage_left_s)
        self._size_V = self._random.uniform(*BUBBLE_SIZE_V)

    def next_second_V(self, flowing: bool) -> float:
        if flowing and self.priming_left_s > 0:
            self._prime_one_second()
        if self._passage_left_s <= 0:
            return 0.0
        self._passage_left_s -= 1
        return self._random.gauss(0, self._size_V)

    def _prime_one_second(self) -> None:
        if self._gap_left_s <= 0:
            self.release(min(self._random.uniform(*BUBBLE_PASSAGE_S), self.priming_left_s))
            self._gap_left_s = self._passage_left_s + self._random.uniform(*BUBBLE_GAP_S)
        self._gap_left_s -= 1
        self.priming_left_s -= 1
