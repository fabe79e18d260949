"""A name gives its own substance, a warning, or nothing."""

from pathlib import Path

import pytest

from mixcal.components import resolve
from mixcal.components.lookup import checked
from mixthermo import Component

FILES = Path(__file__).parents[2] / "fixtures" / "tables"


@pytest.mark.parametrize(
    ("CAS", "names"),
    [
        ("872-50-4", "NMP|methyl pyrrolidone|N-Methyl-2-pyrrolidone"),
        ("616-38-6", "DMC"),
        ("78-93-3", "MEK|butanone|butan-2-one"),
        ("105-59-9", "MDEA"),
        ("96-48-0", "γ-butyrolactone|gamma‑Butyrolactone|.gamma.-butyrolactone"),
        ("80-56-8", "α-pinene"),
        ("71-36-3", "1‑butanol|1–butanol|1-butanol (1)"),
        ("142-82-5", "n-heptane"),
    ],
)
def test_exact_names_and_abbreviations_resolve_without_a_warning(CAS, names):
    for name in names.split("|"):
        assert (resolve(name).CAS, checked(Component(name))[1]) == (CAS, [])


@pytest.mark.parametrize(
    ("said", "names"),
    [
        ("a polymer", "PEG400|polyethylene glycol|poly(propylene glycol)"),
        ("a mixture", "petroleum ether|benzine|hexanes"),
        ("isomers", "xylene|dichlorobenzene|pentanone"),
    ],
)
def test_a_polymer_a_cut_or_an_unspecified_isomer_is_no_liquid(cli, said, names):
    for name in names.split("|"):
        assert said in cli("component", name).refusal()


def test_a_loose_match_is_warned_of_with_the_name_that_it_found(cli):
    assert (
        "is taken for 1-pentanol"
        in cli("component", "amyl alcohol", "--json").json()["warnings"][0]
    )


def test_methyl_pyrrolidone_gives_its_own_excess_volume(cli):
    shown = cli("volumes", FILES / "methyl_pyrrolidone.csv", "--json").json()
    assert shown["points"][3]["VE_cm3_mol"] == pytest.approx(-1.1452, abs=5e-5)


def test_a_polymer_with_its_molar_mass_is_read(cli, tmp_path):
    text = "# component 1 M_g_mol: 400\n" + (FILES / "peg400.csv").read_text()
    (tmp_path / "peg.csv").write_text(text)
    shown = cli("show", tmp_path / "peg.csv", "--json").json()
    assert shown["datasets"][0]["points"][1]["x"][0] == pytest.approx(0.0431, abs=5e-5)
    assert shown["warnings"] == []


def plan(folder, liquid):
    other = '[B]\nliquid = "p-xylene"\nrho_g_cm3 = 0.856574\n'
    (folder / "plan.toml").write_text(
        f"method = 'auto'\nT_K = 298.15\n[A]\nrho_g_cm3 = 0.8057\n{liquid}\n{other}"
    )
    return folder / "plan.toml"


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ('CAS = "64-17-5"', "64-17-5 is that of ethanol"),
        ("M_g_mol = 47.12", "74.1216 g/mol, not 47.12"),
    ],
)
def test_a_plan_whose_name_contradicts_its_numbers_is_refused(cli, tmp_path, key, said):
    assert said in cli("preview", plan(tmp_path, f'liquid = "1-butanol"\n{key}'), "--sim").refusal()


def test_a_plans_loose_name_is_warned_of(cli, tmp_path):
    assert (
        "taken for 1-butanol" in cli("preview", plan(tmp_path, 'liquid = "butanol"'), "--sim").err
    )


@pytest.mark.parametrize(
    "text",
    [
        "name;CAS;T_K;rho_g_cm3\nethylbenzene;100-41-4;298,15;0,86251\n",
        "NAME\tT_K\tRHO_G_CM3\tRemarks\nethylbenzene\t298.15\t0.86251\tnew bottle\n",
        "Our liquids\nName,t (°C),Density (kg/m³),\nethylbenzene,25,862.51,\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_the_users_table_is_read_like_any_other(mixcal_home, text, encoding):
    (mixcal_home / "components.csv").write_text(text, encoding)
    assert resolve("ebz", 298.15).rho_g_cm3 == 0.86251
