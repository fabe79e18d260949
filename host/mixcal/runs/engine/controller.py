"""The board as a job uses it: patient with outages, and strict about faults."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from mixcal.device import Fault, Link, LinkError, NoReply, Rebooted, Refused, Sample, Status, Valve
from mixcal.errors import Failure
from mixcal.rigs import Pump, Rig
from mixcal.runs.engine.job_queue import JobQueue
from mixcal.runs.engine.status import PumpState
from mixcal.runs.prepare import pump_lines
from mixcal.runs.record import Rates
from mixcal.runs.runfile.writer import RunWriter
from mixcal.runs.syringes import NOMINAL_CM3_COUNT, Levels

Reply = TypeVar("Reply")

PATIENCE_S = 600
"""After a longer silence, somebody may have been at the valves."""
_RECENT_SAMPLES = 600
_COUNTED_OVER = 5
_SIMULATED_WAIT_S = 0.02
"""Real time a second, so that a simulation does not race through days while a person thinks."""


class Silenced(Failure):
    """The board stopped for want of a host. That is cleared, and the valves still hold."""


class RigController:
    def __init__(self, rig: Rig, queue: JobQueue) -> None:
        self.rig = rig
        self.queue = queue
        self.writer: RunWriter | None = None
        """Receives every sample."""
        self.recent: deque[Sample] = deque(maxlen=_RECENT_SAMPLES)
        self.connected = False
        self.lines = pump_lines(rig)
        self.open_inlets: tuple[Pump, ...] = ()
        """As last confirmed; none while that is unknown."""
        self._link: Link | None = None
        self._status: Status | None = None

    @property
    def link(self) -> Link:
        """Whatever was confirmed before this engine started counts for nothing."""
        if self._link is None:
            link = self.rig.connect()
            try:
                link.stop()
                self._status = link.confirm_valves(Valve.UNKNOWN, Valve.UNKNOWN)
            except LinkError:
                link.close()
                raise
            self._link = link
        return self._link

    @property
    def status(self) -> Status:
        return self._status or self.link.status()

    def make_ready(self) -> None:
        """Before a job: the board answers, stands still and holds no fault."""
        self.lines = pump_lines(self.rig)
        self.connected = False
        with suppress(Rebooted):
            self.link.connect()
        self.link.stop()
        self._status = self.link.clear_fault()
        self.connected = True

    def idle(self) -> None:
        """Between jobs: follow the signal, and see that nothing moves."""
        self.recent.extend(self.link.read().samples)
        self._status = self.link.status()
        self.connected = True
        if self._status.heater_on or any(pump.rate_counts_s for pump in self._status.pumps):
            self.link.stop()
        self._pace()

    def rest(self, seconds: float) -> None:
        """Let time pass without the board."""
        self.rig.sleep(seconds)
        self._pace()

    def tick(self) -> None:
        """Wait for the next sample, and fetch all that were missed."""
        self.queue.check_stop()
        heard_s = self.status.time_s
        self.catch_up()
        self._check_fault(heard_s)

    def wait(self) -> None:
        """A tick while waiting for a person."""
        self.tick()
        self._pace()

    def catch_up(self) -> None:
        while True:
            samples = self._patiently(self.link.read).samples
            self.recent.extend(samples)
            if self.writer:
                for sample in samples:
                    self.writer.add_sample(sample)
                self.writer.commit_if_due()
            self._status = self._patiently(self.link.status)
            if not self.behind():
                return

    def behind(self) -> bool:
        """Whether the board has made a sample that we have not read."""
        return not self.recent or self.status.time_s - self.recent[-1].time_s >= 1

    def set_rates(self, rates_counts_s: Rates) -> None:
        self._order(lambda: self.link.set_rates(*rates_counts_s))

    def set_heater(self, on: bool) -> None:
        self._order(lambda: self.link.set_heater(on))

    def set_valves(self, A: Valve, B: Valve) -> None:
        self._order(lambda: self.link.confirm_valves(A, B))

    def halt(self) -> None:
        self._patiently(self.link.stop)
        self._status = self._patiently(self.link.status)

    def make_safe(self) -> bool:
        """Stop everything. If the board is out of reach, it stops by itself within 30 s."""
        if self._link is None:
            return True
        try:
            self._link.stop()
        except LinkError:
            return False
        with suppress(LinkError):
            self._status = self._link.status()
        return True

    def close(self) -> None:
        if self._link:
            self._link.close()

    def cm3_count(self, index: int) -> float:
        line = self.lines[index]
        return line.a_cm3_count if line else NOMINAL_CM3_COUNT

    def levels_cm3(self) -> Levels:
        return self._level_cm3(0), self._level_cm3(1)

    def pump_states(self) -> tuple[PumpState, PumpState] | None:
        """For any thread: it asks the board nothing."""
        return (self._pump_state(0), self._pump_state(1)) if self._status else None

    def _pump_state(self, index: int) -> PumpState:
        pump, samples = self.status.pumps[index], self.recent.copy()
        counted = 0.0
        if len(samples) > _COUNTED_OVER:
            first, last = samples[-1 - _COUNTED_OVER], samples[-1]
            if last.time_s > first.time_s:
                counts = last.encoder[index] - first.encoder[index]
                counted = counts / (last.time_s - first.time_s)
        return PumpState(
            set_counts_s=pump.rate_counts_s,
            counted_counts_s=counted,
            level_cm3=self._level_cm3(index),
            syringe_cm3=self.rig.settings.pumps[index].syringe_cm3,
            cm3_count=self.cm3_count(index),
            calibrated=self.lines[index] is not None,
            valve=pump.valve.value,
        )

    def _level_cm3(self, index: int) -> float | None:
        position = self.status.pumps[index].position_counts
        if position is None:
            return None
        return self.rig.settings.pumps[index].syringe_cm3 - position * self.cm3_count(index)

    def _order(self, request: Callable[[], Status]) -> None:
        self.queue.check_stop()
        try:
            self._status = self._patiently(request)
        except Refused as refusal:
            if refusal.reason == "fault":
                self.tick()
            raise

    def _check_fault(self, heard_s: float) -> None:
        status = self.status
        if status.fault is None:
            return
        if status.fault != Fault.SILENCE or status.time_s - heard_s > PATIENCE_S:
            raise Failure(status.fault_message)
        self._status = self._patiently(self.link.clear_fault)
        raise Silenced(status.fault_message)

    def _patiently(self, request: Callable[[], Reply]) -> Reply:
        try:
            return request()
        except NoReply as error:
            return self._ride_out(request, error)

    def _ride_out(self, request: Callable[[], Reply], error: NoReply) -> Reply:
        before, since_s = (self.queue.state, self.queue.message), self.rig.now_s()
        self.connected = False
        self.queue.say("reconnecting", "the board does not answer; check its USB cable and power")
        self._log_link("the board stopped answering")
        while self.rig.now_s() - since_s < PATIENCE_S:
            self.queue.check_stop()
            with suppress(NoReply):
                reply = request()
                self.connected = True
                self.queue.say(*before)
                self._log_link("the board answers again")
                return reply
        raise Failure(f"no link for {PATIENCE_S // 60} minutes: {error}")

    def _log_link(self, text: str) -> None:
        if self.writer:
            self.writer.add_event("link", text)
            self.writer.commit_or_keep()

    def _pace(self) -> None:
        if self.rig.operator:
            time.sleep(_SIMULATED_WAIT_S)
