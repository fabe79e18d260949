"""What must hold for every registered model, whatever its parameters."""

from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixthermo import Component, Dataset, fit
from mixthermo.dataset import binary_x
from mixthermo.fitting.binaries import combine
from mixthermo.models import MODELS, Curve, Options, States
from mixthermo.models.base import R_J_K_MOL
from mixthermo.models.pairwise import Pairwise

T_K = 298.15
LIQUIDS = tuple(
    Component(name, T_K=T_K, V_cm3_mol=V, alpha_per_K=alpha, kappaT_per_MPa=kappa, uniquac_q=q)
    for name, V, alpha, kappa, q in [
        ("a", 85.7, 1.10e-3, 7.4e-4, 2.6),
        ("b", 105.8, 0.98e-3, 6.6e-4, 3.8),
        ("c", 76.9, 1.20e-3, 11.6e-4, 2.5),
        ("d", 123.1, 1.02e-3, 8.6e-4, 3.5),
    ]
)
BINARY = [name for name, kind in MODELS.items() if 2 in kind.sizes]
PAIRWISE = [name for name, kind in MODELS.items() if issubclass(kind, Pairwise)]
TERNARY = [name for name, kind in MODELS.items() if 3 in kind.sizes]
X1 = np.linspace(0.05, 0.95, 19)
seeds = given(seed=st.integers(0, 2**32 - 1))
few = settings(max_examples=15)


def random_curve(name, liquids, rng, **options):
    kind = MODELS[name]
    options |= {"terms": 3} if "terms" in kind.takes else {}
    model = kind(tuple(liquids), kind.properties[0], Options(T0_K=T_K, **options))
    values = [
        rng.uniform(*np.quantile(p.starts, [0.35, 0.65])) if p.starts else rng.uniform(-900, 900)
        for p in model.parameters()
    ]
    return Curve(model, np.array(values))


def random_mixture(name, size, rng):
    """A mixture's curve and its binaries', half of which have their components swapped."""
    pairs = [pair[:: rng.choice([1, -1])] for pair in combinations(LIQUIDS[:size], 2)]
    binaries = [random_curve(name if name in PAIRWISE else "skewed", p, rng) for p in pairs]
    if name in PAIRWISE:
        return combine(binaries, LIQUIDS[:size], name), binaries
    return random_curve(name, LIQUIDS[:size], rng, binaries=tuple(binaries)), binaries


@pytest.mark.parametrize("name", BINARY)
@few
@seeds
def test_a_pure_liquid_of_a_binary_has_no_excess(name, seed):
    curve = random_curve(name, LIQUIDS[:2], np.random.default_rng(seed))
    assert curve([0.0, 1.0], T_K) == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("name", TERNARY)
@few
@seeds
def test_a_ternary_reduces_to_its_binaries_and_pure_liquids(name, seed):
    curve, binaries = random_mixture(name, 3, np.random.default_rng(seed))
    assert curve(np.eye(3), T_K) == pytest.approx(0, abs=1e-9)
    for binary in binaries:
        x = np.zeros((len(X1), 3))
        x[:, [LIQUIDS.index(liquid) for liquid in binary.model.components]] = binary_x(X1)
        assert curve(x, T_K) == pytest.approx(binary(X1, T_K), abs=1e-8)


@pytest.mark.parametrize("name", PAIRWISE)
@few
@seeds
def test_relabelling_four_liquids_changes_no_prediction(name, seed):
    rng = np.random.default_rng(seed)
    curve, binaries = random_mixture(name, 4, rng)
    x, order = rng.dirichlet([1] * 4, 5), rng.permutation(4)
    relabelled = combine(binaries[::-1], [LIQUIDS[i] for i in order], name)
    assert relabelled(x[:, order], 310) == pytest.approx(curve(x, 310), abs=1e-8)


@few
@seeds
def test_relabelling_changes_only_the_ternary_term_of_cibulka(seed):
    rng = np.random.default_rng(seed)
    curve, binaries = random_mixture("cibulka", 3, rng)
    x = rng.dirichlet([1] * 3, 5)
    expected = curve(x, T_K) - curve.model.ternary_term(curve.values, States.at(x, T_K))
    for order in map(list, permutations(range(3))):
        other = random_curve("cibulka", [LIQUIDS[i] for i in order], rng, binaries=tuple(binaries))
        assert Curve(other.model, np.zeros(3))(x[:, order], T_K) == pytest.approx(expected)


@pytest.mark.parametrize("name", BINARY)
@settings(max_examples=3)
@seeds
def test_relabelling_a_binary_changes_no_fitted_result(name, seed):
    rng = np.random.default_rng(seed)
    curve = random_curve(name, LIQUIDS[:2], rng)
    values = curve(X1, T_K)
    values += rng.normal(0, 0.002 * abs(values).max(), len(X1))
    data = Dataset(LIQUIDS[:2], curve.model.property, binary_x(X1), values, T_K)
    terms = 2 if "terms" in MODELS[name].takes else None
    one, other = (fit(d, name, terms=terms) for d in (data, data.reordered([1, 0])))
    assert other.s == pytest.approx(one.s, rel=1e-5)
    assert other.calculated == pytest.approx(one.calculated, abs=0.01 * one.s)
    assert other.infinite_dilution()[0][::-1] == pytest.approx(one.infinite_dilution()[0], rel=2e-3)


@pytest.mark.parametrize("size", [2, 3, 4])
@few
@given(seed=st.integers(0, 2**32 - 1), T=st.floats(280, 340))
def test_liebermann_fried_enthalpy_is_the_temperature_derivative_of_gibbs(size, seed, T):
    rng = np.random.default_rng(seed)
    curve = random_curve("liebermann-fried", LIQUIDS[:size], rng)
    curve = Curve(curve.model, curve.values.clip(max=1.25))  # Far enough from L = 2 to be cooled.
    x = rng.dirichlet([1] * size, 5)
    warm, cold = (
        curve.model.gibbs_over_RT(curve.values, States.at(x, T + d)) for d in (0.01, -0.01)
    )
    assert curve(x, T) == pytest.approx(-R_J_K_MOL * T**2 * (warm - cold) / 0.02, abs=1e-3)


@pytest.mark.parametrize("name", TERNARY)
@few
@seeds
def test_partial_molar_values_sum_to_the_molar_value(name, seed):
    rng = np.random.default_rng(seed)
    curve, _ = random_mixture(name, 3, rng)
    x = np.vstack([rng.dirichlet([1] * 3, 5), np.eye(3)])
    assert (x * curve.partial_molar(x, T_K)).sum(axis=1) == pytest.approx(curve(x, T_K), abs=1e-3)
