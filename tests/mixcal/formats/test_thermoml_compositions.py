"""ThermoML's other measures of composition, and files with several mixtures' densities."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mixcal
from mixcal.formats.options import ReadOptions
from mixcal.formats.read import parse_file

TEXT = (Path(__file__).parents[2] / "fixtures" / "tables" / "solvent_fraction.xml").read_text()
WATER, METHANOL = 18.01528, 32.04186


def read(solute="Mole fraction", solvent="Mole fraction", text=TEXT):
    text = text.replace(">Mole fraction", f">{solute}")
    text = text.replace("Solvent: Mole fraction", f"Solvent: {solvent}")
    return parse_file(text.encode(), "file", ReadOptions())


@pytest.mark.parametrize(
    ("solute", "solvent", "moles"),
    [
        ("Mole fraction", "Mole fraction", [0.2, 0.2, 0.6]),
        ("Molality, mol/kg", "Mass fraction", [0.2, 250 / WATER, 750 / METHANOL]),
        ("Mass fraction", "Mass fraction", [20 / 46.0684, 20 / WATER, 60 / METHANOL]),
        (
            "Amount ratio of solute to solvent",
            "Amount ratio of component to other component of binary solvent",
            [1, 1, 4],
        ),
    ],
)
def test_a_solute_in_a_mixed_solvent_gives_mole_fractions(solute, solvent, moles):
    assert read(solute, solvent).one().x[0] == pytest.approx(np.divide(moles, sum(moles)))


def test_a_composition_by_volume_is_skipped_by_name():
    assert "tabulated by solvent: volume fraction" in read(solvent="Volume fraction").warnings[0]


def test_a_formula_gives_the_molar_mass_of_a_liquid_that_nobody_knows():
    named = "salt 7</sCommonName><sFormulaMolec>C8H15BF4N2</sFormulaMolec>"
    data = read("Mass fraction", text=TEXT.replace(">ethanol</sCommonName>", f">{named}")).one()
    assert data.components[0].M_g_mol == pytest.approx(226.02, abs=0.01)
    assert data.x[0, 0] == pytest.approx(1 / (1 + 4 * 226.02 / (WATER / 4 + 0.75 * METHANOL)), 1e-4)


def test_volumes_takes_every_usable_mixture_and_names_the_others(cli, examples, tmp_path):
    files = [examples / "volumetric" / name for name in ("dioxane+tce.csv", "2-propanol+tce.csv")]
    usable = [mixcal.read(file, property="rho")[0] for file in files]
    inner = usable[0].select(usable[0].x.max(axis=1) < 1)
    lacking = replace(inner, components=(mixcal.component("hexane"), inner.components[1]))
    mixcal.write(tmp_path / "all.xml", [*usable, lacking])
    shown = cli("volumes", tmp_path / "all.xml", "--json", "--out", tmp_path / "VE.csv").json()
    alone = [cli("volumes", file, "--json").json()["points"] for file in files]
    assert [each["points"] for each in shown["datasets"]] == alone
    assert "hexane" in shown["warnings"][0] and len(mixcal.read(tmp_path / "VE.csv")) == 2
