"""The cell's heat balance as a linear problem, for given lags and given noise.

With the tail taken out, each pair of samples gives Tian's equation,

    E[k] - a E[k-1] = (1 - a) level[k],    a = exp(-1 s / main time constant),

in which the level is the voltage at which the cell would settle: baseline, drift, and a plateau's
own height or the swept curve. Nothing before a piece's first sample enters, so a pause, a refill
or a bubble harms no other piece. Each piece also gets two free decays for what the fast lags still
hold.
"""

from typing import NamedTuple

import numpy as np
import scipy

from mixthermo.arrays import Floats
from mixthermo.signal import spline
from mixthermo.signal.piecewise import OWN_COLUMNS, Change, Projected, Solution, projected
from mixthermo.signal.response import Lags, lagged, lags_from
from mixthermo.signal.spans import Usable

U_BASELINE_V = 1e-2
"""As good as no knowledge."""
U_DRIFT_V_S = 1e-6 / 3600
"""What a run too short to show its own drift assumes."""
U_CURVE_END_V = 1e-8
U_UNSEEN_TAIL = 0.03
"""The tail left from before a gap, as a share of the largest voltage."""
DRIFT, FIRST_BASELINE = 0, 1
"""Places among the unknowns that all pieces share. Gaps and the curve follow the baselines."""

_NUDGE = 1e-6


class Noise(NamedTuple):
    """White noise in the level each second, beside that of the ADC."""

    steady_V: float = 1e-8
    """The bath's and the room's."""
    ripple: float = 1e-3
    """The pumps', as a share of the heat of mixing."""
    roughness_V: float = 1e-5
    """The size that is expected of the curve's second differences."""


class HeatBalance:
    """`differences` adds the gap between rising and falling ramps, as a coarse spline."""

    def __init__(self, usable: Usable, differences: Floats | None = None) -> None:
        spans = usable.spans
        self.usable = usable
        self.t_s = usable.t_s[usable.rows]
        self._gaps_start = FIRST_BASELINE + 1 + max(max(span.baselines) for span in spans)
        self.curve_start = self._gaps_start + len(usable.gaps)
        self._curve_end = self.curve_start + (spline.INTERVALS + 3 if usable.ramps else 0)
        self._differences = differences
        self._age_s = self.t_s - self.t_s[usable.starts][usable.piece]
        self._baselines = np.array([span.baselines for span in spans])[usable.owner[usable.piece]]
        self._share_A = usable.per_row([float(np.mean(span.share_A)) for span in spans])
        self._has_height = usable.per_row([span.kind in ("heater", "point") for span in spans])
        mixes = usable.per_row([span.kind in ("point", "ramp") for span in spans])
        self._largest_V = float(abs(usable.E_V).max()) + usable.noise_V
        self._mixing_V = mixes * self._typical_V(mixes)
        self._follows = (np.diff(usable.rows) == 1) & (np.diff(usable.piece) == 0)

    def solve(self, lags: Lags, noise: Noise) -> Solution:
        count = self._curve_end + (0 if self._differences is None else self._differences.shape[1])
        table = np.zeros((len(self.t_s), OWN_COLUMNS + count + 1), order="F")
        share_A = self._share_in_cell(lags)
        columns = table[:, OWN_COLUMNS:-1]
        self._fill_baselines(columns, lags, share_A)
        self._fill_curve(columns, lags)
        whitened, log_determinant = self._whitened(table, lags, noise, share_A)
        if self.usable.ramps:
            log_determinant += 2 * (spline.INTERVALS + 1) * np.log(noise.roughness_V)
        return Solution(whitened, self._priors(count, noise), log_determinant)

    def slopes(self, parameters: Floats, noise: Noise, solution: Solution) -> Change:
        """How the solution follows each parameter of the response (Kaufman 1975)."""
        nudges = np.vstack([np.zeros(len(parameters)), _NUDGE * np.eye(len(parameters))])
        left = [
            self._unexplained(lags_from(parameters + n), noise, solution.shared) for n in nudges
        ]
        residuals = np.hstack([each.rest for each in left])
        heights = np.hstack([each.heights for each in left])
        return solution.following(*((a[:, 1:] - a[:, :1]) / _NUDGE for a in (residuals, heights)))

    def noise_size(self, lags: Lags, noise: Noise) -> float:
        """The geometric mean of the rows' standard deviations, which depends on the lags."""
        keep = np.exp(-1 / lags.main_at(self._share_in_cell(lags)))
        return float(np.exp(np.log(self._noise_factor(keep, noise)[0]).mean()))

    def _unexplained(self, lags: Lags, noise: Noise, shared: Floats) -> Projected:
        share_A = self._share_in_cell(lags)
        table = np.zeros((len(self.t_s), OWN_COLUMNS + 1), order="F")
        level_V = table[:, -1]
        level_V += shared[DRIFT] * (self.t_s - self.t_s[0])
        of_A, of_B = shared[FIRST_BASELINE + self._baselines.T]
        level_V += of_A * share_A + of_B * (1 - share_A)
        level_V += self._unseen(lags) @ shared[self._gaps_start : self.curve_start]
        for ramp in self.usable.ramps:
            curve_V = ramp.basis @ shared[self.curve_start :]
            level_V[ramp.rows] += lags.after_fast_path(curve_V)[ramp.offsets]
        return self._whitened(table, lags, noise, share_A)[0]

    def _whitened(
        self, table: Floats, lags: Lags, noise: Noise, share_A: Floats
    ) -> tuple[Projected, float]:
        """From a table of levels, whose last column is what is known of them already."""
        keep = np.exp(-1 / lags.main_at(share_A))
        rows, E_V = self.usable.rows, self._without_tail(lags)
        table[:, :OWN_COLUMNS] = self._own_columns(lags)
        table *= ((1 - keep) * (1 - lags.tail_share))[:, None]
        table[:, -1] = E_V[rows] - keep * E_V[rows - 1] - table[:, -1]
        factor = self._noise_factor(keep, noise)
        table, _ = scipy.linalg.lapack.dtbtrs(factor, table, uplo="L", overwrite_b=True)
        return projected(table, self.usable.starts, self.usable.piece), 2 * np.log(factor[0]).sum()

    def _typical_V(self, mixes: Floats) -> Floats:
        """What to scale the pumps' ripple by: about the size of each row's level.

        Ripple moves the composition too, so a curve is not quiet where it crosses zero.
        """
        usable = self.usable
        size_V = abs(usable.E_V[usable.rows])
        last_V = size_V[np.append(usable.starts[1:], len(size_V)) - 1][usable.piece]
        last_V = np.maximum(last_V, 2 * self._share_A * (1 - self._share_A) * max(mixes * last_V))
        for ramp in usable.ramps:
            last_V[ramp.rows] = size_V[ramp.rows].max() / 2
        return np.asarray(last_V)

    def _share_in_cell(self, lags: Lags) -> Floats:
        share_A = self._share_A.copy()
        for ramp in self.usable.ramps:
            share_A[ramp.rows] = lags.in_cell(ramp.share_A)[ramp.offsets]
        return share_A

    def _without_tail(self, lags: Lags) -> Floats:
        # The lag leaves out the present sample, or its noise would bias the tail's share.
        E_V = self.usable.E_V
        return E_V - lags.tail_share * lagged(np.append(E_V[0], E_V[:-1]), lags.tail_s)

    def _own_columns(self, lags: Lags) -> Floats:
        """Two decays, combined so that they stay apart when their time constants meet."""
        slow = np.exp(-self._age_s / lags.second_s)
        gap_per_s = abs(1 / lags.third_s - 1 / lags.second_s) + 1e-9
        longer = np.exp(-self._age_s / max(lags.second_s, lags.third_s))
        both = longer * -np.expm1(-self._age_s * gap_per_s) / gap_per_s
        return np.column_stack([slow, both, self._has_height])

    def _fill_baselines(self, columns: Floats, lags: Lags, share_A: Floats) -> None:
        every = np.arange(len(share_A))
        columns[:, DRIFT] = self.t_s - self.t_s[0]
        columns[every, FIRST_BASELINE + self._baselines[:, 0]] = share_A
        columns[every, FIRST_BASELINE + self._baselines[:, 1]] += 1 - share_A
        columns[:, self._gaps_start : self.curve_start] = self._unseen(lags)

    def _unseen(self, lags: Lags) -> Floats:
        """For each gap, the shape of the tail left by what went on during it."""
        since_s = self.t_s[:, None] - self.usable.t_s[self.usable.gaps]
        return np.asarray(np.exp(-abs(since_s) / lags.tail_s) * (since_s >= 0))

    def _fill_curve(self, columns: Floats, lags: Lags) -> None:
        for ramp in self.usable.ramps:
            seen = lags.after_fast_path(ramp.basis)[ramp.offsets]
            columns[ramp.rows, self.curve_start : self._curve_end] = seen
            if self._differences is not None:
                signed = seen @ self._differences * (1 if ramp.rising else -1)
                columns[ramp.rows, self._curve_end :] = signed

    def _noise_factor(self, keep: Floats, noise: Noise) -> Floats:
        """The Cholesky factor of the rows' covariance: neighbours share one sample's noise."""
        sample = self.usable.noise_V**2
        level = noise.steady_V**2 + (noise.ripple * self._mixing_V) ** 2
        bands = np.zeros((2, len(keep)), order="F")
        bands[0] = sample * (1 + keep**2) + level * (1 - keep) ** 2
        bands[1, :-1] = -sample * keep[1:] * self._follows
        factor, _ = scipy.linalg.lapack.dpbtrf(bands, lower=1, overwrite_ab=True)
        return np.asarray(factor)

    def _priors(self, count: int, noise: Noise) -> Floats:
        """Rows that are expected to give 0, each over its standard deviation."""
        u = np.full(count, U_BASELINE_V + 100 * self._largest_V)
        u[FIRST_BASELINE] = U_CURVE_END_V
        u[DRIFT] = U_DRIFT_V_S
        u[self._gaps_start : self.curve_start] = self._unseen_tails_V()
        priors = np.diag(1 / u)
        if not self.usable.ramps:
            return priors
        shape = np.vstack([spline.roughness() / noise.roughness_V, spline.ends() / U_CURVE_END_V])
        after = count - self._curve_end
        return np.vstack([priors, np.pad(shape, ((0, 0), (self.curve_start, after)))])

    def _unseen_tails_V(self) -> Floats:
        usable = self.usable
        around_V = abs(usable.E_V[usable.gaps]) + abs(usable.E_V[np.maximum(usable.gaps - 60, 0)])
        return np.asarray(U_UNSEEN_TAIL * around_V + usable.noise_V)
