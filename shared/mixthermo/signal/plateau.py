"""The plain mean of a plateau, whose samples are correlated."""

from dataclasses import dataclass

import numpy as np

from mixthermo.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """A value and its standard uncertainty."""

    value: float
    u: float

    def widened(self, extra: float) -> "Estimate":
        return Estimate(self.value, float(np.hypot(self.u, extra)))


def correlated_mean(samples: Floats) -> Estimate:
    """The mean of the finite samples, with an uncertainty that allows for their correlation.

    The autocovariances are summed in pairs until a pair is no longer positive (Geyer 1992).
    """
    samples = samples[np.isfinite(samples)]
    n = len(samples)
    power = abs(np.fft.rfft(samples - samples.mean(), 2 * n)) ** 2
    autocovariance = np.fft.irfft(power)[:n] / n
    pairs = autocovariance[: n - n % 2].reshape(-1, 2).sum(axis=1)
    kept = int(np.logical_and.accumulate(pairs > 0).sum())
    variance = max(2 * pairs[:kept].sum() - autocovariance[0], autocovariance[0])
    # Subtracting the mean took about as many degrees of freedom as the lags summed.
    freedom = max(n - 4 * kept, n / 4)
    return Estimate(float(samples.mean()), float(np.sqrt(variance / freedom)))
