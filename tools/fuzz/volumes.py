"""Fuzz the volume commands with damaged tables: python tools/fuzz/volumes.py --seconds 60"""

import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path

from harness import fuzz

from mixcal.cli import main
from mixcal.components import resolve
from mixcal.examples import FOLDER

_EXAMPLES = FOLDER / "volumetric"
_TOP = b"# component 1: toluene\n# component 2: o-xylene\n# T_K: 303.15\n"
_NOT_A_NUMBER = re.compile(r"(?<!\S)-?(nan|inf)(?!\S)")
# A word that marks a kind of table: the commands that take it, with {} for its path.
_COMMANDS = {
    b"component,": [
        "derive pure {}",
        "derive pure {} --correlations",
        "flory predict --X12 5 --pure {}",
    ],
    b",k,": ["derive partial {}", "derive thermal {}"],
    b"u_m_s,alpha_per_K": ["derive sound {}", "flory predict --X12 5 --measured {}"],
    b"": ["volumes {}", "derive partial {}", "derive thermal {}", "flory pfp {}"],
}


def seeds() -> list[bytes]:
    def lines(name: str, count: int) -> bytes:
        return b"".join((_EXAMPLES / name).read_bytes().splitlines(keepends=True)[:count])

    return [
        lines("dioxane+tce.csv", 33).replace(b"VE_cm3_mol", b"remark"),
        lines("pure.csv", 11),
        lines("pure_toluene_o-xylene.csv", 21),
        lines("xylenes_coefficients.csv", 17),
        lines("dioxane+2-propanol_coefficients.csv", 11),
        _TOP + b"x1,rho_g_cm3,u_m_s,alpha_per_K,Cp_J_K_mol\n0.5,0.865,1304,0.00103,173.5\n",
        _TOP + b"# u_mass_g: 0.001\nm1_g,m2_g,rho_g_cm3\n1,0,0.8576\n2,3,0.866\n0,1,0.8718\n",
    ]


def run_commands(content: bytes, path: Path) -> None:
    path.write_bytes(content)
    for command in next(found for mark, found in _COMMANDS.items() if mark in content):
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()):
            status = main([word.format(path) for word in command.split()])
        assert status == 0 or (status == 2 and not printed.getvalue()), f"status {status}"
        echoed = re.search(rb"nan|inf", content)
        assert echoed or not _NOT_A_NUMBER.search(printed.getvalue()), "a result is not finite"


if __name__ == "__main__":
    resolve("no such liquid")  # Loads the databank, which would count as a slow input.
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(fuzz(lambda content: run_commands(content, Path(folder, "t.csv")), seeds()))
