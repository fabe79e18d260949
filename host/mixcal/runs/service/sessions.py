"""Finding a rig's engine, or starting one."""

import itertools
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from mixcal.errors import Failure
from mixcal.rigs.source import RigSource
from mixcal.runs.engine.status import RigStatus
from mixcal.runs.locks import Held, locked
from mixcal.runs.service.client import Client, EngineGone, engine_file, engine_names
from mixcal.runs.service.server import serving
from mixthermo.errors import InputError

_START_S = 60
_POLL_S = 0.05


def running_engines() -> dict[str, RigStatus]:
    found = {}
    for name in engine_names():
        with suppress(EngineGone), closing(Client(name)) as client:
            found[name] = client.status()
    return found


def likeliest_engine(*, simulated: bool | None = None) -> str | None:
    """The engine that a command without a rig means: at work before idle, real before simulated."""
    ranks = {
        name: (status.job is not None, not status.simulated)
        for name, status in running_engines().items()
        if simulated in (None, status.simulated)
    }
    best = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    if best and ranks[best[0]] == (False, False):  # idle simulated rigs, left by earlier commands
        return max(best, key=lambda name: engine_file(name, ".sock").stat().st_mtime)
    if len(best) > 1:
        raise InputError(f"several engines run: {', '.join(best)}; choose one with --engine NAME")
    return best[0] if best else None


@contextmanager
def session(source: RigSource, *, background: bool, shared: bool = True) -> Iterator[Client]:
    """A client of this rig's engine, which is started if none runs.

    An engine started without `background` lives in this process and ends with the block. Unless
    `shared`, a simulated rig is a new one, whatever others run.
    """
    private = source.sim is not None and not shared
    with ExitStack() as stack:
        client = None if private else _attach(source)
        for name in _names(source.settings.name) if private else [source.settings.name]:
            if client:
                break
            with suppress(Held):
                if background:
                    _spawn(name, source)
                else:
                    stack.enter_context(serving(name, source))
                client = Client(name, hosted_here=not background)
        # Another command may have started the engine just before us.
        yield stack.enter_context(closing(client or _await_engine(source.settings.name)))


def release_rig(name: str) -> None:
    """End an idle engine, so that its port is free."""
    with suppress(EngineGone), closing(Client(name)) as client:
        if client.status().job:
            raise Failure(f"the rig {name!r} is busy; see mixcal status, or use mixcal stop")
        client.end_engine()
    deadline_s = time.monotonic() + _START_S
    while _is_held(name):
        if time.monotonic() > deadline_s:
            raise Failure(f"the engine of the rig {name!r} does not end")
        time.sleep(_POLL_S)


def _attach(source: RigSource) -> Client | None:
    """The running engine, unless it has other settings than those now asked for."""
    try:
        client = Client(source.settings.name)
        if client.source() == source or client.status().job:
            return client
    except EngineGone:
        return None
    client.close()
    release_rig(source.settings.name)
    return None


def _names(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}-{number}" for number in itertools.count(2))


def _is_held(name: str) -> bool:
    with suppress(Held), locked(engine_file(name, ".lock"), ""):
        return False
    return True


def _spawn(name: str, source: RigSource) -> None:
    if _is_held(name):
        raise Held
    log = engine_file(name, ".log")
    with log.open("w") as errors:
        # -P: a file of the user's in the working folder must not stand in for a module.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "mixcal.runs.service.server", name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            start_new_session=True,
        )
    assert process.stdin and process.stdout
    with process.stdin, suppress(BrokenPipeError):
        process.stdin.write(source.model_dump_json().encode())
    with process.stdout:
        word = process.stdout.readline().strip()
    threading.Thread(target=process.wait, daemon=True).start()
    if word == b"held":
        raise Held
    if word != b"ready":
        raise Failure(f"the engine did not start: {log.read_text().strip()[-500:]}")


def _await_engine(name: str) -> Client:
    deadline_s = time.monotonic() + _START_S
    while time.monotonic() < deadline_s and _is_held(name):
        with suppress(EngineGone):
            return Client(name)
        time.sleep(_POLL_S)
    return Client(name)
