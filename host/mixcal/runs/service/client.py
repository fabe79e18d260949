"""Talking to an engine. Every request has a deadline."""

import socket
import threading
import time
from collections.abc import Callable
from typing import Any

from pydantic import TypeAdapter

from mixcal.errors import Failure
from mixcal.rigs.source import RigSource
from mixcal.runs.engine.jobs import Job
from mixcal.runs.engine.status import Outcome, Prompt, RigStatus
from mixcal.runs.service.addresses import address
from mixcal.runs.service.messages import Reply, Request
from mixthermo.errors import InputError

_DEADLINE_S = 20
_POLL_S = 0.1
_STATUS = TypeAdapter(RigStatus)
_OUTCOME = TypeAdapter(Outcome)


class EngineGone(Failure):
    """The engine has ended, or does not answer. This client is of no further use."""


class Client:
    """One connection, which threads may share. Refusals raise InputError or Failure."""

    def __init__(self, name: str, *, hosted_here: bool = False) -> None:
        self.name = name
        self.hosted_here = hosted_here
        """Whether the engine lives in this process, and would end with it."""
        self._lock = threading.Lock()
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(_DEADLINE_S)
        self._replies = self._socket.makefile("rb")
        try:
            with address(name) as where:
                self._socket.connect(where)
        except OSError as error:
            self.close()
            raise EngineGone(f"no engine runs the rig {name!r}") from error

    def close(self) -> None:
        """Leave. The engine and its job go on."""
        self._replies.close()
        self._socket.close()

    def status(self) -> RigStatus:
        return _STATUS.validate_python(self._ask(ask="status"))

    def source(self) -> RigSource:
        return RigSource.model_validate(self._ask(ask="source"))

    def signal(self) -> list[tuple[float, float | None]]:
        """The last ten minutes of (board time in s, thermopile in V), in or out of a run."""
        return [(t_s, E_V) for t_s, E_V in self._ask(ask="signal")]

    def attend(self) -> None:
        """Say that a person is here, so that a simulated operator leaves the prompts to them."""
        self._ask(ask="attend")

    def submit(self, job: Job) -> int:
        return int(self._ask(ask="submit", job=job))

    def outcome(self, job_number: int) -> Outcome | None:
        """None until that job has ended."""
        found = self._ask(ask="outcome", number=job_number)
        return None if found is None else _OUTCOME.validate_python(found)

    def wait(self, job_number: int, watch: Callable[[RigStatus], None] | None = None) -> Outcome:
        while (outcome := self.outcome(job_number)) is None:
            if watch:
                watch(self.status())
            time.sleep(_POLL_S)
        return outcome

    def wait_until_begun(self, job_number: int) -> Outcome | None:
        """Until a run has passed its checks; its outcome, if it has ended by then."""
        while (outcome := self.outcome(job_number)) is None and not self.status().run:
            time.sleep(_POLL_S)
        return outcome

    def confirm(self, prompt: Prompt) -> None:
        """Only for a prompt that a person has read and carried out."""
        self._ask(ask="confirm", number=prompt.number, answer=prompt.answer)

    def pause(self) -> None:
        self._ask(ask="pause")

    def go_on(self) -> None:
        self._ask(ask="continue")

    def skip(self) -> str:
        return str(self._ask(ask="skip"))

    def repeat(self, x1: float | None = None) -> str:
        return str(self._ask(ask="repeat", x1=x1))

    def stop(self) -> None:
        """Stop the pumps, the heater and the job, within about a second."""
        self._ask(ask="stop")

    def end_engine(self) -> None:
        self._ask(ask="close")

    def _ask(self, **request: Any) -> Any:
        with self._lock:
            try:
                self._socket.sendall(Request(**request).model_dump_json().encode() + b"\n")
                reply = Reply.model_validate_json(self._replies.readline())
            except (OSError, ValueError) as error:
                self.close()
                raise EngineGone(
                    f"the engine of the rig {self.name!r} has gone; the board stops by itself "
                    "within 30 s, and mixcal resume finishes a run"
                ) from error
        if reply.error:
            raise (InputError if reply.error == "input" else Failure)(reply.message)
        return reply.result


def check_outcome(outcome: Outcome) -> Outcome:
    """Raise unless the job was done."""
    if outcome.end != "done":
        raise (InputError if outcome.end == "refused" else Failure)(outcome.message)
    return outcome
