"""`mixcal reproduce volumes`."""

from typing import Any

import numpy as np

from mixcal.analysis.volume_papers import benabida, pandey_singh, rezaei_sameti
from mixcal.analysis.volume_papers.printed import Agreement
from mixcal.cli.output import JsonFlag, print_json, print_table, say

_PAPERS = {
    "Benabida, Coquelet and Belaribi 2019": benabida.agreements,
    "Rezaei-Sameti and Rakhshi 2010": rezaei_sameti.agreements,
    "Pandey and Singh": pandey_singh.agreements,
}
_VERDICTS = {True: "agrees", False: "FAILS", None: "differs"}
_MOST_SHOWN = 3


def volumes(*, json: JsonFlag = False) -> int:
    """Recompute the tables of three papers on densities, beside the printed values."""
    results = {paper: compute() for paper, compute in _PAPERS.items()}
    if json:
        rows = [_described(paper, each) for paper, found in results.items() for each in found]
        print_json({"comparisons": rows})
    else:
        say("Of more than three values, the pair that differs most is shown.")
        for paper, found in results.items():
            say(f"\n{paper}")
            headers = ["quantity", "n", "printed", "ours", "gap", "allowed", "remark"]
            print_table(headers, map(_cells, found))
    return int(any(each.agrees() is False for found in results.values() for each in found))


def _described(paper: str, found: Agreement) -> dict[str, Any]:
    return {
        "paper": paper,
        "quantity": found.quantity,
        "printed": np.ravel(found.printed),
        "ours": np.ravel(found.ours),
        "largest_gap": abs(found.differences()).max(),
        "tolerance": found.tolerance,
        "in_percent": found.percent,
        "agrees": found.agrees(),
        "remark": found.remark,
    }


def _cells(found: Agreement) -> list[str]:
    gaps, unit = abs(found.differences()), "%" * found.percent
    shown = range(len(gaps)) if len(gaps) <= _MOST_SHOWN else [int(gaps.argmax())]
    return [
        found.quantity,
        str(len(gaps)),
        *("\n".join(f"{np.ravel(v)[i]:.5g}" for i in shown) for v in (found.printed, found.ours)),
        f"{float(f'{gaps.max():.3g}' if found.percent else f'{gaps.max():.2g}'):g}{unit}",
        "" if found.tolerance is None else f"{found.tolerance:g}{unit}",
        ": ".join(filter(None, (_VERDICTS[found.agrees()], found.remark))),
    ]
