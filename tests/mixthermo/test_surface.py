import numpy as np
import pytest

from mixthermo.surface import stationary_points


def test_the_peak_of_x1_x2_x3_is_at_the_centre():
    [peak] = stationary_points(lambda x: 27 * x.prod(axis=1))
    assert (peak.kind, peak.value) == ("maximum", pytest.approx(1))
    assert peak.x == pytest.approx([1 / 3] * 3, abs=1e-6)


def test_two_wells_and_the_saddle_between_them_are_found():
    def wells(x):
        return ((x[:, 0] - 0.2) * (x[:, 0] - 0.6)) ** 2 + (x[:, 1] - 0.25) ** 2

    found = sorted(stationary_points(wells), key=lambda point: point.x)
    assert [point.kind for point in found] == ["minimum", "saddle", "minimum"]
    assert [point.x[0] for point in found] == pytest.approx([0.2, 0.4, 0.6], abs=1e-6)


@pytest.mark.parametrize(
    "surface", [lambda x: np.zeros(len(x)), lambda x: x[:, 0] * x[:, 1], lambda x: x[:, 0]]
)
def test_a_flat_a_slope_and_a_peak_on_the_edge_have_no_interior_point(surface):
    assert stationary_points(surface) == []
