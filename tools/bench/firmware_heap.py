"""Free heap on the emulated Pico while the firmware pumps, samples and answers requests.

The firmware is unchanged, but for speed the requests come from a script on the board, in place
of USB. The baseline is the bare interpreter. Needs the emulator: see .ci/firmware.
"""

import argparse
import sys

from mixcal.device import BoardSettings
from mixcal.device.flashing import firmware_files
from testbed.emulator import Emulator, what_is_missing

_ENOUGH_BYTES = 100 * 1024
_NOISE_BYTES = 512  # what is in hand at the moment of looking: a reply, a longer integer

_SCRIPTED_HOST = """
import gc
gc.collect()
bare = gc.mem_free()
import mixcal_fw.usb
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

mixcal_fw.usb.Usb = Host
"""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=100_000)
    requests = parser.parse_args().requests
    if missing := what_is_missing():
        sys.exit(missing)
    script = f"EVERY = {max(1, requests // 10)}{_SCRIPTED_HOST}".encode()
    emulator = Emulator(firmware_files(BoardSettings()) | {"boot.py": script}, BoardSettings())
    free: list[int] = []
    print("requests answered  free bytes  bare interpreter")
    while len(free) < 10:
        line = b""
        while not line.endswith(b"\n"):
            line += emulator.run(1, until_line=True)
            if emulator.history()["resets"]:
                sys.exit(f"the board reset: {line!r}")
        answered, free_bytes, bare = map(int, line.split())
        free.append(free_bytes)
        print(f"{answered:17}{free_bytes:12}{bare:18}", flush=True)
    print(
        f"least {min(free)}, change {free[-1] - free[0]:+}, in {emulator.now_s:.0f} s of the board"
    )
    emulator.close()
    return int(min(free) < _ENOUGH_BYTES or free[-1] < free[0] - _NOISE_BYTES)


if __name__ == "__main__":
    sys.exit(main())
