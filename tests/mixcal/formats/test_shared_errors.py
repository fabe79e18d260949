from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mixcal
from mixcal.formats.read import read_file
from mixthermo import Component, Dataset
from mixthermo.dataset import binary_x
from mixthermo.shared_errors import SharedError

FIXTURES = Path(__file__).parents[2] / "fixtures" / "formats"
# The curve is symmetric and one point is repeated, so neither column alone tells points apart.
SHARED = Dataset(
    (Component("a"), Component("b")),
    "HE_J_mol",
    binary_x([0.25, 0.5, 0.5, 0.75]),
    [750.123, 1000.456, 1002.789, 750.123],
    298.15,
    u_value=2.0,
    u_x1=0.001,
    shared=(
        SharedError("voltage scale", "0a-1", [0.75, 1.0, 1.002, 0.75], np.zeros(4)),
        SharedError("pump A line", "1b-1", [-0.1, -0.2, -0.21, -0.3], [4e-4, 3e-4, 3e-4, 1e-5]),
    ),
)


def described(data):
    return [(e.source, e.key, e.value.tolist(), e.x1.tolist()) for e in data.shared]


def edited(tmp_path, change):
    mixcal.write(tmp_path / "a.csv", SHARED)
    lines = (tmp_path / "a.csv").read_text().splitlines()
    (tmp_path / "a.csv").write_text("\n".join(change(lines[:-4], lines[-4:])) + "\n")
    return read_file(tmp_path / "a.csv").one()


@pytest.mark.parametrize("ending", ["csv", "xlsx", "xml"])
def test_shared_errors_read_back(ending, tmp_path):
    mixcal.write(tmp_path / f"a.{ending}", [SHARED, replace(SHARED, shared=())])
    first, second = mixcal.read(tmp_path / f"a.{ending}")
    assert (described(first), second.shared) == (described(SHARED), ())


def test_the_sample_of_the_second_format_reads():
    assert described(mixcal.read(FIXTURES / "dataset-2-shared.csv")[0]) == described(SHARED)


def test_rows_may_be_sorted_deleted_and_rounded(tmp_path):
    data = edited(tmp_path, lambda top, rows: [*top, rows[3], rows[2].replace(".789", ".8")])
    assert described(data) == described(SHARED.select(np.array([3, 2])))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda top, rows: [*top, *rows, "0.9,360,0.001,2"], "x1 = 0.9 was added or changed"),
        (lambda top, rows: [*top, *rows, rows[0]], "x1 = 0.25 was added or changed"),
        (lambda top, rows: [*(t for t in top if "errors at" not in t), *rows], "missing"),
        (lambda top, rows: [*(t.replace(" 1.002", "") for t in top), *rows], "3 numbers for 4"),
        (lambda top, rows: [*(t.replace("1.002", "nan") for t in top), *rows], "finite"),
        (lambda top, rows: [*(t.replace("1.002", "x") for t in top), *rows], "damaged"),
    ],
)
def test_errors_that_no_longer_match_their_points_are_dropped_with_a_warning(
    tmp_path, change, cause
):
    data = edited(tmp_path, change)
    assert data.shared == ()
    assert cause in data.notices[-1].text


def test_swapping_the_liquids_turns_the_shifts_of_x1_round():
    assert SHARED.reordered([1, 0]).shared[1].x1 == pytest.approx(-SHARED.shared[1].x1)
