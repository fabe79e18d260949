"""How long `mixcal runs` takes over many run files, at first sight and once they are known.

python tools/bench/listing.py [COUNT]
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mixcal
from mixcal.examples import FOLDER
from mixcal.folders import temporary_home


def timed(*words: str) -> str:
    before, start_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run([sys.executable, "-m", "mixcal", *words], check=True, capture_output=True)
    wall_s, after = time.perf_counter() - start_s, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return f"{wall_s:6.2f} s, {cpu_s:6.2f} s of CPU"


def main(count: int) -> None:
    with temporary_home(), tempfile.TemporaryDirectory() as folder:
        first = mixcal.run(FOLDER / "plans/auto.toml", Path(folder, "0.db"), sim=True).path
        for number in range(1, count):
            os.link(first, Path(folder, f"{number}.db"))
        print(f"{'first sight':<28}", timed("runs", folder, "--json"))
        for label, words in {
            "known": (),
            "known, --json": ("--json",),
            "known, in a folder": (folder,),
            "known, --liquid": ("--liquid", "n-butanol"),
        }.items():
            print(f"{label:<28}", timed("runs", *words))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
