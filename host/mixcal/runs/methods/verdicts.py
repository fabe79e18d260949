"""Whether the running take is done."""

from collections.abc import Sequence

from mixcal.errors import Failure
from mixcal.runs.methods import fixed
from mixcal.runs.methods.adaptive import LEAST_POINT_LAGS, LONGEST_POINT_LAGS
from mixcal.runs.methods.disturbances import judge_disturbance, judge_priming, spoilt
from mixcal.runs.methods.takes import PLATEAUS, Baselines, Counted, change_times, counted, spans_of
from mixcal.runs.methods.timing import Learnt, Timing, learnt_so_far, timing_of
from mixcal.runs.record import Record, Take, Verdict, feeds
from mixthermo.signal.fit import CellFit, fit_cell
from mixthermo.signal.plateau import Estimate
from mixthermo.signal.spans import JUMP_S

WATCH_S = 30.0
"""How often a take is looked at for disturbances."""
RAMP_TOLERANCE_S = 25
"""So many disturbed seconds of a ramp are masked; more spoil it."""
SETTLED_S = 240.0
"""How long a plateau is held at least while the cell's response is still unknown."""
HISTORY_S = 1500.0
"""How far back the cell's tail is followed in judging."""
LEARNING_TAKES = 8
"""From how many of the latest takes the response is identified during a run."""
LEAST_LESSONS = 2
"""How often the response is identified in a run without heater steps."""
NEGLIGIBLE_SHARE = 0.1
"""A hold is not drawn out by less, since that would cost another fit."""


def judge_any(record: Record) -> Verdict | None:
    """Priming and ramps, which all methods judge alike. None for a plateau."""
    take = record.takes[-1]
    if take.step.kind == "prime":
        return judge_priming(record)
    if take.step.kind == "ramp":
        disturbance = judge_disturbance(record, take.start_s + JUMP_S, RAMP_TOLERANCE_S)
        return disturbance or _timed(take, take.step.ramp[-1][0], "sweeping")
    return None


def judge_plateau(record: Record) -> Verdict:
    """Hold a plateau for as long as the cell's response needs."""
    take = record.takes[-1]
    changed_s = change_times(record.takes)[take.number]
    disturbance = judge_disturbance(record, max(take.start_s, changed_s + JUMP_S))
    if disturbance:
        return disturbance
    if take.step.kind == "point":
        return _judge_point(record, changed_s)
    return _judge_pure_liquid(record)


def _timed(take: Take, lasting_s: float, reason: str) -> Verdict:
    left_s = lasting_s - take.elapsed_s
    return (
        Verdict("running", reason, left_s, min(left_s, WATCH_S)) if left_s > 0 else Verdict("done")
    )


def judge_fixed(record: Record) -> Verdict:
    take, lasting_s = record.takes[-1], record.takes[-1].step.expected_s
    if take.fresh or any(before.step.kind == "purge" for before in record.takes[-2:-1]):
        lasting_s = max(lasting_s, fixed.AFTER_SWITCH_S)
    recording_s = take.start_s + lasting_s - fixed.RECORD_S
    reason = "recording" if take.end_s > recording_s else "settling"
    return judge_disturbance(record, recording_s) or _timed(take, lasting_s, reason)


def _judge_pure_liquid(record: Record) -> Verdict:
    """Held for a few time constants, which the first such takes identify."""
    take, earlier = record.takes[-1], learnt_so_far(record)
    waiting = _timed(take, take.step.expected_s, "settling")
    lessons = sum(bool(each.notes) for each in record.takes[:-1])
    if waiting.status == "running" or (lessons >= LEAST_LESSONS and not take.step.alone):
        return waiting
    done = [each for each in record.takes[-LEARNING_TAKES:-1] if each.status == "done"]
    fitted = _fitted(record, [*(each for each in done if each.step.kind in PLATEAUS), take])
    if fitted is None:
        return spoilt(record, "too few of its samples were clean")
    fit, takes = fitted
    learnt = Learnt(fit.response, fit.noise, _sensitivity_W_V(record, fit, takes, earlier))
    lasting_s = learnt.timing(record.setup.plan).rescaled_s(take.step.expected_s, timing_of(record))
    left_s = lasting_s - take.elapsed_s
    if left_s > NEGLIGIBLE_SHARE * lasting_s and take.elapsed_s < 10 * take.step.expected_s:
        return Verdict("running", "settling", left_s, left_s)
    main_s = learnt.response.lags.main_s
    return Verdict("done", f"time constant {main_s:.0f} s", notes=learnt.as_notes())


def _sensitivity_W_V(
    record: Record, fit: CellFit, takes: Sequence[Counted], earlier: Learnt | None
) -> float | None:
    """From the latest heater step that has its baseline."""
    if record.setup.heaters:
        return abs(record.setup.heaters[0].k0_W_V)
    baselines = Baselines(takes)
    for index, each in reversed(list(enumerate(takes))):
        step_V = fit.height_V(index)
        if step_V and each.kind == "heater" and baselines.has(each.pump, each.total_cm3_s):
            power_W = each.current_A**2 * record.setup.rig.heater_ohm
            if abs(step_V.value) < 3 * step_V.u:
                raise Failure(
                    "the heater draws current, but the voltage does not follow it; "
                    "check the thermopile's wiring"
                )
            return power_W / abs(step_V.value)
    return earlier.sensitivity_W_V if earlier else None


def _judge_point(record: Record, changed_s: float) -> Verdict:
    """Done once the plateau that its transient predicts is certain enough."""
    take, learnt = record.takes[-1], learnt_so_far(record)
    if learnt is None or learnt.sensitivity_W_V is None:
        settled_s = changed_s + SETTLED_S - take.start_s
        return _timed(take, max(take.step.expected_s, settled_s), "settling")
    timing = learnt.timing(record.setup.plan)
    early_s = timing.hold_s(LEAST_POINT_LAGS) - take.elapsed_s
    if early_s > 0:
        left_s = max(take.step.expected_s - take.elapsed_s, early_s)
        return Verdict("running", "settling", left_s, min(early_s, WATCH_S))
    HE_J_mol = _predicted_J_mol(record, learnt, learnt.sensitivity_W_V)
    if HE_J_mol is None:
        return spoilt(record, "too few of its samples were clean")
    return _against_target(record, HE_J_mol, timing)


def _predicted_J_mol(record: Record, learnt: Learnt, sensitivity_W_V: float) -> Estimate | None:
    """The size of H^E, but for the baseline, which is slight."""
    fitted = _fitted(record, record.takes[-1:], learnt)
    level_V = fitted[0].height_V(0) if fitted else None
    if fitted is None or level_V is None:
        return None
    rates = fitted[1][0].rates_counts_s
    mol_s = sum(feed.mol_s(rate) for feed, rate in zip(feeds(record.setup), rates, strict=True))
    return Estimate(*(abs(V) * sensitivity_W_V / mol_s for V in (level_V.value, level_V.u)))


def _against_target(record: Record, HE_J_mol: Estimate, timing: Timing) -> Verdict:
    target_J_mol = record.setup.plan.target_J_mol(HE_J_mol.value)
    reason = f"u = {HE_J_mol.u:.2g} J/mol, aiming at {target_J_mol:.2g}"
    most_s = timing.hold_s(LONGEST_POINT_LAGS) - record.takes[-1].elapsed_s
    if HE_J_mol.u <= target_J_mol or most_s <= 0:
        return Verdict("done", reason)
    left_s = min(max(timing.main_s * (1 - target_J_mol / HE_J_mol.u) * 1.5, 15), most_s)
    return Verdict("running", reason, left_s, left_s)


def _fitted(
    record: Record, takes: Sequence[Take], learnt: Learnt | None = None
) -> tuple[CellFit, list[Counted]] | None:
    """None unless the last of the takes has enough clean samples."""
    trace = record.trace(takes[0].start_s - HISTORY_S, takes[-1].end_s)
    found = counted(record, trace, takes)
    if not found or found[-1].take is not takes[-1]:
        return None
    known = (learnt.response, learnt.noise) if learnt else None
    fit = fit_cell(trace, spans_of(record.setup, trace, found), known)
    return (fit, found) if fit and fit.uses(len(found) - 1) else None
