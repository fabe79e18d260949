import numpy as np
import pytest
from scipy.signal import lfilter

from mixthermo.signal import spline
from mixthermo.signal.bubbles import bubble_mask, noise_V
from mixthermo.signal.fit import fit_cell
from mixthermo.signal.piecewise import OWN_COLUMNS, Solution, projected
from mixthermo.signal.plateau import correlated_mean
from mixthermo.signal.spans import Span
from mixthermo.trace import Trace

NOISE_V = 30e-9
HOLD_S = 200
LEVELS_V = (0, -300e-6, 0, 150e-6, 400e-6)


def through(values, *lags_s):
    for keep in np.exp(-1 / np.array(lags_s)):
        values = lfilter([1 - keep], [1, -keep], values)
    return values


def stepped_V(main_s):
    noise = np.random.default_rng(1).normal(0, NOISE_V, HOLD_S * len(LEVELS_V))
    return through(np.repeat(LEVELS_V, HOLD_S), main_s, 10, 4) + noise


@pytest.mark.parametrize("main_s", [45, 110])
def test_plateaus_are_predicted_long_before_they_are_reached(main_s):
    E_V = stepped_V(main_s)
    zeros = np.zeros(len(E_V), dtype=np.int64)
    counts = np.column_stack([zeros, zeros])
    trace = Trace(
        t_s=np.arange(1.0, len(E_V) + 1),
        E_V=E_V,
        I_A=zeros * 1.0,
        bath_K=zeros * 1.0,
        heater_on=zeros > 0,
        pulses=counts,
        encoder=counts,
        stretch=zeros,
    )
    spans = [
        Span(
            kind="point" if level_V else "baseline",
            start_s=HOLD_S * index,
            end_s=HOLD_S * (index + 1),
            changed_s=HOLD_S * index,
            baselines=(1, 1),
            share_A=0.5,
        )
        for index, level_V in enumerate(LEVELS_V)
    ]
    fit = fit_cell(trace, spans)
    assert fit.response.lags.main_s == pytest.approx(main_s, rel=0.03)
    height_V = fit.height_V(4)
    error_V = abs(height_V.value - LEVELS_V[4])
    assert error_V < min(3 * height_V.u, abs(E_V[-1] - LEVELS_V[4]) / 10)


def test_a_bubble_is_told_from_noise_and_from_a_real_step():
    E_V = stepped_V(65)
    assert not bubble_mask(E_V)[np.arange(len(E_V)) % HOLD_S > 20].any()
    E_V[500:508] += np.random.default_rng(2).normal(0, 2e-6, 8)
    assert bubble_mask(E_V)[500:508].all()
    assert noise_V(E_V) == pytest.approx(NOISE_V, rel=0.15)


@pytest.mark.parametrize("lag_s", [0.1, 10])
def test_a_means_uncertainty_matches_its_scatter_however_correlated_the_samples(lag_s):
    noise = np.random.default_rng(3).normal(size=(300, 700))
    means = [correlated_mean(samples) for samples in through(noise, lag_s)[:, 100:]]
    u = np.sqrt(np.mean([mean.u**2 for mean in means]))
    # A lag keeps the sum of the noise, and with it the scatter of a long mean.
    assert u == pytest.approx(600**-0.5, rel=0.15)


def test_projecting_out_each_pieces_unknowns_equals_solving_for_all_at_once():
    piece, starts = np.repeat([0, 1, 2], [9, 12, 10]), np.array([0, 9, 21])
    table = np.random.default_rng(4).normal(size=(31, OWN_COLUMNS + 3))
    own = [table[:, :OWN_COLUMNS] * (piece == each)[:, None] for each in range(3)]
    design = np.hstack([*own, table[:, OWN_COLUMNS:-1]])
    expected = np.linalg.lstsq(design, table[:, -1])[0]
    variances = np.diag(np.linalg.inv(design.T @ design))
    heights = slice(OWN_COLUMNS - 1, 3 * OWN_COLUMNS, OWN_COLUMNS)
    solution = Solution(projected(table, starts, piece), np.zeros((0, 2)), 0)
    assert solution.shared == pytest.approx(expected[-2:])
    assert solution.heights == pytest.approx(expected[heights])
    assert solution.height_variance() == pytest.approx(variances[heights])


def test_the_splines_sum_to_one_and_crowd_at_the_dilute_ends():
    assert spline.basis(np.linspace(0, 1, 50)).sum(axis=1) == pytest.approx(1)
    widths = np.diff(spline.unstretched(np.linspace(0, 1, 21)))
    assert max(widths[0], widths[-1]) < widths[10] / 3
