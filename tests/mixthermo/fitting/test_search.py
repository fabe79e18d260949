from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from mixcal.analysis.fitting import Request, fit_data
from mixcal.examples import FOLDER
from mixcal.formats.read import read_file
from mixthermo import Component, Dataset, fit
from mixthermo.dataset import binary_x
from mixthermo.models import MODELS, Curve, Options, States

BINARIES = sorted([*FOLDER.glob("binary/*.csv"), *FOLDER.glob("reference/*.csv")])
PAIR = (
    Component("a", T_K=300.0, V_cm3_mol=58.7, alpha_per_K=1.1e-3, uniquac_q=1.97),
    Component("b", T_K=300.0, V_cm3_mol=131.6, alpha_per_K=1.4e-3, uniquac_q=3.86),
)


def test_there_are_19_binaries():
    assert len(BINARIES) == 19


@pytest.mark.parametrize("path", BINARIES, ids=lambda path: path.stem)
@pytest.mark.parametrize("model", ["wilson", "nrtl", "uniquac"])
def test_the_search_reaches_the_polished_best_of_a_fine_grid(path, model):
    ours = fit_data(read_file(path).one(), Request(model=model))
    data = ours.data.select(ours.used)

    def residuals(values):
        return ours.model.excess(values, States.of(data)) - data.value

    axis = np.linspace(-30_000, 30_000, 201)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    start = grid[(residuals(grid) ** 2).sum(axis=1).argmin()]
    polished = least_squares(residuals, start, bounds=(-30_000, 30_000), x_scale=1000, ftol=1e-12)
    assert (ours.residuals[ours.used] ** 2).sum() <= 2 * polished.cost * (1 + 1e-7)


@pytest.mark.parametrize(
    ("model", "options", "parameters"),
    [
        ("nrtl", {"alpha": None}, {"a12": 5200, "a21": 3100, "alpha12": 0.47}),
        ("nrtl", {"T_degree": 1}, {"a12": 4200, "a21": 2100, "b12": -8, "b21": 3}),
        ("wilson", {"T_degree": 1}, {"a12": 9000, "a21": 1300, "b12": -12, "b21": -4}),
        ("uniquac", {}, {"a12": -600, "a21": 4000}),
        ("liebermann-fried", {}, {"A12": 0.45, "A21": 1.48}),
    ],
)
def test_known_parameters_come_back_from_three_temperatures(model, options, parameters):
    truth = Curve.from_parameters(
        MODELS[model](PAIR, options=Options(T0_K=300, **options)), parameters
    )
    x, T_K = binary_x(np.tile(np.arange(1, 20) / 20, 3)), np.repeat([280.0, 300.0, 320.0], 19)
    data = Dataset(PAIR, "HE_J_mol", x, truth(x, T_K), T_K)
    assert fit(data, model, **options).parameters == pytest.approx(parameters, rel=1e-4)


def test_a_large_set_is_finished_on_all_its_points_and_gives_the_same_answer_twice():
    x1 = np.linspace(0.001, 0.999, 2000)
    exact = x1 * (1 - x1) * (2200 + 900 * (2 * x1 - 1)) / (1 + 0.9 * (2 * x1 - 1))
    data = Dataset(PAIR, "HE_J_mol", binary_x(x1), exact, 300.0)
    data = replace(data, value=exact + np.random.default_rng(1).normal(0, 2, len(x1)))
    ours = fit(data, "skewed", terms=2)
    best = least_squares(lambda v: Curve(ours.model, v)(x1, 300) - data.value, [2200, 900, 0.9])
    assert ours.curve.values == pytest.approx(best.x, rel=1e-6)
    assert fit(data, "skewed", terms=2).parameters == ours.parameters
