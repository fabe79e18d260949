import csv
import io
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import mixcal
from mixcal.errors import Failure
from mixcal.formats.read import read_file
from mixcal.formats.write import csv_text
from mixthermo import Component, Dataset, InputError
from mixthermo.notices import Notice

FIXTURES = Path(__file__).parents[2] / "fixtures" / "formats"
FORMATS = ("csv", "xlsx", "xml")


@pytest.fixture
def full():
    return mixcal.read(FIXTURES / "dataset-1.csv")[0]


def assert_same(first, second):
    for field in fields(Dataset):
        a, b = getattr(first, field.name), getattr(second, field.name)
        if isinstance(a, np.ndarray) and a.dtype.kind == "f":
            # A spreadsheet holds 15 digits.
            assert b == pytest.approx(a, rel=1e-14, abs=1e-15), field.name
        else:
            assert np.all(a == b), field.name


@pytest.mark.parametrize("name", ["dataset-1.csv", "dataset-1.xml"])
def test_files_of_the_first_release_read(name):
    (dataset,) = mixcal.read(FIXTURES / name)
    assert dataset.value.tolist() == [1234.5, 1.125, -0.30000000000000004]
    assert dataset.u_value.tolist() == [1.5, 2, 1e-5]
    assert dataset.origin.tolist() == ["measured", "sweep", "sweep-provisional"]
    assert (dataset.two_phase_x1, dataset.u_T_K, dataset.u_p_kPa) == ((0.4, 0.6), 0.01, 1)
    dioxane = dataset.components[0]
    assert (dioxane.name, dioxane.CAS) == ("1,4-dioxane", "123-91-1")
    assert (dioxane.sample.source, dioxane.sample.rho_g_cm3) == ("Acme, lot 7", 1.02784)


@pytest.mark.parametrize("format", FORMATS)
def test_datasets_read_back_the_same(format, full, tmp_path):
    liquids = (Component("a"), Component("b"), Component("c"))
    x = [[0.2, 0.3, 0.5], [1 / 3, 1 / 3, 1 / 3]]
    written = [
        full,
        Dataset(liquids, "VE_cm3_mol", x, [0.125, -1.125], [288.125, 298.15], p_kPa=[100, 5e4]),
        Dataset(liquids[:1], "rho_g_cm3", [[1], [1]], [1.125, 1.115], [288.15, 298.15], u_T_K=0.1),
        Dataset(liquids[:1], "u_m_s", [[1]], [1200], 300, source="another"),
    ]
    mixcal.write(tmp_path / f"out.{format}", written)
    for first, second in zip(written, mixcal.read(tmp_path / f"out.{format}"), strict=True):
        assert_same(first, second)


@pytest.mark.parametrize("format", FORMATS)
def test_notices_read_back_and_are_warned_of(format, full, tmp_path):
    notices = (
        Notice("poor-mixing", '3 points at T = 300 K, p = 1 bar differ; "a,=1+1" <b>'),
        Notice("simulated", "from the simulated rig"),
    )
    mixcal.write(tmp_path / f"out.{format}", [full.with_notices(*notices), full])
    with pytest.warns(UserWarning, match="3 points") as told:
        first, second = mixcal.read(tmp_path / f"out.{format}")
    assert (first.notices, second.notices, len(told)) == (notices, (), 1)


@pytest.mark.parametrize("name", ["dataset-2.csv", "dataset-2.xml"])
def test_files_of_the_second_format_read(name, full):
    with pytest.warns(UserWarning, match="depend on the flow"):
        (dataset,) = mixcal.read(FIXTURES / name)
    assert [notice.code for notice in dataset.notices] == ["simulated", "poor-mixing"]
    assert_same(full, replace(dataset, notices=()))


@pytest.mark.parametrize("name", ["dataset-1.csv", "dataset-1.xml"])
@pytest.mark.parametrize(
    ("source", "codes"),
    [
        ("run a.db, method auto, on the simulated rig", ["simulated"]),
        ("campaign c, on the simulated rig, showing poor mixing", ["simulated", "poor-mixing"]),
        ("not measured: estimate by UNIFAC", ["estimate"]),
    ],
)
def test_the_phrases_of_the_first_format_become_notices(name, source, codes, tmp_path):
    (tmp_path / name).write_text((FIXTURES / name).read_text().replace("invented values", source))
    dataset = read_file(tmp_path / name).one()
    assert ([notice.code for notice in dataset.notices], dataset.source) == (codes, source)


def test_a_dataset_shows_itself_briefly_and_its_text_stays_text(full):
    named = replace(full, components=(Component("<b>"), Component("b")), source="<i>")
    named = named.with_notices(Notice("remark", "<script>")).select(np.arange(300) % 3)
    assert len(repr(named)) < 200 and "300 points" in repr(named)
    page = named._repr_html_()
    assert "<td>1234.5</td>" in page and "260 more" in page and "&lt;script&gt;" in page
    assert not any(tag in page for tag in ("<b>", "<i>", "<script>"))


def test_a_blends_own_enthalpy_is_kept_or_its_loss_is_told(examples, tmp_path):
    (ternary,) = mixcal.read(examples / "ternary" / "dnbe+2-mthf+ebz.csv")
    mixcal.write(tmp_path / "out.csv", ternary)
    assert_same(ternary, mixcal.read(tmp_path / "out.csv")[0])
    with pytest.warns(UserWarning, match="HE_23_J_mol"):
        mixcal.write(tmp_path / "out.xml", ternary)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("name", ["=1+1", 'a,=1+1;@b,"c"', "<b>&amp;</b>", "é, 水,", "# x: y"])
def test_names_stay_as_typed(format, name, full, tmp_path):
    dataset = replace(full, components=(Component(name), Component("b")), source=name)
    mixcal.write(tmp_path / f"out.{format}", dataset)
    assert_same(dataset, mixcal.read(tmp_path / f"out.{format}")[0])


@pytest.mark.parametrize("name", ["=1+1", "a,=1+1", "a;+1", "a\n=1+1", "a\t@b", 'a,"=1+1"'])
def test_no_name_becomes_a_formula_in_a_spreadsheet(name, full, tmp_path):
    dataset = replace(full, components=(Component(name), Component("b")))
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(csv_text([dataset])), delimiter=separator)
        assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "@"))]
    mixcal.write(tmp_path / "out.xlsx", dataset)
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "out.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}


def test_a_failed_write_leaves_the_old_file_and_nothing_else(full, tmp_path, mocker):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="exists"):
        mixcal.write(path, full)
    mocker.patch("os.fsync", side_effect=OSError(28, "No space left on device"))
    with pytest.raises(Failure, match="No space"):
        mixcal.write(path, full, overwrite=True)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
