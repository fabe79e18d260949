"""Time and memory of the literature's index, on made-up copies of ThermoML files.

    python tools/bench/literature.py COPIES FILE.xml...

Each copy gets its own pages, and all but one in 50 get liquids of their own. They go in a temporary
folder, and a tenth of them in an archive too.
"""

import json
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from mixcal.formats.summary import summarise


def copy_of(text: str, number: int) -> str:
    text = re.sub("<sPage>", f"<sPage>{number} ", text)
    if number % 50:
        text = re.sub("<sCommonName>", f"<sCommonName>batch {number % 500} of ", text)
    return text


def timed(label: str, home: str, *words: object) -> None:
    command = [sys.executable, "-m", "mixcal", "literature", *map(str, words), "--json"]
    started = time.perf_counter()
    with subprocess.Popen(command, env=os.environ | {"MIXCAL_HOME": home}, stdout=-1) as child:
        found = json.loads(child.stdout.read() if child.stdout else "")
        _, _, used = os.wait4(child.pid, 0)
    print(
        f"{label}: {time.perf_counter() - started:.2f} s, {used.ru_utime + used.ru_stime:.2f} s of "
        f"CPU, {used.ru_maxrss / 1000:.0f} MB; {len(found['sets'])} sets in {found['files']}",
        flush=True,
    )


def main(copies: int, files: list[str]) -> None:
    texts = [Path(name).read_text("utf-8") for name in files]
    pair = [liquid.names[0] for liquid in summarise(texts[0].encode(), files[0])[0].liquids]
    asked = [word for name in pair for word in ("--component", name)]
    with tempfile.TemporaryDirectory() as home:
        folder, archive = Path(home, "files"), Path(home, "files.tgz")
        with tarfile.open(archive, "w:gz", compresslevel=1) as packed:
            for number in range(copies):
                path = folder / str(number % 5) / f"{number}.xml"
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(copy_of(texts[number % len(texts)], number), "utf-8")
                if number < copies // 10:
                    packed.add(path, path.name)
        for label, collection in (("archive", archive), ("folder", folder)):
            timed(f"{label}, first search", home, collection, *asked)
            for _ in range(3):
                timed(f"{label}, later search", home, collection, *asked)
        path.write_text(texts[0], "utf-8")
        timed("folder, after one file changed", home, folder, *asked)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
