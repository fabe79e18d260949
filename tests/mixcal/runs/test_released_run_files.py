"""Run files as each release wrote them. These samples are never changed."""

import gzip
from pathlib import Path

import pytest

from mixcal.runs.runfile import open_record

FORMATS = Path(__file__).parents[2] / "fixtures/formats"


@pytest.fixture
def run_1(tmp_path):
    """A sweep that a stall ended in its last step, with a note and an excluded point."""
    path = tmp_path / "run.db"
    path.write_bytes(gzip.decompress((FORMATS / "run-1.db.gz").read_bytes()))
    return path


def test_a_run_of_format_1_opens_whole(run_1):
    with open_record(run_1) as record:
        E_V = record.trace().E_V
    assert (len(E_V), E_V.sum()) == (1900, pytest.approx(2.18810002734))
    assert [take.status for take in record.takes] == ["done"] * 10 + ["interrupted"]
    assert record.setup.plan.x1 == (0.02, 0.25, 0.5, 0.75)
    assert record.setup.pumps[1].b_cm3_s == -2.2488e-6
    assert (record.events[-1].kind, record.events[-1].text) == ("note", "a new bottle of p-xylene")


def test_a_run_of_format_1_is_reduced_untouched_and_can_be_finished(run_1, cli):
    before = run_1.read_bytes()
    result = cli("reduce", run_1, "--json").json()
    assert [p["HE_J_mol"] for p in result["points"]] == pytest.approx([989.8, 918.2], abs=1)
    assert [p["reason"] for p in result["excluded"]] == ["the door opened"]
    assert run_1.read_bytes() == before
    finished = cli("resume", run_1, "--json").json()
    assert [p["x1"] for p in finished["points"]] == pytest.approx([0.02, 0.25, 0.5], abs=1e-3)
