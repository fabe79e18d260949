"""A port straight into the firmware, in virtual time, with a hook in each direction."""

from collections.abc import Callable

from mixcal_fw.core import Firmware
from testbed.plain_board import PlainBoard

Filter = Callable[[bytes], bytes]


class Loopback:
    def __init__(self) -> None:
        self.board = PlainBoard()
        self.firmware = Firmware(self.board)
        self.to_board: Filter = bytes
        self.to_host: Filter = bytes
        self.closed = False
        self._now_ms = 0
        self._waiting = b""

    def reboot(self) -> None:
        self.board = PlainBoard(self.board.boot_id + 1)
        self.firmware = Firmware(self.board)

    def wait(self, seconds: float) -> None:
        """Let the board run with no word from the host."""
        left_ms = round(1000 * seconds)
        while left_ms > 0:
            ms = min(left_ms, self.firmware.ms_to_next_sample())
            self.board.pass_time(ms)
            self.firmware.tick()
            self._now_ms += ms
            left_ms -= ms

    def write(self, data: bytes) -> None:
        self._waiting += self.to_host(self.firmware.receive(self.to_board(data)))

    def read(self, timeout_s: float) -> bytes:
        data, self._waiting = self._waiting, b""
        if not data:
            self.wait(timeout_s)
        return data

    def now(self) -> float:
        return self._now_ms / 1000

    def close(self) -> None:
        self.closed = True
