import numpy as np
import pytest
from scipy.signal import lfilter

from mixthermo.calorimetry import PumpLine
from mixthermo.signal import coil, spline
from mixthermo.signal.bubbles import bubble_mask, noise_V
from mixthermo.signal.fit import fit_cell
from mixthermo.signal.plateau import correlated_mean
from mixthermo.signal.samples import Plumbing, Span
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
    """On a cell with no coil: B alone, the heater, B again, and two mixtures."""
    E_V, steps = stepped_V(main_s), np.repeat(np.arange(len(LEVELS_V)), HOLD_S)
    shares_A = np.array([0, 0, 0, 0.1, 0.5])
    pulses = np.cumsum(20_000 * np.column_stack([shares_A, 1 - shares_A])[steps], axis=0).astype(
        int
    )
    t_s = np.arange(1.0, len(E_V) + 1)
    trace = Trace(t_s, E_V, 0 * t_s, 0 * t_s, steps == 1, pulses, pulses, 0 * steps)
    spans = [
        Span(
            kind=kind,
            start_s=HOLD_S * index,
            end_s=HOLD_S * (index + 1),
            changed_s=HOLD_S * index * (index > 2),
            baselines=(1, 1),
            share_A=shares_A[index],
        )
        for index, kind in enumerate(["baseline", "heater", "baseline", "point", "point"])
    ]
    pump = PumpLine(2.5e-7, 0)
    fit = fit_cell(trace, spans, Plumbing((pump, pump), (0.01, 0.01), (5e5, 5e5), 0.005))
    assert fit.response.main_s == pytest.approx(main_s, rel=0.03)
    height_V = fit.estimate(fit.height(4))
    error_V = abs(height_V.value - LEVELS_V[4])
    assert error_V < min(3 * height_V.u, abs(E_V[-1] - LEVELS_V[4]) / 5)


@pytest.mark.parametrize("peclet", [25, 90])
def test_a_front_leaves_the_coil_with_the_mean_and_spread_that_taylor_gives(peclet):
    entering = (np.arange(500) >= 10) * 1.0
    contents = coil.contents(np.ones(500), entering, 100, peclet)
    arriving, t_s = np.diff(contents.leaving, prepend=0), np.arange(500) - 9
    assert arriving @ t_s == pytest.approx(100, abs=1)
    assert (arriving @ (t_s - 100) ** 2) ** 0.5 == pytest.approx(
        100 * (2 / peclet) ** 0.5, rel=0.03
    )
    assert contents.mean[60] == pytest.approx(0.51, abs=0.01)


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


def test_the_splines_vanish_in_the_pure_liquids_and_crowd_near_them():
    assert spline.basis(np.linspace(0.05, 0.95, 50)).sum(axis=1) == pytest.approx(1)
    assert spline.basis(np.array([0.0, 1.0])) == pytest.approx(0)
    widths = np.diff(spline.unstretched(np.linspace(0, 1, 21)))
    assert max(widths[0], widths[-1]) < widths[10] / 3
