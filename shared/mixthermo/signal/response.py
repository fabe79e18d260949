"""How a cell's voltage follows its heat, and how well that is known.

The heat passes a main lag, whose time constant depends on what fills the cell, and a small share
of it comes late, as a tail. Both can be undone from the voltage alone. All that is faster (dead
time, dispersion, the sensor's other lags) is lumped into one delay and two short lags.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from mixthermo.arrays import Floats


class Lags(NamedTuple):
    main_s: float
    """With equal volumes of the two liquids."""
    spread: float
    """The logarithm of the main time constant with liquid A over that with B."""
    tail_share: float
    tail_beyond_s: float
    second_s: float
    third_s: float
    delay_s: float
    filling_s: float
    """How much later than its heat a new mixture fills the cell."""

    @property
    def tail_s(self) -> float:
        """Kept clear of the main time constant, whose place the tail could otherwise take."""
        return 1.25 * self.main_s + self.tail_beyond_s

    def main_at(self, share_A: Floats) -> Floats:
        return self.main_s * np.exp(self.spread * (share_A - 0.5))

    def after_fast_path(self, heat: Floats) -> Floats:
        """Delay and smooth one row a second, which stood at its first value before."""
        return lagged(lagged(_delayed(heat, self.delay_s), self.second_s), self.third_s)

    def in_cell(self, share_A: Floats) -> Floats:
        """What fills the cell, from what is pumped. The longer fast lag is the sensor's."""
        return _delayed(share_A, self.delay_s + min(self.second_s, self.third_s) + self.filling_s)


_IS_LOGARITHM = np.array([True, False, False, True, True, True, False, False])


@dataclass(frozen=True, eq=False)
class Response:
    """A normal distribution of `Lags`, with the time constants as logarithms."""

    mean: Floats
    covariance: Floats

    @property
    def lags(self) -> Lags:
        return lags_from(self.mean)

    def is_beyond_the_model(self) -> bool:
        """Whether the main lag is on its limit, or a negative tail stands in for a longer second.

        The second lag alone proves nothing: plateaus hardly show it, and it may drift to its limit.
        """
        lags, lowest, highest = self.lags, lags_from(LOWEST), lags_from(HIGHEST)
        main_is_free = 1.001 * lowest.main_s < lags.main_s < 0.999 * highest.main_s
        second_is_short = lags.second_s > 0.999 * highest.second_s and lags.tail_share < -0.01
        return second_is_short or not main_is_free


def lags_from(parameters: Floats) -> Lags:
    return Lags(*np.where(_IS_LOGARITHM, np.exp(parameters), parameters).tolist())


def _parameters(lags: Lags) -> Floats:
    values = np.array(lags, dtype=float)
    np.log(values, where=_IS_LOGARITHM, out=values)
    return values


ANY_CELL = Response(
    _parameters(Lags(70, 0, 0.005, 180, 12, 5, 10, 0)),
    np.diag([1.0, 0.2, 0.05, 0.7, 0.5, 0.7, 15.0, 3.0]) ** 2,
)
"""What is assumed before a run has shown anything: broad enough for any cell of this kind."""
LOWEST = _parameters(Lags(5, -1, -0.3, 10, 1, 0.3, -20, -60))
HIGHEST = _parameters(Lags(1000, 1, 0.5, 2000, 40, 30, 120, 60))


def lagged(values: Floats, lag_s: float) -> Floats:
    """Pass one row a second through a first-order lag that starts settled at the first row."""
    keep = np.exp(-1 / lag_s)
    # LAPACK runs this recursion as fast as scipy.signal, which takes a second to import.
    bands = np.ones((2, len(values)), order="F")
    bands[1] = -keep
    changes = (1 - keep) * (values - values[0])
    solved, _ = scipy.linalg.lapack.dtbtrs(bands, changes.reshape(len(values), -1), uplo="L")
    return np.asarray(solved.reshape(values.shape) + values[0])


def _delayed(values: Floats, delay_s: float) -> Floats:
    whole, part = divmod(delay_s, 1)
    rows = np.arange(len(values)) - int(whole)
    earlier, later = (values.take(each, 0, mode="clip") for each in (rows - 1, rows))
    return np.asarray(later + part * (earlier - later))
