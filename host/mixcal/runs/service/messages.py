"""The socket's messages: one line of JSON a request, and one a reply."""

from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from mixcal.errors import Failure
from mixcal.formats.settings import Settings
from mixcal.runs.engine.core import Engine
from mixcal.runs.engine.jobs import Job
from mixthermo.errors import InputError

LONGEST_REQUEST = 1 << 20


class Request(Settings):
    ask: Literal[
        "status", "source", "signal", "outcome", "attend", "submit", "confirm",
        "pause", "continue", "skip", "repeat", "stop", "close",
    ]  # fmt: skip
    job: Job | None = None
    number: int = 0
    """Of a job, or of a prompt."""
    answer: str = ""
    x1: float | None = None


class Reply(BaseModel):
    result: Any = None
    error: Literal["input", "failure"] | None = None
    message: str = ""


def parse_request(line: bytes) -> Request:
    try:
        return Request.model_validate_json(line)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"the engine cannot read the request: {place} {first['msg']}") from None


def reply_to(engine: Engine, request: Request) -> Reply:
    try:
        return Reply(result=_result(engine, request))
    except InputError as error:
        return Reply(error="input", message=str(error))
    except Failure as error:
        return Reply(error="failure", message=str(error))


def _result(engine: Engine, request: Request) -> object:
    desk = engine.desk
    match request.ask:
        case "status":
            return engine.status()
        case "source":
            return engine.source
        case "signal":
            return [(s.time_s, s.thermopile_V) for s in engine.station.recent.copy()]
        case "outcome":
            return next((o for o in desk.outcomes.copy() if o.job_number == request.number), None)
        case "submit":
            if request.job is None:
                raise InputError("the request names no job")
            return desk.submit(request.job)
        case "skip":
            return engine.skip()
        case "repeat":
            return engine.repeat(request.x1)
        case "confirm":
            desk.confirm(request.number, request.answer)
        case "pause" | "continue":
            desk.pause(request.ask == "pause")
        case "stop":
            desk.stop()
        case "close":
            desk.close()
    return None
