"""The USB serial port, without ever blocking on it.

Polling promises one byte only, in or out, and a write that finds no room waits for 500 ms.
"""

import select
import sys

_BYTES_A_PASS = 64  # so that a flood of junk cannot starve the pumps


class Usb:
    def __init__(self) -> None:
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._unsent = b""

    def read(self, timeout_ms: int) -> bytes:
        data = b""
        while len(data) < _BYTES_A_PASS and self._readable.poll(0 if data else timeout_ms):
            data += sys.stdin.buffer.read(1)
        return data

    def write(self, reply: bytes) -> None:
        """Send what there is room for. A new reply displaces the rest of one that nobody read."""
        data = reply or self._unsent
        writable, write = self._writable.poll, sys.stdout.buffer.write
        sent = 0
        while sent < len(data) and writable(0):
            write(data[sent : sent + 1])
            sent += 1
        self._unsent = data[sent:]
