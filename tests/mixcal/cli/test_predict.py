import numpy as np
import pytest


@pytest.fixture
def reference(examples):
    return examples / "reference/benzene+cyclohexane.csv"


def test_unifac_is_near_the_measurement_and_labelled_an_estimate(cli, tmp_path):
    words = ("ethanol", "110-54-3", "--x", 0, 0.5, "--out", tmp_path / "a.csv", "--json")
    result = cli("predict", "unifac", *words).json()
    assert [point["HE_J_mol"] for point in result["points"]] == [
        0,
        pytest.approx(557, abs=result["points"][1]["typical_error_J_mol"]),
    ]
    assert result["estimate"] and "not measured: estimate" in (tmp_path / "a.csv").read_text()


@pytest.mark.parametrize(
    ("liquids", "message"),
    [
        (["ethanol"], "at least two"),
        (["ethanol", "etoh"], "named twice"),
        (["ethanol", "zz"], "'zz' is unknown"),
        (["ethanol", "7647-14-5"], "no groups for"),
    ],
)
def test_unifac_refuses_what_it_cannot_estimate(cli, liquids, message):
    assert message in cli("predict", "unifac", *liquids).refusal()


@pytest.mark.parametrize(
    ("liquids", "T_K", "x1", "measured"),
    [
        (("tetrahydropyran", "pyridine"), 308.15, 0.1006, 26),
        (("ethanol", "benzaldehyde"), 298.15, 0.5497, 1300),
    ],
)
def test_unifac_is_within_its_stated_error_where_the_2016_parameters_were_kJ_out(
    cli, liquids, T_K, x1, measured
):
    [point] = cli("predict", "unifac", *liquids, "--T-K", T_K, "--x", x1, "--json").json()["points"]
    assert abs(point["HE_J_mol"] - measured) < point["typical_error_J_mol"] < 250


def test_unifac_says_where_its_typical_error_does_not_hold(cli, tmp_path):
    outcome = cli(
        "predict", "unifac", "hexane", "decane", "--T-K", 420, "--plot", tmp_path / "a.png"
    )
    assert "typical error" in outcome.out
    assert "gives 0 whatever" in outcome.err and "may be much larger" in outcome.err


@pytest.mark.parametrize(("gain", "warned"), [(1, False), (16, False), (40, True)])
def test_a_preview_warns_of_a_signal_beyond_the_adc(cli, tmp_path, gain, warned):
    """Near x1 = 0.5, 800 J/mol at 0.005 cm³/s is 41 mW, or 2.6 mV; the range is 78 mV / gain."""
    (tmp_path / "plan.toml").write_text(
        'method = "auto"\nT_K = 298.15\nx1 = [0.1, 0.5]\ntotal_flow_cm3_s = 0.005\n'
        'A = {liquid = "benzene", rho_g_cm3 = 0.8737}\n'
        'B = {liquid = "cyclohexane", rho_g_cm3 = 0.7739}'
    )
    (tmp_path / "sim.toml").write_text(f"[rig.board]\namplifier_gain = {gain}")
    found = cli("preview", tmp_path / "plan.toml", "--sim", tmp_path / "sim.toml", "--json").json()
    texts = [notice["text"] for notice in found["notices"] if notice["code"] == "signal-range"]
    assert ["near x1 = 0.50" in text for text in texts] == [True] * warned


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


def test_equilibrium_needs_a_model_of_the_gibbs_energy(cli, reference, tmp_path):
    cli("fit", reference, "--out", tmp_path / "fit.json")
    assert "liebermann-fried" in cli("predict", "vle", tmp_path / "fit.json").refusal()
