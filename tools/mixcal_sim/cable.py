"""The host's port to a simulated board. Time passes only while the host waits on it."""

import math
import time

from mixcal_sim.board import Board
from mixcal_sim.settings import stream

ROUND_TRIP_MS = 2
BYTE_FAULT_CHANCE = 0.01
"""For each byte, in either direction, while a fault of the line lasts."""


class Cable:
    def __init__(self, board: Board) -> None:
        settings = board.apparatus.settings
        self._board = board
        self._random = stream(settings.seed, "cable")
        self._pace = _Pace(settings.speed) if settings.speed else None
        self._waiting = b""

    def write(self, data: bytes) -> None:
        self._waiting += self._carry(self._board.receive(self._carry(data)))

    def read(self, timeout_s: float) -> bytes:
        data, self._waiting = self._waiting, b""
        self.sleep(min(timeout_s, ROUND_TRIP_MS / 1000) if data else timeout_s)
        return data

    def now(self) -> float:
        return self._board.now_ms / 1000

    def close(self) -> None:
        self._waiting = b""

    def sleep(self, seconds: float) -> None:
        # Rounded up, or a short wait in a loop would never end.
        wait_ms = max(math.ceil(seconds * 1000 - 1e-6), 0)
        if self._pace:
            self._pace.wait(wait_ms / 1000)
        self._board.advance_to(self._board.now_ms + wait_ms)

    def _carry(self, data: bytes) -> bytes:
        apparatus = self._board.apparatus
        if not apparatus.faults:
            return data
        if apparatus.suffers("unplug"):
            return b""
        if apparatus.suffers("flip_bytes"):
            data = bytes(byte ^ self._hit() << self._random.randrange(8) for byte in data)
        if apparatus.suffers("drop_bytes"):
            data = bytes(byte for byte in data if not self._hit())
        if apparatus.suffers("repeat_bytes"):
            data = b"".join(bytes([byte] * (1 + self._hit())) for byte in data)
            # An intact line that comes twice is the harder case: no CRC catches it.
            data *= self._random.choice((1, 2))
        return data

    def _hit(self) -> bool:
        return self._random.random() < BYTE_FAULT_CHANCE


class _Pace:
    """Holds virtual time to a multiple of real time."""

    _CATCH_UP_S = 0.25
    """After a longer hold-up the rig goes on at its pace, and does not race to make up for it."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._due = time.monotonic()

    def wait(self, virtual_s: float) -> None:
        now = time.monotonic()
        self._due = max(self._due, now - self._CATCH_UP_S) + virtual_s / self._speed
        if self._due > now:
            time.sleep(self._due - now)
