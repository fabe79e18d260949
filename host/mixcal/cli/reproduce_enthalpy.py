"""`mixcal reproduce enthalpy`."""

from dataclasses import asdict
from itertools import groupby

from mixcal.analysis.thesis import refits
from mixcal.cli.output import JsonFlag, print_json, print_table, say

_HEADINGS = {
    ("redlich-kister", 2): "Binaries, Redlich-Kister with the printed number of terms: s",
    ("liebermann-fried", 2): "Binaries, Liebermann-Fried: s",
    ("tsao-smith", 3): "Ternaries, Tsao-Smith on the printed binary coefficients: s",
    ("liebermann-fried", 3): "Ternaries, predicted from the binaries by Liebermann-Fried: rms",
}


def enthalpy(*, json: JsonFlag = False) -> None:
    """Refit the 15 binaries and 9 ternaries of Ulaganathan (2014), beside the printed results."""
    results = refits()
    if json:
        print_json({"refits": [asdict(refit) for refit in results]})
        return
    for kind, group in groupby(results, lambda r: (r.model, r.system.count("+") + 1)):
        say(f"{_HEADINGS[kind]} in J/mol")
        rows = [
            [
                refit.system,
                str(refit.terms or ""),
                f"{refit.published_s:.2f}",
                "" if refit.s is None else f"{refit.s:.2f}",
                refit.explanation,
            ]
            for refit in group
        ]
        print_table(["system", "terms", "printed", "ours", "remark"], rows)
        say()
