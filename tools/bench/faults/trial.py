"""One run, carried through its faults by `mixcal run` and `mixcal resume`."""

import signal
import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from bench.faults import checks
from bench.faults.command import Command
from bench.faults.injection import inject, kill_while_it_works
from bench.faults.lab import RIG_NAME, Lab
from bench.faults.mishaps import Mishap
from mixcal.runs.engine.status import RigStatus
from mixcal.runs.reduction import reduce_run
from mixcal.runs.service.client import Client, EngineGone

AFTERMATH_S = 60
"""Each fault is checked so long after its end, and the next waits until then."""
LOSSLESS_OUTAGE_S = 25
_LEAD_S = 3
"""From when a fault is due until it comes; the engine commits as in real time meanwhile."""
_REFILL_WEIGHT = 0.05
"""A refill takes hours, and would otherwise get most of the faults."""
_LONGEST_S = 200_000
_LINK_FAULTS = ("flip_bytes", "drop_bytes", "repeat_bytes", "unplug")
_MUST_END = ("sigkill", "sigterm", "full_disk", "power_cut", "reset")
_MAY_END = (*_MUST_END, "stall", "end_switch", "open_thermopile", "open_heater")


@dataclass
class Injected:
    mishap: Mishap
    at_s: int
    during: str
    ended_command: bool = False
    problems: list[str] = field(default_factory=list)


@dataclass
class Result:
    faults: list[Injected] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Those of the whole run, which count against each of its faults."""
    error_share: float = 0.0
    doubts: list[str] = field(default_factory=list)


class Trial:
    def __init__(self, lab: Lab, mishaps: Iterable[Mishap], lasts_s: float) -> None:
        self._lab = lab
        self._coming = deque(sorted(mishaps, key=lambda mishap: mishap.share))
        self._lasts_s = lasts_s
        self._result = Result()
        self._open: Injected | None = None
        """The fault that has yet to be checked."""
        self._before = checks.Contents([], set(), set())
        self._progress_s = 0.0
        self._due_s: int | None = None
        self._check_at_s = 0
        self._client: Client | None = None
        self._idle = True

    def carry_out(self) -> Result:
        lab, result = self._lab, self._result
        command = lab.start("run", lab.plan_file, "--rig", lab.rig_file, "--out", lab.run_file)
        while self._attend(command) and not result.problems:
            command = lab.start("resume", lab.run_file)
        if self._open:
            self._check(self._open)
        if not result.problems:
            reduction = reduce_run(lab.run_file)
            result.problems += checks.final_result(lab, reduction)
            result.error_share = max(checks.error_shares(lab, reduction), default=0)
            result.doubts = checks.doubts(reduction)
        return result

    def _attend(self, command: Command) -> bool:
        """Be the command's board and operator. True if it ended before the run did."""
        lab, self._idle = self._lab, True
        try:
            for now_s, port_name, data in command.requests():
                self._serve(command, now_s, port_name, data)
                if lab.time_s > _LONGEST_S:
                    self._result.problems.append("the run never ends")
                    return False
        finally:
            status = command.end()
            if self._client:
                self._client.close()
            self._client = None
        if status:
            self._after_early_end(status, command.log.read_text())
        return status != 0

    def _serve(self, command: Command, now_s: float, port_name: str | None, data: bytes) -> None:
        lab, before_s = self._lab, self._lab.time_s
        lab.advance_to(now_s)
        new_second, earlier = lab.time_s > before_s, self._open
        if self._idle or (new_second and lab.board.outputs_off()):
            self._operate()
        if new_second:
            self._follow_schedule(command, lab.time_s - before_s)
        fault = self._open
        if self._idle or (fault and fault.mishap.kind == "sigterm"):
            time.sleep(0.05)  # what the command does next takes real time, not the rig's
        answer = (lab.carry(port_name, data), lab.port_name, lab.clock_error_s, self._watched())
        with suppress(ConnectionError):
            command.pipe.send(answer)
        if fault and fault is not earlier and fault.mishap.kind == "sigkill":
            kill_while_it_works(fault.mishap, command)

    def _watched(self) -> bool:
        """Whether a fault or a check is so near that the file must be as in real time."""
        now_s, fault = self._lab.time_s, self._open
        if fault is None:
            return self._due_s is not None
        return now_s < fault.at_s + 10 or now_s > self._check_at_s - _LEAD_S

    def _status(self) -> RigStatus | None:
        with suppress(EngineGone):
            self._client = self._client or Client(RIG_NAME)
            return self._client.status()
        self._client = None
        return None

    def _operate(self) -> None:
        while (status := self._status()) and not status.job_number:
            time.sleep(0.01)
        self._idle = status is None or status.job is None
        if status and status.prompt and self._client:
            self._lab.obey(status.prompt)
            self._client.confirm(status.prompt)

    def _follow_schedule(self, command: Command, passed_s: int) -> None:
        lab = self._lab
        rates = [motor.rate_counts_s for motor in lab.board.motors]
        self._progress_s += passed_s * (1 if max(rates) > 0 else _REFILL_WEIGHT)
        if self._open and lab.time_s >= self._check_at_s and not self._idle:
            self._check(self._open)
        if self._open or self._idle or not self._coming or not lab.run_file.exists():
            return
        mishap = self._coming[0]
        if self._due_s is None and self._progress_s >= mishap.share * self._lasts_s:
            self._due_s = lab.time_s + _LEAD_S
        elif self._due_s is not None and lab.time_s >= self._due_s:
            self._begin(self._coming.popleft(), command)

    def _begin(self, mishap: Mishap, command: Command) -> None:
        lab, status = self._lab, self._status()
        self._before, self._due_s = checks.contents(lab), None
        during = f"{status.state}, {status.message}" if status else "nothing"
        self._open = fault = Injected(mishap, lab.time_s, during)
        self._check_at_s = lab.time_s + mishap.for_s + AFTERMATH_S
        if mishap.kind == "full_disk":
            self._check_at_s += 300  # until a commit needs another page
        self._result.faults.append(fault)
        fault.problems += inject(mishap, lab, command)

    def _after_early_end(self, status: int, log: str) -> None:
        lab, fault = self._lab, self._open
        if fault is None or fault.ended_command or fault.mishap.kind not in _MAY_END:
            self._result.problems.append(f"the command ended for no cause: {log[-400:]!r}")
            return
        fault.ended_command = True
        if status != -signal.SIGKILL:
            if status != 1 or "mixcal resume" not in log or "an error in mixcal" in log:
                fault.problems.append(f"exit status {status} after {log[-400:]!r}")
            if not lab.board.outputs_off():
                fault.problems.append("the command ended and left something on")
        if fault.mishap.kind in ("sigkill", "sigterm", "power_cut"):
            lost = checks.missing_s(lab, checks.contents(lab).rows, fault.at_s - 9, fault.at_s - 1)
            fault.problems += [f"the kill lost the samples at {lost} s"] if lost else []
        lab.advance_to(max(lab.time_s + 5, fault.at_s + fault.mishap.for_s + 2))
        fault.problems += checks.unfinished_result(lab)
        self._check_at_s = lab.time_s + AFTERMATH_S

    def _check(self, fault: Injected) -> None:
        lab, mishap, self._open = self._lab, fault.mishap, None
        now = checks.contents(lab)
        fault.problems += checks.kept(self._before, now)
        fault.problems += checks.true_to_the_board(lab, now.rows, now.gaps_s)
        if not fault.ended_command:
            fault.problems += checks.unfinished_result(lab)
        fault.problems += checks.safety(lab)
        if mishap.kind in _MUST_END and not fault.ended_command and self._client:
            fault.problems.append("the command went on as if nothing had happened")
        if mishap.kind in _LINK_FAULTS and mishap.for_s < LOSSLESS_OUTAGE_S:
            lost = checks.missing_s(lab, now.rows, fault.at_s - 5, fault.at_s + mishap.for_s + 5)
            fault.problems += [f"the outage lost the samples at {lost} s"] if lost else []
