"""One pump as the firmware sees it: step generator, encoder and end switches."""

from collections import deque
from collections.abc import Callable
from math import floor

from mixcal_fw import protocol
from mixcal_sim.syringe import Syringe

WRAP = 1 << 30
QUEUE_MS = 900
"""A new speed follows the pulses already queued. A start, stop or reversal acts at once."""
_COUNTS_BEFORE_WRAP = 50_000


class Motor:
    def __init__(
        self, syringe: Syringe, now_ms: Callable[[], int], counts_per_pulse: float
    ) -> None:
        self.rate_counts_s = 0.0
        self.stalled = False
        self.false_end_switch = False
        self._syringe = syringe
        self._now_ms = now_ms
        self._counts_per_pulse = counts_per_pulse
        self._turned_to_ms = now_ms()
        self._queued: deque[tuple[int, float]] = deque()
        self._pulses = float(WRAP - _COUNTS_BEFORE_WRAP)
        self._encoder_zero = WRAP - _COUNTS_BEFORE_WRAP - syringe.shaft_counts * counts_per_pulse

    def drive(self, rate: int) -> None:
        self.catch_up()
        if rate * self.rate_counts_s > 0:
            self._queued.append((self._now_ms() + QUEUE_MS, rate / 100))
        else:
            self._queued.clear()
            self.rate_counts_s = rate / 100

    def pulses(self) -> int:
        self.catch_up()
        return floor(self._pulses) % WRAP

    def encoder(self) -> int:
        self.catch_up()
        counts = self._syringe.encoder_counts(self._counts_per_pulse)
        return (round(self._encoder_zero) + counts) % WRAP

    def switches(self) -> int:
        self.catch_up()
        at_end = self._syringe.at_end() or self.false_end_switch
        return protocol.HOME * self._syringe.at_home() | protocol.END * at_end

    def valve(self) -> None:
        """There is no interlock: the board has only the operator's word."""

    def catch_up(self) -> None:
        """Turn the syringe by the pulses emitted up to now."""
        now_ms = self._now_ms()
        while self._queued and self._queued[0][0] <= now_ms:
            self._turn_until(self._queued[0][0])
            if self._queued:
                self.rate_counts_s = self._queued.popleft()[1]
        self._turn_until(now_ms)

    def _turn_until(self, now_ms: int) -> None:
        since_ms, self._turned_to_ms = self._turned_to_ms, now_ms
        rate = self.rate_counts_s
        if now_ms == since_ms or not rate:
            return
        counts = rate * (now_ms - since_ms) / 1000
        room = self._counts_to_switch()
        if abs(counts) >= abs(room):
            counts, self.rate_counts_s = room, 0.0
            self._queued.clear()
        self._pulses += counts
        if not self.stalled:
            self._syringe.turn(counts, counts / rate)

    def _counts_to_switch(self) -> float:
        """A switch is overrun by one pulse, so that it stays pressed."""
        shaft = self._syringe.shaft_counts
        if self.rate_counts_s < 0:
            return min(-shaft - 1, 0.0)
        return 0.0 if self.false_end_switch else max(self._syringe.stroke_counts - shaft + 1, 0.0)
