"""Two of NIST's Statistical Reference Datasets for nonlinear regression, with certified values."""

import numpy as np
import pytest

from mixthermo import Component, Dataset
from mixthermo.dataset import binary_x
from mixthermo.fitting import fit_model
from mixthermo.models import Model, Parameter
from mixthermo.models.base import split


def fitted(equation, searched, x, y):
    """b1 is linear. The predictor travels as T_K, and no start is near the answer on purpose."""

    class Reference(Model):
        name = "reference"

        def parameters(self):
            others = (Parameter(f"b{n}", "", tuple(starts)) for n, starts in enumerate(searched, 2))
            return (Parameter("b1"), *others)

        def excess(self, values, at):
            return equation(at.T_K, *split(values)) + 0 * at.x[:, 0]

    pair = (Component("a"), Component("b"))
    data = Dataset(pair, "HE_J_mol", binary_x(np.linspace(0.1, 0.9, len(x))), y, x)
    return fit_model(Reference(pair), data)


def test_misra1a():
    x = "77.6 114.9 141.1 190.8 239.9 289.0 332.8 378.4 434.8 477.3 536.8 593.1 689.1 760.0"
    y = "10.07 14.73 17.94 23.93 29.61 35.18 40.02 44.82 50.76 55.05 61.01 66.40 75.47 81.78"
    found = fitted(
        lambda x, b1, b2: b1 * (1 - np.exp(-b2 * x)), [(1e-4, 2e-3, 4e-3)], x.split(), y.split()
    )
    assert found.curve.values == pytest.approx([2.3894212918e02, 5.5015643181e-04], rel=1e-6)
    errors = list(found.standard_errors.values())
    assert errors == pytest.approx([2.7070075241, 7.2668688436e-06], rel=1e-5)
    assert found.s == pytest.approx(1.0187876330e-01, rel=1e-9)


def test_mgh09_whose_false_minimum_traps_good_algorithms():
    x = [4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625]
    y = [0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246]
    found = fitted(
        lambda x, b1, b2, b3, b4: b1 * (x**2 + x * b2) / (x**2 + x * b3 + b4),
        [(1, 2, 4, 40)] * 3,
        x,
        y,
    )
    certified = [1.9280693458e-01, 1.9128232873e-01, 1.2305650693e-01, 1.3606233068e-01]
    errors = [1.1435312227e-02, 1.9633220911e-01, 8.0842031232e-02, 9.0025542308e-02]
    assert found.curve.values == pytest.approx(certified, rel=1e-4)
    assert list(found.standard_errors.values()) == pytest.approx(errors, rel=1e-4)
    assert found.s == pytest.approx(6.6279236551e-03, rel=1e-9)
