from dataclasses import replace

import numpy as np
import pytest

import mixcal
from mixthermo import Component, Dataset, InputError, fit
from mixthermo.dataset import binary_x

PAIR = (Component("a"), Component("b"))
X1 = np.arange(1, 20) / 20


def gentle(x1):
    return x1 * (1 - x1) * (3000 - 900 * (2 * x1 - 1) + 500 * (2 * x1 - 1) ** 2)


def steep(x1):
    """An alcohol that forms chains, which is of neither form. Its limits are 17 280 and 2530."""
    bonded = 1 - 2 / (1 + np.sqrt(1 + 100 * np.array([x1, 1 + 0 * x1])))
    return 20_000 * x1 * (bonded[1] - bonded[0]) + 900 * x1 * (1 - x1)


def split(x1, low=0.27, high=0.72):
    chord = np.interp(x1, [low, high], gentle(np.array([low, high])))
    return np.where((low < x1) & (x1 < high), chord, gentle(x1))


def points(curve=gentle, x1=X1, noise=1.0, seed=1, T_K=298.15, **columns):
    values = curve(x1) + noise * np.random.default_rng(seed).normal(size=len(x1))
    return Dataset(PAIR, "HE_J_mol", binary_x(x1), values, T_K, **columns)


def codes(result):
    return [notice.code for notice in result.notices]


def supported(result):
    return [limit.supported for limit in result.limits()]


class TestBest:
    def test_a_plain_curve_stays_redlich_kister(self):
        found = fit(points(), "best")
        assert found.model.name == "redlich-kister" and found.model.options.terms in (3, 4)
        assert "better-form" not in codes(fit(points()))

    def test_a_steep_end_gets_the_skewed_form_and_the_plain_fit_says_so(self):
        data = points(steep, noise=0.3)
        found, plain = fit(data, "best"), fit(data)
        assert (found.model.name, plain.model.name) == ("skewed", "redlich-kister")
        assert found.leave_one_out < plain.leave_one_out / 3
        assert "better-form" in codes(plain)

    def test_it_reaches_the_minimum_of_the_form_that_it_names(self):
        found = fit(points(steep, noise=0.3), "best")
        named = fit(found.data, "skewed", terms=found.model.options.terms)
        assert found.s == pytest.approx(named.s, rel=1e-6)
        assert (found.band(X1) >= named.band(X1) * 0.999).all()

    def test_a_bad_end_point_buys_no_pole(self):
        data = points(lambda x: gentle(x) + 40 * (x < 0.06))
        assert abs(fit(data, "best").limits()[0].value) < 8 * 4400

    @pytest.mark.parametrize("count", [2, 3, 4])
    def test_a_few_points_still_get_a_fit(self, count):
        assert len(fit(points(x1=X1[3::4][:count]), "best").parameters) <= max(count // 2, 1)

    @pytest.mark.parametrize("count", [5, 7])
    def test_a_few_points_may_still_take_the_skewed_form(self, count):
        found = fit(points(steep, np.linspace(0.08, 0.9, count)), "best")
        assert found(X1[1:]) == pytest.approx(steep(X1[1:]), abs=20)

    def test_a_curve_between_its_neighbours_and_their_trend_does_not_swing(self):
        x1 = np.array([0.02, 0.05, 0.08, 0.12, 0.85, 0.9, 0.95])
        found = fit(points(steep, x1), "best")
        assert "swing" not in codes(found)
        assert found.holds_at(np.array([0.3, 0.5, 0.7])).tolist() == [True, False, True]

    @pytest.mark.parametrize("curve", [gentle, np.zeros_like])
    def test_exact_points_get_no_warning(self, curve):
        assert fit(points(curve, noise=0), "best").warnings == ()

    def test_it_takes_no_terms(self):
        with pytest.raises(InputError, match="best chooses the terms"):
            fit(points(), "best", terms=3)

    @pytest.mark.parametrize("model", ["skewed", "best"])
    def test_the_skewed_form_follows_temperature(self, model):
        x1, T_K = np.tile(X1, 3), np.repeat([288.15, 298.15, 308.15], 19)

        def surface(x):
            return x * (1 - x) * (10 * T_K - 500 + 300 * (2 * x - 1)) / (1 + 0.9 * (2 * x - 1))

        found = fit(points(surface, x1, 0, T_K=T_K), model, T_degree=1)
        expected = {"A00": -500, "A01": 10, "A10": 300, "A11": 0, "k": 0.9}
        assert {key: found.parameters[key] for key in expected} == pytest.approx(expected, abs=1e-3)
        assert found.dT(0.5)[0] == pytest.approx(2.5)


class TestThePointsOwnUncertainty:
    def test_residuals_far_inside_it_need_no_further_term(self):
        data = points(lambda x: gentle(x) + 2 * x * (1 - x) * np.sin(9 * x), noise=0.01)
        assert fit(data).model.options.terms > 5
        for model in (None, "best"):
            assert len(fit(replace(data, u_value=2.0), model).parameters) == 3

    @pytest.mark.parametrize(("u", "flagged"), [(1.0, True), (8.0, False)])
    def test_a_residual_inside_it_is_no_outlier(self, u, flagged):
        data = points(lambda x: gentle(x) + 10 * (x == 0.35), noise=0.3, u_value=u)
        assert ("outlier" in codes(fit(data, terms=3))) == flagged

    def test_a_bad_end_point_does_not_make_an_outlier_of_its_neighbour(self, examples):
        found = mixcal.fit(examples / "binary/dnbe+mesitylene.csv", terms=9)
        (warning,) = (n.text for n in found.doubts if n.code == "outlier")
        others = fit(found.data.select(np.arange(19)), terms=9)
        assert f"{found.data.value[19] - others(0.95)[0]:.3g} J/mol from a fit of" in warning

    def test_two_bad_points_are_both_named(self):
        x1 = np.arange(1, 50) / 50
        data = points(lambda x: gentle(x) + 30 * np.isin(x, (0.2, 0.7)), x1)
        assert codes(fit(data, terms=3)).count("outlier") == 2


class TestLimits:
    def test_supported_limits_hold_the_truth(self):
        limits = [fit(points(seed=seed), "best").limits()[0] for seed in range(40)]
        assert all(limit.supported for limit in limits)
        assert sum(abs(n.value - 4400) <= 2 * n.standard_error for n in limits) >= 37

    @pytest.mark.parametrize("model", [None, "skewed", "best", "nrtl"])
    def test_a_steep_end_without_dilute_points_supports_none(self, model):
        found = fit(points(steep, noise=0.3), model)
        assert not supported(found)[0] and "unsupported-limit" in codes(found)

    def test_a_close_fit_of_a_steep_end_does_not_make_its_limit_certain(self):
        for seed in range(10):
            near, _ = fit(points(steep, np.linspace(0.02, 0.98, 9), 0.3, seed), "best").limits()
            assert not near.supported or abs(near.value - 17_280) < 2.5 * near.standard_error

    def test_dilute_points_support_their_own_end_only(self):
        found = fit(points(steep, np.linspace(0.0005, 0.004, 8), noise=0.01), "best")
        near, _ = found.limits()
        assert supported(found) == [True, False]
        assert abs(near.value - steep(1e-9) / 1e-9) < 2 * near.standard_error < 0.02 * near.value
        assert found.holds_at(np.array([0, 0.004, 0.05, 1])).tolist() == [True, True, False, False]
        assert found.warnings == ()


class TestTwoPhases:
    def test_boundaries_hold_the_truth(self):
        found = [fit(points(split, seed=seed), "best").phase_boundaries for seed in range(25)]
        held = [
            abs(np.subtract(b.x1, (0.27, 0.72))) <= 2 * np.array(b.standard_errors) for b in found
        ]
        assert np.mean(held) >= 0.9
        assert np.median([each.standard_errors for each in found]) < 0.01

    def test_best_fits_the_line_and_both_branches(self):
        found = fit(points(split, noise=0.2), "best")
        assert (found.model.name, codes(found)[0]) == ("two-phase", "two-phase-found")
        assert found(X1) == pytest.approx(split(X1), abs=0.5)

    def test_a_smooth_model_is_warned_of_and_supports_no_limit(self):
        found = fit(points(split))
        assert "two-phase-found" in codes(found) and supported(found) == [False, False]

    def test_a_declared_range_gets_its_boundaries(self):
        data = points(split, two_phase_x1=(0.26, 0.74))
        plain, whole = fit(data), fit(data, "two-phase")
        assert (plain.used.sum(), whole.used.sum(), whole.warnings) == (10, 19, ())
        assert plain.phase_boundaries.x1 == pytest.approx((0.27, 0.72), abs=0.01)

    @pytest.mark.parametrize("seed", [1, 2, 3, 6])
    def test_a_branch_with_no_points_only_brackets_its_boundary(self, seed):
        whole = fit(points(lambda x: split(x, 0.02, 0.5), seed=seed), "best")
        found = whole.phase_boundaries
        assert not supported(whole)[0] and whole.partial_molar_band(0.4).max() < 500
        assert abs(found.x1[0] - 0.02) < 2 * found.standard_errors[0]
        assert found.x1[1] == pytest.approx(0.5, abs=0.02)

    @pytest.mark.parametrize("flipped", [False, True])
    def test_a_branch_with_no_points_has_no_limit_and_no_curve(self, flipped):
        data = points(lambda x: split(x, 0.02, 0.5))
        found, order = fit(data.reordered([1, 0]) if flipped else data, "best"), 1 - 2 * flipped
        assert supported(found)[::order] == [False, True]
        assert found.holds_at(np.array([0.01, 0.5, 0.99])).tolist()[::order] == [False, True, True]

    def test_partial_molar_bands_allow_for_either_side_of_a_boundary(self):
        found = fit(points(lambda x: split(x, 0.02, 0.5)), "best")
        on_the_line, band = found.partial_molar(0.3)[0], found.partial_molar_band([0.05, 0.3])
        assert (abs(found.partial_molar(0.05)[0] - on_the_line) <= band[0]).all()
        assert band[1].max() < 10

    def test_a_kink_between_two_points_is_no_swing(self):
        found = fit(points(lambda x: split(x, 0.1, 0.55), X1[1::2] - 0.05, noise=0.1), "two-phase")
        assert "swing" not in codes(found)

    @pytest.mark.parametrize("model", [None, "best"])
    def test_a_fit_across_temperatures_is_warned_of(self, model):
        T_K = np.repeat([298.15, 308.15], 19)
        found = fit(points(split, np.tile(X1, 2), T_K=T_K), model, T_degree=1)
        assert "two-phase-found" in codes(found) and supported(found) == [False, False]

    @pytest.mark.parametrize("curve", [gentle, steep])
    def test_smooth_curves_have_none(self, curve):
        fits = [fit(points(curve, noise=n, seed=s)) for n in (0.1, 3, 20) for s in range(10)]
        assert not any(each.phase_boundaries for each in fits)

    def test_a_saved_fit_keeps_them(self, tmp_path):
        found = fit(points(split), "best")
        mixcal.write_fits(tmp_path / "fit.json", [found])
        (again,) = mixcal.read_fits(tmp_path / "fit.json")
        assert (again.phase_boundaries, *again.band(X1)) == (
            found.phase_boundaries,
            *found.band(X1),
        )


def test_the_shipped_examples_get_no_false_warning(examples):
    """The thesis's tables do hold stray points, and alcohols' ends that no series follows."""
    true = {"outlier", "unsteady-limits"}
    for path in [*examples.glob("binary/*.csv"), *examples.glob("reference/*.csv")]:
        for model in (None, "best"):
            found = mixcal.fit(path, model)
            warned = [doubt.code for doubt in found.doubts]
            assert set(warned) <= true and warned.count("outlier") <= 1, (path.name, model)
            assert "unsteady-limits" not in warned or not all(supported(found))


def test_a_ternarys_band_holds_its_binaries_errors(examples):
    names = ("2-me+ebz", "2-me+mesitylene", "ebz+mesitylene")
    binaries = [mixcal.fit(examples / f"binary/{name}.csv") for name in names]
    found = mixcal.fit(examples / "ternary/2-me+ebz+mesitylene.csv", binaries=binaries)
    assert found.band([[0.5, 0.5, 0]]) == pytest.approx(binaries[0].band(0.5), rel=0.15)
