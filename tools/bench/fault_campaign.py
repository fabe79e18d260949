"""Inject faults at random moments of real runs, and check what each one leaves behind.

python tools/bench/fault_campaign.py [--runs N] [--first SEED] [--workers N] [--keep FOLDER]

Linux only. Exits with status 1 if any check fails.
"""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from random import Random
from shutil import copytree, ignore_patterns

import mixcal.cli.run  # noqa: F401  (imported once here, not by each forked command)
from bench.faults.lab import Lab
from bench.faults.mishaps import KINDS, drawn
from bench.faults.trial import Result, Trial

FAULTS_A_RUN = 9
LASTS_S = {"sweep": 2600, "auto": 3700}
"""A little less than an undisturbed run."""
MIXTURES = (
    ("1-butanol", "p-xylene"),
    ("dnbe", "2-mthf"),
    ("2-mthf", "ebz"),
    ("2-me", "mesitylene"),
    ("dnbe", "p-xylene"),
)
_MEMORY_DISK = Path("/dev/shm")


def method_of(seed: int) -> str:
    return ("sweep", "auto")[seed // 2 % 2]


def kinds_of(seed: int) -> list[str]:
    """Dealt from shuffled packs, so that every two runs see every kind."""
    pack_number, hand = divmod(seed, len(KINDS) // FAULTS_A_RUN)
    pack = Random(pack_number).sample(KINDS, len(KINDS))
    return pack[hand * FAULTS_A_RUN : (hand + 1) * FAULTS_A_RUN]


def trial(seed: int, keep: Path | None = None) -> Result:
    random, method = Random(f"trial {seed}"), method_of(seed)
    mishaps = [drawn(kind, random) for kind in kinds_of(seed)]
    with tempfile.TemporaryDirectory(dir=_MEMORY_DISK if _MEMORY_DISK.is_dir() else None) as folder:
        lab = Lab(Path(folder), method, MIXTURES[seed % len(MIXTURES)], seed)
        result = Trial(lab, mishaps, LASTS_S[method]).carry_out()
        if keep:
            copytree(folder, keep / str(seed), ignore=ignore_patterns("*.sock"), dirs_exist_ok=True)
    return result


def passed(result: Result) -> bool:
    return not result.problems and not any(fault.problems for fault in result.faults)


def print_trial(seed: int, result: Result) -> None:
    verdict = "passed" if passed(result) else "FAILED"
    print(f"run {seed} ({method_of(seed)}) {verdict}; error {result.error_share:.2f} of tolerance")
    for fault in [] if passed(result) else result.faults:
        mishap = fault.mishap
        print(f"  {mishap.kind} at {fault.at_s} s for {mishap.for_s} s, while {fault.during}")
        print(*(f"    ! {problem}\n" for problem in fault.problems[:3]), sep="", end="")
    print(*(f"  ! {problem}\n" for problem in result.problems), sep="", end="")
    print(*(f"  warned: {doubt}\n" for doubt in result.doubts), sep="", end="", flush=True)


def print_summary(results: Sequence[Result]) -> None:
    faults = [
        (fault, not (fault.problems or run.problems)) for run in results for fault in run.faults
    ]
    print("\n| fault | injected | run carried on | needed resume | passed |\n|---|---|---|---|---|")
    for kind in (*KINDS, "all"):
        own = [(fault, good) for fault, good in faults if kind in (fault.mishap.kind, "all")]
        ended, good = sum(f.ended_command for f, _ in own), sum(good for _, good in own)
        print(f"| {kind} | {len(own)} | {len(own) - ended} | {ended} | {good} |")
    shares = sorted(result.error_share for result in results)
    print(
        f"\n{sum(map(passed, results))} of {len(results)} runs passed. Largest error of a run, as a"
        f" share of 0.3 % of the peak + 0.1 J/mol: median {shares[len(shares) // 2]:.2f}, worst"
        f" {shares[-1]:.2f}. {sum(bool(result.doubts) for result in results)} runs carry a warning."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60, help=f"each has {FAULTS_A_RUN} faults")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first run")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a folder for each run's files and logs")
    options = parser.parse_args()
    seeds, results = range(options.first, options.first + options.runs), []
    with ProcessPoolExecutor(options.workers) as pool:
        for seed, result in zip(
            seeds, pool.map(partial(trial, keep=options.keep), seeds), strict=True
        ):
            print_trial(seed, result)
            results.append(result)
    print_summary(results)
    return 0 if all(map(passed, results)) else 1


if __name__ == "__main__":
    sys.exit(main())
