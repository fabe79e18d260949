"""A seeded sample of what tools/bench/methods.py measures."""

import numpy as np
import pytest

from bench.fast_runs import FastRun, made_up_cases, random_rig, setup_for, shipped_case
from mixcal.runs.methods.levels import levels_of
from mixcal_sim.settings import SimSettings

THESIS_S, THESIS_CM3 = 535 * 60, 123
MIXTURES = {
    "exothermic": ("2-mthf", "ebz"),
    "endothermic": ("dnbe", "2-mthf"),
    "lopsided": ("1-butanol", "p-xylene"),
}


def measured(case, method, rig):
    """The run, and its largest error."""
    run = FastRun(case, setup_for(case, method), rig).run()
    reduction = run.reduction()
    assert len({round(point.x1, 2) for point in reduction.points}) == 19
    assert [text for text in reduction.warnings if "calibrated range" not in text] == []
    return run, abs(run.errors(reduction)[1]).max()


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("mixture", MIXTURES)
def test_auto_finds_the_curve_in_a_third_of_the_time(mixture, polarity):
    case = shipped_case(*MIXTURES[mixture])
    run, error_J_mol = measured(case, "auto", SimSettings(polarity=polarity))
    assert error_J_mol < case.tolerance_J_mol
    assert run.rig.time_s < THESIS_S / 3
    assert run.refills == 0


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("mixture", MIXTURES)
def test_the_fixed_timetable_finds_the_curve(mixture, polarity):
    case = shipped_case(*MIXTURES[mixture])
    run, error_J_mol = measured(case, "fixed", SimSettings(polarity=polarity))
    assert error_J_mol < 0.007 * case.peak_J_mol + 0.1
    assert run.rig.time_s - run.takes[0].end_s == THESIS_S


@pytest.mark.parametrize(
    "case",
    [*(shipped_case(*pair) for pair in MIXTURES.values()), *made_up_cases()],
    ids=lambda case: case.name,
)
def test_a_sweep_finds_the_curve_in_a_tenth_of_the_time_and_a_seventh_of_the_liquid(case):
    run, error_J_mol = measured(case, "sweep", SimSettings())
    assert error_J_mol < case.tolerance_J_mol
    assert run.rig.time_s < THESIS_S / 10
    assert run.liquid_cm3 < THESIS_CM3 / 7
    assert run.refills == 0


def test_a_curve_that_crosses_zero_does_not_mislead_the_search_for_the_lags():
    case = made_up_cases()[0]
    run, error_J_mol = measured(case, "auto", SimSettings(seed=31))
    assert levels_of(run.record).fit.response.lags.main_s == pytest.approx(65, rel=0.02)
    assert error_J_mol < case.tolerance_J_mol


def test_a_second_lag_that_drifts_to_its_limit_is_no_cause_for_a_warning():
    measured(shipped_case(*MIXTURES["lopsided"]), "auto", SimSettings(seed=2))


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("method", ["auto", "sweep"])
def test_another_cell_needs_no_setting_changed(method, seed):
    case = shipped_case(*MIXTURES["lopsided"])
    assert measured(case, method, random_rig(seed))[1] < case.tolerance_J_mol


@pytest.mark.parametrize("method", ["auto", "sweep"])
def test_errors_are_as_large_as_their_uncertainties_say(method):
    """A run's points share their calibration's errors, so five runs bound this only loosely."""
    case, shares = shipped_case(*MIXTURES["endothermic"]), []
    for seed in range(1, 6):
        rig = SimSettings(seed=seed, calibration_errors=True, bubbles_s=30)
        run = FastRun(case, setup_for(case, method), rig).run()
        reduction = run.reduction()
        u = np.transpose([(point.u_x1, point.u_HE_J_mol) for point in reduction.points])
        shares.append(run.errors(reduction) / u)
    for rms in np.sqrt(np.mean(np.hstack(shares) ** 2, axis=1)):
        assert 0.5 < rms < 1.5
