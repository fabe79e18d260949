"""Free heap while the firmware pumps, samples and answers requests.

For speed, the requests come from a script beside the firmware, in place of USB. The baseline is
the bare interpreter. .ci/firmware installs what this needs.
"""

import argparse
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from mixcal.device import BoardSettings
from mixcal.device.flashing import firmware_files
from testbed.emulator import Emulator, what_is_missing

_ROOT = Path(__file__).parents[2]
_LOOKS = 10
_ENOUGH_BYTES = 100 * 1024
_NOISE_BYTES = 512  # what is in hand at the moment of looking: a reply, a longer integer

_SCRIPTED_HOST = """
import gc
gc.collect()
bare = gc.mem_free()
from mixcal_fw.protocol import REQUEST, encode

OPENING = [(b"hello", []), (b"valves", [1, 1])]
ROUND = [(b"poll", [-1]), (b"rates", [60010, 5000]), (b"heater", [1]), (b"poll", [10**12]),
         (b"rates", [1, 1]), (b"nonsense", []), (b"status", []), (b"heater", [0])]

class Host:
    sent = answered = 0

    def read(self, timeout_ms):
        n, self.sent = self.sent, self.sent + 1
        word, numbers = OPENING[n] if n < 2 else ROUND[n % len(ROUND)]
        return b"junk" + encode(REQUEST, n & 0xFFFF, word, numbers)

    def write(self, reply):
        self.answered += bool(reply)
        if self.sent % EVERY == 0:
            gc.collect()
            print(self.answered, gc.mem_free(), bare)
"""
_ON_THE_PICO = """
import mixcal_fw.usb
mixcal_fw.usb.Usb = Host
"""
_ON_UNIX = """
from mixcal_fw.core import Firmware
from testbed.plain_board import PlainBoard
board, host = PlainBoard(), Host()
firmware = Firmware(board)
for _ in range(LOOKS * EVERY):
    board.pass_time(1000)
    host.write(firmware.receive(host.read(0)))
"""


def _on_unix(script: str) -> Iterator[bytes]:
    """Without the Pico's drivers, but in a heap of its size and with larger objects."""
    micropython = _ROOT / ".tools" / "mpy" / "bin" / "micropython"
    if not micropython.exists():
        sys.exit("MicroPython is missing; see .ci/firmware")
    yield from subprocess.check_output(
        [micropython, "-X", "heapsize=240K", "-c", script + _ON_UNIX],
        env={"MICROPYPATH": f"{_ROOT / 'firmware'}:{_ROOT / 'tools'}"},
    ).splitlines()


def _on_the_pico(script: str) -> Iterator[bytes]:
    if missing := what_is_missing():
        sys.exit(missing)
    files = firmware_files(BoardSettings()) | {"boot.py": (script + _ON_THE_PICO).encode()}
    with closing(Emulator(files, BoardSettings())) as emulator:
        for _ in range(_LOOKS):
            line = b""
            while not line.endswith(b"\n"):
                line += emulator.run(1, until_line=True)
                if emulator.history()["resets"]:
                    sys.exit(f"the board reset: {line!r}")
            yield line


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=100_000)
    parser.add_argument("--pico", action="store_true", help="on the emulated Pico, which is slow")
    arguments = parser.parse_args()
    script = f"LOOKS, EVERY = {_LOOKS}, {max(1, arguments.requests // _LOOKS)}{_SCRIPTED_HOST}"
    free = []
    print("requests answered  free bytes  bare interpreter")
    for line in (_on_the_pico if arguments.pico else _on_unix)(script):
        answered, free_bytes, bare = map(int, line.split())
        free.append(free_bytes)
        print(f"{answered:17}{free_bytes:12}{bare:18}", flush=True)
    print(f"least {min(free)}, change {free[-1] - free[0]:+}")
    return int(min(free) < _ENOUGH_BYTES or free[-1] < free[0] - _NOISE_BYTES)


if __name__ == "__main__":
    sys.exit(main())
