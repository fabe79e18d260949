"""Time, liquid, largest error and coverage of the three methods, on the simulated rig.

python tools/bench/methods.py [PART ...]

The baseline is `fixed`. Errors are shares of the tolerance, 0.3 % of the peak + 0.1 J/mol.
All parts but the last bypass firmware and link; the last compares that with the full path.
"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.fast_runs import FastRun, all_cases, random_rig, setup_for, shipped_case
from mixcal.rigs.source import simulated_rig
from mixcal.runs.engine.engine import Engine
from mixcal.runs.engine.jobs import RunJob
from mixcal.runs.reduction import reduce_run
from mixcal.runs.runfile import open_record
from mixcal_sim.settings import SimSettings
from mixthermo.arrays import Floats

THESIS_MIN, THESIS_CM3 = 535, 123
ADAPTIVE = ("auto", "sweep")
COVERAGE_RUNS = {"fixed": 15, "auto": 100, "sweep": 100}
RANDOM_RIGS = 40
PUSHES = (1.0, 0.8, 0.65, 0.55, 0.5)


@dataclass(frozen=True)
class Trial:
    method: str
    case: int
    """Counts round `all_cases`."""
    rig: SimSettings
    time_scale: float = 1.0


@dataclass(frozen=True)
class Outcome:
    case: str
    minutes: float
    liquid_cm3: float
    refills: int
    error: float
    HE_covered: Floats
    x1_covered: Floats
    doubted: bool
    """Whether it warned of anything but a pump's calibrated range."""
    reduction_s: float


def outcome_of(trial: Trial) -> Outcome:
    case = all_cases()[trial.case % len(all_cases())]
    run = FastRun(case, setup_for(case, trial.method, time_scale=trial.time_scale), trial.rig).run()
    start_s = time.process_time()
    reduction = run.reduction()
    reduction_s = time.process_time() - start_s
    of_x1, of_HE_J_mol = run.errors(reduction)
    u_x1, u_J_mol = np.transpose([(point.u_x1, point.u_HE_J_mol) for point in reduction.points])
    return Outcome(
        case=case.name,
        minutes=run.rig.time_s / 60,
        liquid_cm3=run.liquid_cm3,
        refills=run.refills,
        error=float(abs(of_HE_J_mol).max()) / case.tolerance_J_mol,
        HE_covered=abs(of_HE_J_mol) <= 2 * u_J_mol,
        x1_covered=abs(of_x1) <= 2 * u_x1,
        doubted=any("calibrated range" not in warning for warning in reduction.warnings),
        reduction_s=reduction_s,
    )


def outcomes_of(trials: Iterable[Trial]) -> list[Outcome]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(outcome_of, trials))


def heading(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def cost(outcomes: Sequence[Outcome]) -> tuple[str, str]:
    """The dearest run's time and liquid."""
    minutes = max(each.minutes for each in outcomes)
    liquid_cm3 = max(each.liquid_cm3 for each in outcomes)
    return (
        f"{minutes:.1f} (1/{THESIS_MIN / minutes:.1f})",
        f"{liquid_cm3:.1f} (1/{THESIS_CM3 / liquid_cm3:.1f})",
    )


def worst(outcomes: Sequence[Outcome]) -> str:
    outcome = max(outcomes, key=lambda each: each.error)
    return f"{outcome.error:.2f} ({outcome.case})"


def percent(covered: Iterable[Floats]) -> str:
    return f"{np.concatenate(list(covered)).mean() * 100:.1f}"


def headline() -> None:
    heading(
        "method", "longest, min", "most liquid, cm³", "most refills", "largest error", "warned",
        "H^E within 2u, %", "x1 within 2u, %", "slowest reduction, s",
    )  # fmt: skip
    for method, runs in COVERAGE_RUNS.items():
        cases = range(0, len(all_cases()), 1 if method in ADAPTIVE else 2)
        exact = outcomes_of(Trial(method, n, SimSettings(seed=n + 1)) for n in cases)
        drawn = outcomes_of(
            Trial(method, n, SimSettings(seed=1000 + n, calibration_errors=True))
            for n in range(runs)
        )
        row(
            f"`{method}`",
            *cost(exact + drawn),
            max(each.refills for each in exact + drawn),
            worst(exact),
            f"{sum(each.doubted for each in exact)} of {len(exact)}",
            percent(each.HE_covered for each in drawn),
            percent(each.x1_covered for each in drawn),
            f"{max(each.reduction_s for each in exact + drawn):.1f}",
        )


def random_rigs() -> None:
    heading("method", "rigs within the tolerance", "largest error", "warned", "time, min")
    for method in ADAPTIVE:
        seeds = range(1, RANDOM_RIGS + 1)
        found = outcomes_of(Trial(method, 7 * seed, random_rig(seed)) for seed in seeds)
        minutes = [each.minutes for each in found]
        row(
            f"`{method}`",
            f"{sum(each.error <= 1 for each in found)} of {len(found)}",
            worst(found),
            sum(each.doubted for each in found),
            f"{min(minutes):.0f} to {max(minutes):.0f}",
        )


def push() -> None:
    heading(
        "`time_scale`", "longest, min", "most liquid, cm³", "within the tolerance",
        "largest error", "warned",
    )  # fmt: skip
    for scale in PUSHES:
        found = outcomes_of(
            Trial("sweep", n, SimSettings(seed=n + 1, bubbles_s=180), scale)
            for n in range(1, len(all_cases()), 2)
        )
        within = f"{sum(each.error <= 1 for each in found)} of {len(found)}"
        row(scale, *cost(found), within, worst(found), sum(each.doubted for each in found))


def full_path() -> None:
    heading(
        "method", "physics alone, min", "full path, min", "error, physics alone",
        "error, full path",
    )  # fmt: skip
    case = shipped_case("1-butanol", "p-xylene")
    for method in ADAPTIVE:
        fast = outcome_of(
            Trial(method, [c.name for c in all_cases()].index(case.name), SimSettings())
        )
        with tempfile.TemporaryDirectory() as folder:
            os.environ["MIXCAL_HOME"] = folder
            job = RunJob(plan=setup_for(case, method).plan, path=Path(folder, "run.db"))
            Engine(simulated_rig()).carry_out(job)
            points = reduce_run(job.path).points
            with open_record(job.path) as record:
                minutes = record.takes[-1].end_s / 60
        error = max(abs(p.HE_J_mol - case.curve(p.x1)) for p in points) / case.tolerance_J_mol
        row(
            f"`{method}`",
            f"{fast.minutes:.1f}",
            f"{minutes:.1f}",
            f"{fast.error:.2f}",
            f"{error:.2f}",
        )


PARTS: dict[str, Callable[[], None]] = {
    "headline": headline,
    "rigs": random_rigs,
    "push": push,
    "full-path": full_path,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    names = parser.parse_args().parts or PARTS
    if unknown := set(names) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in names:
        PARTS[name]()
    print(f"\nThis took {sum(os.times()[:4]) / 60:.1f} minutes of CPU time.")


if __name__ == "__main__":
    main()
