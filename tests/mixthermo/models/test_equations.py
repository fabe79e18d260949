import numpy as np
import pytest

from mixthermo import Component, InputError
from mixthermo.models import MODELS, Curve, Options, model_named
from mixthermo.models.base import R_J_K_MOL

PAIR = (
    Component("a", V_cm3_mol=92.0, alpha_per_K=0.95e-3),
    Component("b", V_cm3_mol=123.0, alpha_per_K=1.02e-3),
)
x1 = np.linspace(0, 1, 11)
x2, z, T = 1 - x1, 2 * x1 - 1, 298.15


def curve(name, terms=None, **parameters):
    return Curve.from_parameters(MODELS[name](PAIR, options=Options(terms=terms)), parameters)


def test_redlich_kister_partial_molar_values_match_their_closed_form():
    series = curve("redlich-kister", 3, A0=800, A1=-150, A2=60)
    S, slope = 800 - 150 * z + 60 * z**2, -150 + 120 * z
    expected = np.column_stack([x2**2 * (S + 2 * x1 * slope), x1**2 * (S - 2 * x2 * slope)])
    assert series.partial_molar(x1, T) == pytest.approx(expected, abs=1e-4)
    assert series.infinite_dilution(T) == pytest.approx([1010, 710])


def test_skewed_divides_the_series():
    expected = x1 * x2 * (800 + 100 * z) / (1 + 0.9 * z)
    assert curve("skewed", 2, A0=800, A1=100, k=0.9)(x1, T) == pytest.approx(expected)


def test_ssf_sums_its_terms():
    expected = x1 * x2 * (900 / (x1 / 0.5 + 0.5 * x2) ** 2 - 200 / (x1 / 2 + 2 * x2) ** 2)
    assert curve("ssf", 2, A1=900, a1=0.5, A2=-200, a2=2)(x1, T) == pytest.approx(expected)


def test_liebermann_fried_matches_the_printed_binary_form():
    A12, A21 = 0.33, 1.53
    L, S1, S2 = np.log(A12 * A21), x1 + x2 * A12, x2 + x1 * A21
    energy = 2 * L**2 / (S1 * S2 * (2 - L)) * (x2 * A12 / S1 + x1 * A21 / S2 - 2 / L)
    size = T * (92 - 123) * (0.95e-3 - 1.02e-3) / (92 * x1 + 123 * x2)
    expected = R_J_K_MOL * T * x1 * x2 * (energy + size)
    assert curve("liebermann-fried", A12=A12, A21=A21)(x1, T) == pytest.approx(expected, abs=1e-7)


def test_liebermann_fried_is_finite_at_l_of_0_and_impossible_from_2():
    assert np.isfinite(curve("liebermann-fried", A12=2, A21=0.5)(x1, T)).all()
    assert np.isnan(curve("liebermann-fried", A12=3, A21=3)(0.5, T)).all()


@pytest.mark.parametrize(
    ("name", "property", "options", "message"),
    [
        ("wilson", "VE_cm3_mol", {}, r"wilson describes H\^E, not V\^E"),
        ("wilson", "HE_J_mol", {"terms": 3}, "does not take the option terms"),
        ("wilson", "HE_J_mol", {"T_degree": 2}, "constant or linear in T"),
        ("uniquac", "HE_J_mol", {}, "needs uniquac_q of a"),
        ("nrtl", "HE_J_mol", {"alpha": float("nan")}, "alpha must lie between"),
        ("cibulka", "HE_J_mol", {}, "mixtures of 2 components"),
        ("skewed", "HE_J_mol", {"terms": 0}, "terms must be"),
        ("wilsen", "HE_J_mol", {}, "did you mean wilson"),
    ],
)
def test_a_model_refuses_what_it_cannot_describe(name, property, options, message):
    with pytest.raises(InputError, match=message):
        model_named(name)(PAIR, property, Options(**options))
