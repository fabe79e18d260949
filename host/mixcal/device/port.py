"""The bytes and the clock that a link runs on."""

from typing import Protocol


class Port(Protocol):
    """A way to a board. An unplugged port raises nothing: it is silent until the board is back."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Return as soon as any bytes have come, or empty once `timeout_s` has passed."""

    def now(self) -> float:
        """Seconds on the clock that `read` waits by."""

    def close(self) -> None: ...
