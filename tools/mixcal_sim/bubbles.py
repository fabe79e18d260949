"""Bubbles, which make the voltage jump about as they pass through the cell."""

from random import Random

PASSAGE_S = (4, 15)
GAP_S = (5, 40)
SIZE_V = (2e-6, 20e-6)
"""The rms of one bubble's jumps lies between these."""


class Bubbles:
    """They come one after another until liquid has flowed for `priming_s`."""

    def __init__(self, priming_s: float, random: Random) -> None:
        self.priming_left_s = priming_s
        self._random = random
        self._gap_left_s = 0.0
        self._passage_left_s = 0.0
        self._size_V = 0.0

    def release(self, passage_s: float) -> None:
        self._passage_left_s = max(passage_s, self._passage_left_s)
        self._size_V = self._random.uniform(*SIZE_V)

    def next_second_V(self, flowing: bool) -> float:
        if flowing and self.priming_left_s > 0:
            self._prime_one_second()
        if self._passage_left_s <= 0:
            return 0.0
        self._passage_left_s -= 1
        return self._random.gauss(0, self._size_V)

    def _prime_one_second(self) -> None:
        if self._gap_left_s <= 0:
            self.release(min(self._random.uniform(*PASSAGE_S), self.priming_left_s))
            self._gap_left_s = self._passage_left_s + self._random.uniform(*GAP_S)
        self._gap_left_s -= 1
        self.priming_left_s -= 1
