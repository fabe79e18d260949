import pytest

from mixthermo import InputError
from mixthermo.calorimetry.weighing import (
    Air,
    Ingredient,
    blend_x,
    buoyancy_factor,
    masses_to_weigh,
    water_rho_g_cm3,
)

AIR = Air(294.875, 707.8 * 101.325 / 760, 14, weights_g_cm3=8.4)
ETHYLBENZENE, XYLENE = Ingredient(106.165, 0.862598), Ingredient(106.165, 0.856574)


def test_the_thesis_weighing_is_reproduced():
    assert AIR.rho_g_cm3 == pytest.approx(0.0011134, abs=5e-8)
    assert 38.6193 * buoyancy_factor(0.862598, AIR) == pytest.approx(38.6641, abs=5e-5)
    assert 115.8177 * buoyancy_factor(0.856574, AIR) == pytest.approx(115.9531, abs=5e-5)
    x = blend_x((ETHYLBENZENE, XYLENE), (38.6193, 115.8177), AIR)
    assert x == pytest.approx(0.25006, abs=5e-6)


def test_the_masses_to_weigh_give_the_blend_and_the_volume_asked_for():
    liquids = (Ingredient(46.07, 0.785), Ingredient(167.85, 1.587))
    masses_g = masses_to_weigh(liquids, 0.3, 80, AIR)
    assert blend_x(liquids, masses_g, AIR) == pytest.approx(0.3, abs=1e-12)
    assert masses_g[0] / 0.785 + masses_g[1] / 1.587 == pytest.approx(80, rel=2e-3)


def test_waters_density_follows_its_temperature():
    assert water_rho_g_cm3(293.15) == pytest.approx(0.998207, abs=1e-6)
    with pytest.raises(InputError, match="25 K"):
        water_rho_g_cm3(25)
