"""One request at a time over a port that may lose, damage or repeat bytes."""

from mixcal.device.decoding import PUMPS
from mixcal.device.errors import NoReply, Refused
from mixcal.device.port import Port
from mixcal_fw import protocol

DEADLINE_S = 3.0
RESEND_S = 0.25


class Channel:
    def __init__(self, port: Port) -> None:
        self.resends = 0
        self._port = port
        self._lines = protocol.Lines()
        # By the clock, so that a reply left over from an earlier host is not taken for ours.
        self._sequence = int(port.now() * 1000)

    def ask(self, word: bytes, numbers: list[int]) -> list[int]:
        """The numbers of the reply. Resending is safe: the board acts on a request only once."""
        self._sequence = (self._sequence + 1) % protocol.SEQUENCES
        request = protocol.encode(protocol.REQUEST, self._sequence, word, numbers)
        deadline = self._port.now() + DEADLINE_S
        while True:
            self._port.write(request)
            reply = self._await_reply(word, min(self._port.now() + RESEND_S, deadline))
            if reply is not None:
                return reply
            if _left_s(self._port, deadline) <= 0:
                raise NoReply(
                    f"the board did not answer within {DEADLINE_S:g} s; check its USB cable and "
                    "power, and that mixcal flash has been run"
                )
            self.resends += 1

    def idle_until(self, time_s: float) -> None:
        """Wait, and drop whatever arrives: no request is outstanding."""
        while (left_s := _left_s(self._port, time_s)) > 0:
            self._port.read(left_s)

    def _await_reply(self, word: bytes, until_s: float) -> list[int] | None:
        while (left_s := _left_s(self._port, until_s)) > 0:
            for line in self._lines.feed(self._port.read(left_s)):
                reply = protocol.decode(protocol.REPLY, line)
                if reply is None or reply[0] != self._sequence:
                    continue
                _, answer, numbers = reply
                if answer == word:
                    return numbers
                if answer.startswith(b"no-"):
                    reason = answer[3:].decode("ascii", "replace")
                    raise Refused(word.decode(), reason, PUMPS.get(numbers[0]) if numbers else None)
        return None


def _left_s(port: Port, time_s: float) -> float:
    # Rounded, or a clock that counts whole milliseconds would be waited on for ever.
    return round(time_s - port.now(), 3)
