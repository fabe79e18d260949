import numpy as np
import pytest


@pytest.fixture
def reference(examples):
    return examples / "reference/benzene+cyclohexane.csv"


def test_unifac_is_near_the_measurement_and_labelled_an_estimate(cli, tmp_path):
    words = ("ethanol", "110-54-3", "--x", 0, 0.5, "--out", tmp_path / "a.csv", "--json")
    result = cli("predict", "unifac", *words).json()
    assert [point["HE_J_mol"] for point in result["points"]] == [0, pytest.approx(557, rel=0.05)]
    assert result["estimate"] and "not measured: estimate" in (tmp_path / "a.csv").read_text()


@pytest.mark.parametrize(
    ("liquids", "message"),
    [
        (["ethanol"], "at least two"),
        (["ethanol", "etoh"], "named twice"),
        (["ethanol", "zz"], "'zz' is unknown"),
        (["aniline", "dmso"], "no parameters for the groups"),
    ],
)
def test_unifac_refuses_what_it_cannot_estimate(cli, liquids, message):
    assert message in cli("predict", "unifac", *liquids).refusal()


def test_four_liquids_come_from_their_six_binaries(cli, examples):
    binaries = ("--binaries", *examples.glob("binary/*.csv"))
    four = cli("predict", "mixture", "2-me", "2-mthf", "ebz", "mesitylene", *binaries,
               "--x", "0.3,0,0.3", "--json").json()  # fmt: skip
    three = cli("predict", "mixture", "mesitylene", "ebz", "2-me", *binaries,
                "--x", "0.4,0.3", "--json").json()  # fmt: skip
    assert four["points"][0]["HE_J_mol"] == pytest.approx(three["points"][0]["HE_J_mol"])
    assert [point["kind"] for point in three["stationary_points"]] == ["maximum"]


def test_a_missing_binary_is_named(cli, examples):
    words = ("2-me", "ebz", "hexane", "--binaries", examples / "binary/2-me+ebz.csv")
    assert "2-methoxyethanol + hexane" in cli("predict", "mixture", *words).refusal()


def test_equilibrium_obeys_gibbs_duhem_and_carries_its_caveat(cli, reference):
    x1 = np.linspace(0, 1, 201)
    words = ("--at-T-K", 313.14, "--vapour-pressures-kPa", 24.35, 24.61, "--x", *x1, "--json")
    outcome = cli("predict", "vle", reference, *words)
    points = outcome.json()["points"]
    p_kPa, y, gamma = (np.array([point[k] for point in points]) for k in ("p_kPa", "y", "gamma"))
    assert p_kPa[[0, -1]] == pytest.approx([24.61, 24.35])
    assert np.trapezoid(np.log(gamma[:, 0] / gamma[:, 1]), x1) == pytest.approx(0, abs=1e-5)
    # At an azeotrope the pressure peaks and both phases are alike.
    assert y[p_kPa.argmax(), 0] == pytest.approx(x1[p_kPa.argmax()], abs=0.003)
    assert 0.45 < x1[p_kPa.argmax()] < 0.55
    assert "only up to a term" in outcome.err


def test_vapour_pressures_default_to_thermos(cli, reference):
    result = cli("predict", "vle", reference, "--at-T-K", 353.25, "--json").json()
    assert result["vapour_pressures_kPa"][0] == pytest.approx(101.3, rel=0.01)
    assert "critical point" in cli("predict", "vle", reference, "--at-T-K", 600).refusal()


def test_equilibrium_needs_a_liebermann_fried_fit(cli, reference, tmp_path):
    cli("fit", reference, "--out", tmp_path / "fit.json")
    assert "liebermann-fried" in cli("predict", "vle", tmp_path / "fit.json").refusal()
