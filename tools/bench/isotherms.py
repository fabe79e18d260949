"""How well `best` predicts left-out points of published isotherms, beside the plain F test.

python tools/bench/isotherms.py ISOTHERMS.csv [tuning|held-out]

The table has the columns id, DOI, T_K, x1 and HE_J_mol. The papers fall into two halves by a
checksum of their DOI; the fitter's constants were tuned on the first alone.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import csv
import sys
import time
import zlib
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import scipy

from mixthermo import Component, Dataset, Fit, fit
from mixthermo.arrays import Floats
from mixthermo.dataset import binary_x

HALVES = ("tuning", "held-out")


def isotherms(path: Path, half: str) -> list[Dataset]:
    rows = defaultdict(list)
    with path.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if HALVES[zlib.crc32(row["DOI"].encode()) % 2] == half and 0 < float(row["x1"]) < 1:
                rows[row["id"]].append([float(row[key]) for key in ("x1", "HE_J_mol", "T_K")])
    liquids = (Component("1"), Component("2"))
    columns = (np.transpose(sorted(each)) for each in rows.values())
    return [Dataset(liquids, "HE_J_mol", binary_x(x1), HE, T_K) for x1, HE, T_K in columns]


def left_out(data: Dataset, model: str | None) -> tuple[Floats, Floats]:
    """Each point's error when form and terms are chosen without it, and its 95 % interval."""
    found = []
    for row, x1 in enumerate(data.x[:, 0]):
        result = fit(data.select(np.arange(len(data)) != row), model)
        scatter = scipy.special.stdtrit(result.freedom, 0.975) * result.s
        found.append((data.value[row] - result(x1)[0], np.hypot(result.band(x1)[0], scatter)))
    errors, intervals = np.transpose(found)
    return errors, intervals


def strays(result: Fit) -> int:
    """Supported limits of the wrong sign, or threefold from H^E / (x1 x2) at the nearest points."""
    data, count = result.data, 0
    for solute, limit in enumerate(result.limits()):
        rows = np.argsort(data.x[:, solute])[:3]
        x, ratios = data.x[rows, solute], data.value[rows] / data.x[rows].prod(axis=1)
        trends = [ratios[0], ratios[:2].mean()]
        trends += [np.polyfit(x, ratios, 1)[1]] if x[-1] > 1.2 * x[0] else []
        count += limit.supported and any(not 1 / 3 < trend / limit.value < 3 for trend in trends)
    return count


def report(datasets: list[Dataset]) -> None:
    rms = {}
    for model in (None, "best"):
        found = [left_out(data, model) for data in datasets]
        rms[model] = np.array([np.sqrt(np.mean(errors**2)) for errors, _ in found])
        held = [abs(errors) <= intervals for errors, intervals in found]
        fits, times_s = [], []
        for data in datasets:
            start_s = time.process_time()
            fits.append(fit(data, model))
            fits[-1].notices  # noqa: B018 - they include the limits, and are found on demand
            times_s.append(time.process_time() - start_s)
        supported = sum(limit.supported for each in fits for limit in each.limits())
        codes = Counter(code for each in fits for code in {n.code for n in each.notices})
        print(
            f"{model or 'plain'}: error {np.exp(np.log(rms[model] / rms[None]).mean()):.3f} of "
            f"plain's; intervals hold {np.concatenate(held).mean():.1%} of the points and "
            f"{np.mean([each[[0, -1]] for each in held]):.1%} of the end points\n"
            f"  {supported} of {2 * len(fits)} limits supported, {sum(map(strays, fits))} astray; "
            f"ms: mean {1e3 * np.mean(times_s):.0f}, longest {1e3 * max(times_s):.0f}\n"
            f"  {dict(Counter(each.model.name for each in fits))}\n  {dict(codes)}"
        )


if __name__ == "__main__":
    for name in sys.argv[2:] or HALVES:
        chosen = isotherms(Path(sys.argv[1]), name)
        print(f"{name}: {len(chosen)} isotherms, {sum(map(len, chosen))} points")
        report(chosen)
