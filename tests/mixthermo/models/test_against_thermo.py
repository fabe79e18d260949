import numpy as np
import pytest
from thermo import NRTL, UNIQUAC, Wilson

from mixthermo import Component
from mixthermo.models import MODELS, Curve, Options
from mixthermo.models.base import R_J_K_MOL as R

V, Q, SIZES = np.array([58.7, 131.6, 89.4]), [1.972, 3.856, 2.4], [2.1, 4.5, 3.19]
T0_K = 300.0


def ours(name, a, b, degree):
    size = len(a)
    liquids = tuple(Component(str(i), V_cm3_mol=V[i], uniquac_q=Q[i]) for i in range(size))
    model = MODELS[name](liquids, options=Options(T_degree=degree, T0_K=T0_K))
    matrices = {"a": a, "b": b}
    names = [parameter.name for parameter in model.parameters()]
    values = {n: matrices[n[0]][int(n[1]) - 1, int(n[2]) - 1] for n in names}
    return Curve.from_parameters(model, values)


def oracle(name, a, b, x, T_K):
    constant, over_T, size = b / R, (a - b * T0_K) / R, len(x)
    state = {"T": T_K, "xs": list(x)}
    if name == "wilson":
        ratios = np.log(V[None, :size] / V[:size, None])
        return Wilson(**state, lambda_as=(ratios - constant).tolist(), lambda_bs=(-over_T).tolist())
    if name == "nrtl":
        alphas = np.full((size, size), 0.3).tolist()
        return NRTL(**state, tau_as=constant.tolist(), tau_bs=over_T.tolist(), alpha_cs=alphas)
    sizes = {"rs": SIZES[:size], "qs": Q[:size]}
    return UNIQUAC(**state, **sizes, tau_as=(-constant).tolist(), tau_bs=(-over_T).tolist())


def cases(size, degree, reach_J_mol):
    rng = np.random.default_rng(size + degree)
    for _ in range(40):
        a, b = rng.uniform(-1, 1, (2, size, size)) * (1 - np.eye(size))
        yield a * reach_J_mol, b * 10 * degree, rng.dirichlet([0.5] * size), rng.uniform(280, 340)


@pytest.mark.parametrize("name", ["wilson", "nrtl", "uniquac"])
@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("degree", [0, 1])
class TestLocalComposition:
    def test_enthalpy_agrees_with_thermo(self, name, size, degree):
        for a, b, x, T_K in cases(size, degree, 30_000):
            expected = oracle(name, a, b, x, T_K).HE()
            assert ours(name, a, b, degree)([x], T_K)[0] == pytest.approx(expected, abs=1e-6)

    def test_enthalpy_is_the_temperature_derivative_of_gibbs(self, name, size, degree):
        for a, b, x, T_K in cases(size, degree, 8000):
            warm, cold = (oracle(name, a, b, x, T).GE() / T for T in (T_K + 0.01, T_K - 0.01))
            expected = -(T_K**2) * (warm - cold) / 0.02
            assert ours(name, a, b, degree)([x], T_K)[0] == pytest.approx(expected, abs=1e-3)
