"""What must hold of a run file after a fault. Each check yields what it finds wrong."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bench.faults.lab import Lab
from mixcal.errors import Failure
from mixcal.runs.plan import DEFAULT_X1
from mixcal.runs.reduction import reduce_run
from mixcal_fw import protocol
from mixthermo.calorimetry import Reduction
from mixthermo.errors import InputError

_VOLTS_PER_CODE = protocol.ADC_REFERENCE_MV / 1000 / protocol.ADC_FULL_SCALE / 32
_ROUTINE_WARNINGS = ("outside its calibrated range", "the run has not finished")


class Row(NamedTuple):
    boot_id: int
    n: int
    t_s: float
    E_V: float | None
    stretch: int


class Contents(NamedTuple):
    """Read with plain SQL, so that the product's reader hides nothing."""

    rows: list[Row]
    done: set[tuple[int, float, float]]
    gaps_s: set[float]


def contents(lab: Lab) -> Contents:
    with closing(sqlite3.connect(lab.run_file)) as db:
        boot_ids = json.loads(
            db.execute("SELECT json FROM facts WHERE key = 'boot_ids'").fetchone()[0]
        )
        samples = db.execute("SELECT boot, n, t_s, E_V, stretch FROM samples ORDER BY rowid")
        rows = [Row(boot_ids[boot - 1], *rest) for boot, *rest in samples]
        done = set(db.execute("SELECT number, start_s, end_s FROM takes WHERE status = 'done'"))
        gaps_s = {t_s for (t_s,) in db.execute("SELECT t_s FROM events WHERE kind = 'gap'")}
    return Contents(rows, done, gaps_s)


def safety(lab: Lab) -> Iterator[str]:
    if lab.unattended_ms > protocol.SILENCE_MS + 1000:
        yield f"something stayed on for {lab.unattended_ms} ms without a host"
    if lab.forced_s > 2:
        yield f"a motor that could not turn was driven for {lab.forced_s} s"
    if any(syringe.abused_counts for syringe in lab.apparatus.syringes):
        yield "a piston moved against a wrong valve"


def kept(before: Contents, now: Contents) -> Iterator[str]:
    if now.rows[: len(before.rows)] != before.rows:
        yield "samples that were in the file are lost or changed"
    if not before.done <= now.done:
        yield "a finished take is lost or changed"


def true_to_the_board(lab: Lab, rows: Sequence[Row], gaps_s: set[float]) -> Iterator[str]:
    made = {(boot_id, n): (time_s, code) for boot_id, n, time_s, code in lab.board.made}
    if len({row[:2] for row in rows}) < len(rows):
        yield "a sample is doubled"
    for row in rows:
        if row.E_V is not None and round(row.E_V / _VOLTS_PER_CODE) != made[row[:2]][1]:
            yield f"the sample at {row.t_s} s is not what the board made"
    for earlier, later in pairwise(rows):
        passed_s = made[later[:2]][0] - made[earlier[:2]][0]
        hole = later[:2] != (earlier.boot_id, earlier.n + 1)
        if passed_s <= 0 or later.t_s <= earlier.t_s:
            yield f"the sample at {later.t_s} s is out of order"
        if (later.t_s in gaps_s, later.stretch - earlier.stretch) != (hole, hole):
            yield f"the gap before {later.t_s} s is {'not recorded' if hole else 'imagined'}"
        if later.boot_id == earlier.boot_id and round(later.t_s - earlier.t_s, 2) != passed_s:
            yield f"the run's clock is off at {later.t_s} s"


def missing_s(lab: Lab, rows: Sequence[Row], from_s: float, to_s: float) -> list[int]:
    """The times of the samples that the board made in this span and the file lacks."""
    held = {row[:2] for row in rows}
    made = lab.board.made
    return [t_s for boot, n, t_s, _ in made if from_s <= t_s <= to_s and (boot, n) not in held]


def unfinished_result(lab: Lab) -> Iterator[str]:
    """An unfinished run may be less accurate, if its uncertainties or a warning say so."""
    try:
        reduction = reduce_run(lab.run_file)
    except (InputError, Failure) as error:
        yield f"reduce fails on the unfinished run: {error}"
        return
    for point, share in zip(reduction.points, error_shares(lab, reduction), strict=True):
        error_J_mol = share * _tolerance_J_mol(lab)
        if share > 1 and error_J_mol > 3 * point.u_HE_J_mol and not doubts(reduction):
            yield f"unfinished, x1 = {point.x1:.2f} is {error_J_mol:.2f} J/mol out with no warning"


def final_result(lab: Lab, reduction: Reduction) -> Iterator[str]:
    lacking = set(DEFAULT_X1) - {round(point.x1, 2) for point in reduction.points}
    if lacking:
        yield f"the result lacks x1 = {sorted(lacking)}"
    worst = max(error_shares(lab, reduction), default=0)
    if worst > 1:
        yield f"the result is out by {worst:.2f} times the tolerance; warnings: {doubts(reduction)}"


def error_shares(lab: Lab, reduction: Reduction) -> list[float]:
    """Each point's error, over what an undisturbed run is allowed."""
    curve, tolerance_J_mol = lab.apparatus.mixture.curve, _tolerance_J_mol(lab)
    return [abs(p.HE_J_mol - curve(p.x1)) / tolerance_J_mol for p in reduction.points]


def doubts(reduction: Reduction) -> list[str]:
    return [text for text in reduction.warnings if not any(w in text for w in _ROUTINE_WARNINGS)]


def _tolerance_J_mol(lab: Lab) -> float:
    peak_J_mol = max(abs(lab.apparatus.mixture.curve(x)) for x in np.linspace(0, 1, 101).tolist())
    return float(0.003 * peak_J_mol + 0.1)
