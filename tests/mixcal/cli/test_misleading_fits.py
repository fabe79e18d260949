"""Published isotherms on which a careless fit misleads. Each file names its paper."""

from pathlib import Path

import numpy as np
import pytest

import mixcal

CASES = Path(__file__).parents[2] / "fixtures" / "fits"
DILUTE = CASES / "dilute_3-pentanone+water.csv"


def fitted(cli, path, *words):
    (found,) = cli("fit", path, *words, "--json").json()["fits"]
    return found, [notice["code"] for notice in found["notices"]]


def test_a_second_minimum_is_named_and_its_limit_unsupported(cli):
    path = CASES / "uniquac_limit_dodecane+butyl-butyrate.csv"
    found, codes = fitted(cli, path, "--model", "uniquac")
    assert "second-minimum" in codes and found["infinite_dilution"]["supported"] == [False, True]
    limits = fitted(cli, path, "--model", "best")[0]["infinite_dilution"]
    assert (limits["values"][0], limits["supported"][0]) == (pytest.approx(3900, rel=0.02), True)


def test_a_model_that_does_not_fit_says_so(cli):
    assert "poor-fit" in fitted(cli, CASES / "wilson_poor_fit.csv", "--model", "wilson")[1]
    assert "poor-fit" not in fitted(cli, CASES / "wilson_poor_fit.csv")[1]


def test_only_the_measured_end_is_shown(cli, tmp_path):
    assert fitted(cli, DILUTE)[0]["infinite_dilution"]["supported"] == [True, False]
    text = cli("fit", DILUTE, "--out", tmp_path / "fit.json").out
    assert next(line for line in text.splitlines() if line.startswith("water")).endswith(
        "supported"
    )
    points = cli("evaluate", tmp_path / "fit.json", "--json").json()["fits"][0]["points"]
    assert max(point["x"][0] for point in points) < 0.006
    assert "far from every point" in cli("evaluate", tmp_path / "fit.json", "--x", 0.5).err


def test_plots_hold_no_curve_far_from_the_points(cli, tmp_path):
    curve = mixcal.plot(mixcal.fit(CASES / "rk_limit_omimBF4+butanol.csv")).axes[0].lines[1]
    assert np.nanmin(curve.get_xdata()) > 0.13 and np.nanmin(curve.get_ydata()) > -1
    assert cli("fit", DILUTE, "--plot-reduced", tmp_path / "a.svg").status == 0
    assert "limit at infinite dilution" in (tmp_path / "a.svg").read_text()


def test_positive_data_get_no_negative_limit(cli):
    path = CASES / "rk_limit_omimBF4+butanol.csv"
    assert fitted(cli, path)[0]["infinite_dilution"]["supported"][0] is False
    assert "-184" not in cli("fit", path).out


def test_the_better_form_is_mentioned_and_best_takes_it(cli):
    path = CASES / "skewed_better_heptane+1-butanol.csv"
    assert "skewed fits clearly better" in cli("fit", path).out
    found, _ = fitted(cli, path, "--model", "best")
    assert (found["model"], found["leave_one_out"] < 2) == ("skewed", True)


def test_pool_joins_each_mixture_and_temperature(cli, examples):
    names = ("readings/readings.toml", "binary/dnbe+ebz.csv", "binary/dnbe+2-mthf.csv")
    both, alone = cli("fit", *(examples / n for n in names), "--pool", "--json").json()["fits"]
    assert (len(both["agreement"]["runs"]), both["agreement"]["agree"]) == (2, True)
    assert "agreement" not in alone
