from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from mixthermo import Component, Dataset, InputError
from mixthermo.dataset import binary_x
from mixthermo.volumetric.excess import excess_volumes
from mixthermo.volumetric.pure import PureState

A, B, C = (Component(name, M_g_mol=M) for name, M in [("a", 60.0), ("b", 150.0), ("c", 90.0)])
PURE = [PureState(name, rho_g_cm3=rho) for name, rho in [("a", 0.8), ("b", 1.5), ("c", 1.0)]]
HALF = 105 / (87.5 - 0.25)
"""The density at which the equimolar mixture of a and b has V^E = -0.25."""


def densities(x1, rho, T_K=298.15, **more):
    return Dataset((A, B), "rho_g_cm3", binary_x(x1), rho, T_K, **more)


def test_pure_densities_come_from_the_end_rows():
    volumes = excess_volumes(densities([0, 0.5, 1], [1.5, HALF, 0.8]))
    assert volumes.property == "VE_cm3_mol"
    assert volumes.value == approx([0, -0.25, 0])
    assert volumes.u_value is None


def test_repeated_end_rows_are_averaged_and_have_no_excess():
    volumes = excess_volumes(densities([0, 0, 0.5, 1], [1.4999, 1.5001, HALF, 0.8]))
    assert volumes.value == approx([0, 0, -0.25, 0])


def test_end_rows_win_over_the_table_and_a_disagreement_is_told():
    data = densities([0.5, 1], [HALF, 0.8])
    table = [PureState("a", rho_g_cm3=0.801), PURE[1]]
    volumes = excess_volumes(data, table)
    assert volumes.value[0] == approx(-0.25)
    assert "0.00100 g/cm³" in excess_volumes(data, table).notices[0].text
    assert excess_volumes(data, PURE).notices == ()


def test_each_row_takes_the_pure_densities_of_its_own_state():
    squeezed = [replace(s, p_kPa=5e4, rho_g_cm3=s.rho_g_cm3 * 1.04) for s in PURE]
    data = densities([0.5, 0.5], [HALF * 1.04, HALF], [298.16, 298.15], p_kPa=[5e4, 100])
    assert excess_volumes(data, PURE + squeezed).value == approx([-0.25 / 1.04, -0.25])


@pytest.mark.parametrize(
    ("state", "named"),
    [({"T_K": 298.2}, "298.2 K and 0.1013 MPa"), ({"p_kPa": 200}, "298.15 K and 0.2 MPa")],
)
def test_a_missing_pure_density_is_named_and_never_guessed(state, named):
    with pytest.raises(InputError, match=f"no density of pure a at {named}.*`pure`"):
        excess_volumes(densities([0.5], [HALF], **state), PURE)


def test_an_absent_component_needs_no_density():
    edge = Dataset((A, B, C), "rho_g_cm3", [[0.5, 0.5, 0]], [HALF], 298.15)
    assert excess_volumes(edge, PURE[:2]).value == approx([-0.25])


def test_a_density_in_kg_m3_is_refused():
    with pytest.raises(InputError, match="point 2: .* 1203.* kg/m³"):
        excess_volumes(densities([0, 0.5], [1.5, HALF * 1000]), PURE)


def test_swapped_components_are_doubted():
    data = densities([0, 0.5, 1], [0.8, HALF, 1.5])
    assert "order of the components" in excess_volumes(data).notices[0].text


@pytest.mark.parametrize(("u_rho", "u_x"), [(5e-5, 0.0), (0.0, 2e-4), (5e-5, 1e-4)])
def test_the_uncertainty_matches_the_scatter_of_repeated_experiments(u_rho, u_x):
    random, trials = np.random.default_rng(1), 2000
    x12 = random.normal([0.2, 0.3], u_x, (trials, 2))
    x = np.vstack([np.column_stack([x12, 1 - x12.sum(axis=1)]), np.repeat(np.eye(3), trials, 0)])
    rho = random.normal(np.repeat([1.16, 0.8, 1.5, 1.0], trials), u_rho)
    # A temperature for each trial gives each its own pure densities.
    T_K = np.tile(200 + np.arange(trials) * 0.1, 4)
    data = Dataset((A, B, C), "rho_g_cm3", x, rho, T_K, u_value=u_rho, u_x1=u_x)
    volumes = excess_volumes(data)
    assert volumes.u_value[0] == approx(volumes.value[:trials].std(), rel=0.05)
    assert not volumes.u_value[trials:].any()
