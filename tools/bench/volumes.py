"""Time and memory to read, reduce and fit many densities: python tools/bench/volumes.py

Each case runs in a process of its own, and counts CPU time after imports.
The baseline is the script that a lab would write: a loop over rows, and curve_fit.
"""

import contextlib
import csv
import io
import resource
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import curve_fit

import mixcal
import mixthermo
from mixcal.cli import main as command

M_G_MOL = (88.11, 167.85)
TEMPERATURES = 10
TERMS = 4
# (rows, compositions on each isotherm)
SIZES = ((10_000, 100), (40_000, 100), (10_000, 20), (20_000, 20))


def write_densities(path: Path, rows: int, compositions: int) -> None:
    """Made-up densities, near those of 1,4-dioxane + tetrachloroethane, with noise."""
    grid = np.meshgrid(
        100 + 500 * np.arange(max(rows // compositions // TEMPERATURES, 1)),
        278.15 + 5 * np.arange(min(rows // compositions, TEMPERATURES)),
        np.linspace(0, 1, compositions),
        indexing="ij",
    )
    p_kPa, T_K, x1 = (axis.ravel() for axis in grid)
    swelling = np.exp(1e-3 * (T_K - 298.15) - 5e-7 * p_kPa)
    excess = x1 * (1 - x1) * (-1.1 - 0.024 * (T_K - 298.15) + 0.75 * (2 * x1 - 1))
    V = (85.72 * x1 + 105.75 * (1 - x1)) * swelling + excess
    noise = np.random.default_rng(1).normal(0, 2e-5, len(V))
    rho = (M_G_MOL[0] * x1 + M_G_MOL[1] * (1 - x1)) / V + noise
    header = "# component 1: 1,4-dioxane\n# component 2: tce\nx1,T_K,p_kPa,rho_g_cm3"
    np.savetxt(path, np.transpose([x1, T_K, p_kPa, rho]), "%.6f", ",", header=header, comments="")


def baseline(path: Path) -> None:
    def series(x1: Any, *A: float) -> Any:
        return x1 * (1 - x1) * sum(a * (2 * x1 - 1) ** k for k, a in enumerate(A))

    isotherms = defaultdict(list)
    for row in csv.DictReader(path.read_text().splitlines()[2:]):
        isotherms[row["T_K"], row["p_kPa"]].append((float(row["x1"]), float(row["rho_g_cm3"])))
    for points in isotherms.values():
        (M1, M2), rho1, rho2 = M_G_MOL, max(points)[1], min(points)[1]
        VE = [x * M1 * (1 / r - 1 / rho1) + (1 - x) * M2 * (1 / r - 1 / rho2) for x, r in points]
        curve_fit(series, [x for x, _ in points], VE, np.zeros(TERMS))


def library(path: Path) -> None:
    liquids = [
        mixthermo.PureState(n, M_g_mol=M)
        for n, M in zip(("1,4-dioxane", "tce"), M_G_MOL, strict=True)
    ]
    for isotherm in mixthermo.excess_volumes(mixcal.read(path)[0], liquids).isotherms():
        mixthermo.fit(isotherm, terms=TERMS)


def run(*words: str) -> Callable[[Path], None]:
    def work(path: Path) -> None:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            status = command([words[0], str(path), *words[1:], "--json"])
        if status:
            raise SystemExit(f"mixcal {words[0]} ended with status {status}")

    return work


CASES = {
    "baseline": baseline,
    "library": library,
    "volumes": run("volumes"),
    "fit": run("fit"),
    "fit --T-degree 2": run("fit", "--T-degree", "2"),
}


def measure(case: str, warm_up: Path, path: Path) -> None:
    """Print CPU seconds, and the peak memory of the whole process."""
    CASES[case](warm_up)
    start_s = time.process_time()
    CASES[case](path)
    peak_MB = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{time.process_time() - start_s:.2f} s, {peak_MB:.0f} MB")


def main() -> None:
    print("| rows | isotherms |", " | ".join(CASES), "|\n" + "|---" * (len(CASES) + 2) + "|")
    with tempfile.TemporaryDirectory() as folder:
        warm_up, path = Path(folder, "small.csv"), Path(folder, "large.csv")
        write_densities(warm_up, 60, 20)
        for rows, compositions in SIZES:
            write_densities(path, rows, compositions)
            cells = [
                subprocess.check_output([sys.executable, __file__, case, warm_up, path], text=True)
                for case in CASES
            ]
            print(f"| {rows} | {rows // compositions} |", " | ".join(map(str.strip, cells)), "|")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1], *map(Path, sys.argv[2:]))
    else:
        main()
