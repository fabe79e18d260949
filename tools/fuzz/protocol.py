"""Both ends of the serial protocol, with damaged bytes and with intact lines that say nonsense.

An input's lines that start with `=` are given a sequence number and a true CRC, or nothing would
get past the framing. Each input is played to the firmware as requests, then to a link as replies.
"""

import contextlib
import sys
from binascii import crc32
from collections.abc import Callable

from harness import fuzz

from mixcal.device import Link, LinkError, Valve
from mixcal_fw import protocol
from testbed.loopback import Loopback

_STATUS = b" 5000 0 -1 1 1 60010 1 1 0 3000 3000 2 -738230 0 0 0 -9 -9"
_SEEDS = [
    b"=hello\n=limits 3600 2000000 5000 5000 2000000 5000 1200\n=valves 1 2\n=rates 60010 -738230\n"
    b"=heater 1\n=poll -1\n=status\n=stop\n=clear\n=repl\n",
    b"=hello\n=valves 1 1\n"
    + protocol.encode(protocol.REQUEST, 9, b"rates", [5000, 2_000_000])
    + b"AT+GCAP\r\x03\n=poll 1\n",
    b"=hello 1 0 1 0 77 12345 0 0 4\n=limits 3600 2000000 5000 5000 2000000 5000 5000\n"
    b"=poll 0 1000 6 4 5000 82463372 90194313 966785000 1 10 10 -20 -20\n"
    + b"".join(b"=" + word + _STATUS + b"\n" for word in (b"status", b"valves", b"rates"))
    + b"=no-fault -1\n=stop"
    + _STATUS,
]
_TOKENS = [b"=", b"#", b"!", b"*", b" ", b"-", b"\n", b"\r", b"no-", b"no-hello", b"9" * 100]
_CALLS: list[Callable[[Link], object]] = [
    Link.read,
    lambda link: link.status().fault_message,
    lambda link: link.confirm_valves(Valve.CELL, Valve.RESERVOIR),
    lambda link: link.set_rates(600.1, -7382.3),
    lambda link: link.set_heater(True),
    Link.stop,
]


def _framed(line: bytes, mark: bytes, sequence: bytes) -> bytes:
    if not line.startswith(b"="):
        return line + b"\n"
    body = mark + sequence + b" " + line[1:]
    return body + b"*%08x\n" % crc32(body)


def _play_to_firmware(lines: list[bytes]) -> None:
    port = Loopback()
    for number, line in enumerate(lines):
        request = _framed(line, protocol.REQUEST, b"%04x" % number)
        before = port.board.outputs()
        reply = port.firmware.receive(request)
        assert len(reply) <= 256
        assert not reply or request[-10:] == b"*%08x\n" % crc32(request[:-10])
        if not reply or reply[7:10] == b"no-":
            assert port.board.outputs() == before
        for pump, motor in zip(port.firmware.control.pumps, port.board.motors, strict=True):
            if motor.rate:
                assert protocol.MIN_RATE <= abs(motor.rate) <= protocol.MAX_RATE
                assert pump.valve == (protocol.CELL if motor.rate > 0 else protocol.RESERVOIR)
        port.wait(0.6)


class _Script:
    """A port that answers each request with the next line."""

    def __init__(self, lines: list[bytes]) -> None:
        self._lines = iter(lines)
        self._waiting = b""
        self._now_s = 0.0

    def write(self, data: bytes) -> None:
        self._waiting += _framed(next(self._lines, b""), protocol.REPLY, data[2:6])

    def read(self, timeout_s: float) -> bytes:
        data, self._waiting = self._waiting, b""
        self._now_s += 0 if data else timeout_s
        return data

    def now(self) -> float:
        return self._now_s

    def close(self) -> None:
        pass


def _play_to_link(lines: list[bytes]) -> None:
    link = Link(_Script(lines))
    for call in _CALLS:
        started_s = link.now()
        with contextlib.suppress(LinkError):
            call(link)
        assert link.now() - started_s < 25


def target(data: bytes) -> None:
    lines = data.split(b"\n")[:200]
    _play_to_firmware(lines)
    _play_to_link(lines)


if __name__ == "__main__":
    sys.exit(fuzz(target, _SEEDS, tokens=_TOKENS))
