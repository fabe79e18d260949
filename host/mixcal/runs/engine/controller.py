"""The board as a job uses it: patient with outages, and strict about faults."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from statistics import median
from typing import Any, TypeVar

from mixcal.device import (
    Fault,
    Link,
    LinkError,
    NoReply,
    PumpStatus,
    Rebooted,
    Refused,
    Sample,
    Status,
    Valve,
)
from mixcal.errors import Failure
from mixcal.rigs import PUMPS, Pump, Rig
from mixcal.runs.engine.job_queue import JobQueue
from mixcal.runs.engine.status import PumpState
from mixcal.runs.prepare import pump_lines
from mixcal.runs.record import EventKind, Rates
from mixcal.runs.runfile.writer import RunWriter
from mixcal.runs.syringes import NOMINAL_CM3_COUNT, RESERVE_CM3, Levels

Reply = TypeVar("Reply")

PATIENCE_S = 600
"""After a longer silence, somebody may have been at the valves."""
_RECENT_SAMPLES = 600
_SMOOTHED_OVER = 5
_RETRY_S = 1.0


class Silenced(Failure):
    """The board stopped for want of a host. That is cleared, and the valves still hold."""


class RigController:
    """Sets the pumps, the heater and the valves, and fetches every sample."""

    def __init__(self, rig: Rig, queue: JobQueue) -> None:
        self._rig = rig
        self._queue = queue
        self._writer: RunWriter | None = None
        self._recent: deque[Sample] = deque(maxlen=_RECENT_SAMPLES)
        self._connected = False
        self._lines = pump_lines(rig)
        self._open_link: Link | None = None
        self._last_status: Status | None = None

    # What is known of the rig.

    def pumps(self) -> tuple[PumpStatus, PumpStatus]:
        return self._status.pumps

    def time_s(self) -> float:
        """The board's clock, as last heard."""
        return self._status.time_s

    def lag_s(self) -> float:
        """How far the newest sample that we have is behind the board's clock."""
        return self.time_s() - self._recent[-1].time_s if self._recent else float("inf")

    def bath_K(self) -> float | None:
        """The median of the last few readings; None on a rig without a probe."""
        newest = islice(reversed(self._recent), _SMOOTHED_OVER)
        readings = [sample.bath_K for sample in newest if sample.bath_K is not None]
        return median(readings) if readings else None

    def cm3_count(self, index: int) -> float:
        line = self._lines[index]
        return line.a_cm3_count if line else NOMINAL_CM3_COUNT

    def levels_cm3(self) -> Levels:
        return self._level_cm3(0), self._level_cm3(1)

    def running_dry(self) -> Pump | None:
        """A pump that runs although its syringe is all but empty."""
        for name, pump, level in zip(PUMPS, self.pumps(), self.levels_cm3(), strict=True):
            if pump.rate_counts_s > 0 and level is not None and level < RESERVE_CM3 / 2:
                return name
        return None

    def signal(self) -> list[tuple[float, float | None]]:
        """The last ten minutes of (board time in s, thermopile in V). For any thread."""
        return [(sample.time_s, sample.thermopile_V) for sample in self._recent.copy()]

    def snapshot(self) -> dict[str, Any]:
        """The board's fields of a `RigStatus`. For any thread: it asks the board nothing."""
        status, samples = self._last_status, self._recent.copy()
        return {
            "connected": self._connected,
            "pumps": status and (self._pump_state(0, samples), self._pump_state(1, samples)),
            "heater_on": bool(status and status.heater_on),
            "E_V": samples[-1].thermopile_V if samples else None,
            "bath_K": samples[-1].bath_K if samples else None,
        }

    # Before, between and after jobs.

    def make_ready(self) -> None:
        """Before a job: the board answers, stands still and holds no fault."""
        self._lines = pump_lines(self._rig)
        self._connected = False
        with suppress(Rebooted):
            self._link.connect()
        self._link.stop()
        self._last_status = self._link.clear_fault()
        self._connected = True

    def idle(self) -> bool:
        """Follow the signal for a second, and see that nothing moves. True if the board is back."""
        was_connected = self._connected
        try:
            self._recent.extend(self._link.read().samples)
            self._last_status = self._link.status()
            self._connected = True
            if self._status.heater_on or any(pump.rate_counts_s for pump in self.pumps()):
                self._link.stop()
        except Exception:
            self._connected = False
            self._rig.sleep(_RETRY_S)
            raise
        finally:
            self._rig.operator.wait()
        return not was_connected

    @contextmanager
    def recording(self, writer: RunWriter) -> Iterator[None]:
        """Send every sample to this run file, starting with those that the board still holds."""
        board = self._link.connect()
        held = writer.follow(board, self._rig.operator.time_away_s(writer.downtime_s()))
        self._link.rewind(board.sample_count - 1 if held is None else held)
        self._recent.clear()
        self._writer, self._lines = writer, writer.setup.pumps
        try:
            yield
        finally:
            self._writer = None

    def log(self, kind: EventKind, text: str) -> None:
        """Keep an event in the run file, if a run is being recorded."""
        if self._writer:
            self._writer.add_event(kind, text)
            self._writer.commit_or_keep()

    def make_safe(self) -> bool:
        """Stop everything. False if the board is out of reach: it stops by itself within 30 s."""
        if self._open_link is None:
            return True
        try:
            self._link.stop()
        except LinkError:
            return False
        with suppress(LinkError):
            self._last_status = self._link.status()
        return True

    def close(self) -> None:
        if self._open_link:
            self._link.close()

    # During a job.

    def tick(self) -> None:
        """Wait for the next sample, and fetch all that were missed."""
        self._queue.check_stop()
        heard_s = self.time_s()
        while True:
            samples = self._patiently(self._link.read).samples
            self._recent.extend(samples)
            if self._writer:
                for sample in samples:
                    self._writer.add_sample(sample)
                self._writer.commit_if_due()
            self._last_status = self._patiently(self._link.status)
            if self.lag_s() < 1:
                break
        self._check_fault(heard_s)

    def wait(self) -> None:
        """A tick while waiting for a person."""
        self.tick()
        self._rig.operator.wait()

    def set_rates(self, rates_counts_s: Rates) -> None:
        self._order(lambda: self._link.set_rates(*rates_counts_s))

    def set_heater(self, on: bool) -> None:
        self._order(lambda: self._link.set_heater(on))

    def set_valves(self, A: Valve, B: Valve) -> None:
        self._order(lambda: self._link.confirm_valves(A, B))

    def halt(self) -> None:
        """Stop the pumps and the heater. The job goes on."""
        self._patiently(self._link.stop)
        self._last_status = self._patiently(self._link.status)

    @property
    def _link(self) -> Link:
        """Opened at first use. What was confirmed before this engine started counts for nothing."""
        if self._open_link is None:
            link = self._rig.connect()
            try:
                link.stop()
                self._last_status = link.confirm_valves(Valve.UNKNOWN, Valve.UNKNOWN)
            except LinkError:
                link.close()
                raise
            self._open_link = link
        return self._open_link

    @property
    def _status(self) -> Status:
        return self._last_status or self._link.status()

    def _pump_state(self, index: int, samples: deque[Sample]) -> PumpState:
        pump, counted = self.pumps()[index], 0.0
        if len(samples) > _SMOOTHED_OVER:
            first, last = samples[-1 - _SMOOTHED_OVER], samples[-1]
            if last.time_s > first.time_s:
                counts = last.encoder[index] - first.encoder[index]
                counted = counts / (last.time_s - first.time_s)
        return PumpState(
            set_counts_s=pump.rate_counts_s,
            counted_counts_s=counted,
            level_cm3=self._level_cm3(index),
            syringe_cm3=self._rig.settings.pumps[index].syringe_cm3,
            cm3_count=self.cm3_count(index),
            calibrated=self._lines[index] is not None,
            valve=pump.valve.value,
        )

    def _level_cm3(self, index: int) -> float | None:
        position = self.pumps()[index].position_counts
        if position is None:
            return None
        return self._rig.settings.pumps[index].syringe_cm3 - position * self.cm3_count(index)

    def _order(self, request: Callable[[], Status]) -> None:
        self._queue.check_stop()
        try:
            self._last_status = self._patiently(request)
        except Refused as refusal:
            if refusal.reason == "fault":
                self.tick()
            raise

    def _check_fault(self, heard_s: float) -> None:
        status = self._status
        if status.fault is None:
            return
        if status.fault != Fault.SILENCE or status.time_s - heard_s > PATIENCE_S:
            raise Failure(status.fault_message)
        self._last_status = self._patiently(self._link.clear_fault)
        raise Silenced(status.fault_message)

    def _patiently(self, request: Callable[[], Reply]) -> Reply:
        try:
            return request()
        except NoReply as error:
            return self._ride_out(request, error)

    def _ride_out(self, request: Callable[[], Reply], error: NoReply) -> Reply:
        queue, since_s = self._queue, self._rig.now_s()
        before, self._connected = (queue.state, queue.message), False
        queue.enter("reconnecting", "the board does not answer; check its USB cable and power")
        self.log("link", "the board stopped answering")
        while self._rig.now_s() - since_s < PATIENCE_S:
            queue.check_stop()
            with suppress(NoReply):
                reply = request()
                self._connected = True
                queue.enter(*before)
                self.log("link", "the board answers again")
                return reply
        raise Failure(f"no link for {PATIENCE_S // 60} minutes: {error}")
