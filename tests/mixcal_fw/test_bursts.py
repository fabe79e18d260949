from fractions import Fraction
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from mixcal_fw.bursts import BURST_CYCLES, PULSE_CYCLES, Bursts
from mixcal_fw.protocol import MAX_RATE, MIN_RATE

RATES = st.integers(MIN_RATE, MAX_RATE)
CLOCKS_HZ = st.sampled_from([125_000_000, 200_000_000])


def take(bursts, count, clock_hz):
    """Each burst's pulses and seconds."""
    words = [bursts.next() for _ in range(count)]
    return [
        (n, Fraction(n * (delay + PULSE_CYCLES) + BURST_CYCLES, clock_hz)) for delay, n in words
    ]


@given(RATES, CLOCKS_HZ)
def test_the_pulses_never_drift_from_their_ideal_times(rate, clock_hz):
    bursts = Bursts(clock_hz, rate)
    take(bursts, 20, clock_hz)
    error_s = 0
    for pulses, seconds in take(bursts, 200, clock_hz):
        error_s += seconds - Fraction(100 * pulses, rate)
        assert abs(error_s) < 33e-6
        assert 0.18 <= seconds <= 0.2001


@given(RATES, RATES)
def test_speed_changes_by_a_ramp(first, second):
    bursts = Bursts(125_000_000, first)
    taken = take(bursts, 21, 125_000_000)
    bursts.rate = second
    taken += take(bursts, 21, 125_000_000)
    speeds = [0] + [pulses / seconds for pulses, seconds in taken]
    assert max(abs(b - a) for a, b in pairwise(speeds)) < 1004
    assert abs(speeds[-1] - second / 100) < 3.3
