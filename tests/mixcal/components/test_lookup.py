import subprocess
import sys
from dataclasses import replace

import pytest

from mixcal.components import require, resolve
from mixthermo import Component, InputError


@pytest.fixture
def own_table(mixcal_home):
    return (mixcal_home / "components.csv").write_text


@pytest.mark.parametrize("name", ["2-ME", "2-Methoxyethanol", " 109-86-4 "])
def test_our_aliases_come_before_the_databanks_guess(name):
    liquid = resolve(name, 298.15)
    assert (liquid.name, liquid.CAS, liquid.rho_g_cm3) == ("2-methoxyethanol", "109-86-4", 0.960064)
    assert not liquid.estimated


@pytest.mark.parametrize("name", ["A", "CO", "DME", "C4H10O"])
def test_letters_abbreviations_and_formulas_are_not_guessed(name):
    assert resolve(name) == Component(name)


def test_the_databank_names_other_liquids_but_lends_no_density_unasked():
    acetone = resolve("propanone", 298.15)
    assert (acetone.name, acetone.CAS, acetone.rho_g_cm3) == ("acetone", "67-64-1", None)
    assert acetone.M_g_mol == pytest.approx(58.08, abs=0.01)


def test_tabulated_liquids_do_not_wait_for_the_databank():
    script = (
        "import sys; from mixcal.components import *;"
        "require(resolve('dnbe', 298.15), 'V_cm3_mol', 'alpha_per_K');"
        "sys.exit('chemicals' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_estimates_are_marked_and_measurements_are_not():
    ethanol = require(Component("ethanol"), "V_cm3_mol", "alpha_per_K", "uniquac_q", T_K=298.15)
    assert ethanol.estimated == {"alpha_per_K", "uniquac_q"}
    assert ethanol.V_cm3_mol == pytest.approx(46.0684 / 0.785063)
    assert ethanol.uniquac_q == pytest.approx(2.588)


def test_a_measured_density_is_carried_to_a_nearby_temperature_as_an_estimate():
    warmer = require(resolve("2-me", 298.15), "rho_g_cm3", T_K=308.15)
    assert warmer.rho_g_cm3 == pytest.approx(0.9509, abs=1e-4)
    assert "rho_g_cm3" in warmer.estimated


def test_what_a_component_already_has_is_kept():
    own = replace(Component("hexane"), rho_g_cm3=0.66, M_g_mol=86.0)
    assert require(own, "V_cm3_mol", T_K=298.15).V_cm3_mol == pytest.approx(86 / 0.66)


def test_a_missing_property_is_named_with_how_to_supply_it(mixcal_home):
    with pytest.raises(InputError) as refusal:
        require(resolve("benzene", 298.15), "kappaT_per_MPa")
    assert "kappaT_per_MPa is known for 'benzene' at 298.15 K" in str(refusal.value)
    assert str(mixcal_home / "components.csv") in str(refusal.value)


def test_the_users_table_comes_first_and_ours_fills_its_gaps(own_table):
    own_table("name,aliases,T_K,rho_g_cm3\nebz,bottle 7,298.15,0.8700\n")
    for name in ("bottle 7", "ethylbenzene"):
        liquid = resolve(name, 298.15)
        assert (liquid.CAS, liquid.rho_g_cm3, liquid.alpha_per_K) == ("100-41-4", 0.87, 1.019e-3)
        assert liquid.V_cm3_mol == pytest.approx(106.165 / 0.87)


def test_the_user_may_give_an_alias_to_another_liquid(own_table):
    own_table("name,aliases,CAS,M_g_mol\ntrichloroethene,TCE,79-01-6,131.39\n")
    liquid = resolve("tce", 298.15)
    assert (liquid.name, liquid.M_g_mol, liquid.rho_g_cm3) == ("trichloroethene", 131.39, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,rho_g_cm\nx,1", "line 1: unknown column 'rho_g_cm'; did you mean rho_g_cm3"),
        ("name,rho_g_cm3\nx,1", "line 2: T_K is missing"),
        ("name,T_K,rho_g_cm3\nx,298,862", "line 2: .*check the unit"),
        ("name,M_g_mol\nx,nan", "line 2: .*not a number"),
        ("name,M_g_mol\n1,4-dioxane,88", "line 2: .*quotes"),
    ],
)
def test_a_fault_in_the_users_table_is_placed(own_table, text, cause):
    own_table(text)
    with pytest.raises(InputError, match=f"components.csv, {cause}"):
        resolve("hexane")


def test_the_command_shows_identity_sources_and_estimates(cli):
    found = cli("component", "2-ME", "--json").json()
    assert (found["name"], found["CAS"]) == ("2-methoxyethanol", "109-86-4")
    assert found["sources"]["rho_g_cm3"] == "Ulaganathan 2014"
    assert found["estimated"] == ["Cp_J_K_mol", "uniquac_q", "uniquac_r"]
    assert "estimated by thermo" in cli("component", "2-ME").out


def test_the_command_suggests_a_near_name(cli):
    assert "did you mean dnbe?" in cli("component", "dnb").refusal()
