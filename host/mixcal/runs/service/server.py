"""Serving one engine to any number of clients. No client can hold up the engine's thread."""

import os
import socketserver
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mixcal.rigs.source import RigSource
from mixcal.runs.engine.core import Engine
from mixcal.runs.history import remember_rig
from mixcal.runs.locks import locked
from mixcal.runs.service.addresses import address, engine_file
from mixcal.runs.service.messages import LONGEST_REQUEST, Reply, parse_request, reply_to
from mixthermo.errors import InputError

_WATCH_S = 0.2


class Server(socketserver.ThreadingUnixStreamServer):
    daemon_threads = True
    block_on_close = False

    def __init__(self, name: str, engine: Engine) -> None:
        self.engine = engine
        self.clients: set[object] = set()
        self.path = engine_file(name, ".sock")
        self.path.unlink(missing_ok=True)
        with address(name) as where:
            super().__init__(where, _Conversation)
        os.chmod(self.path, 0o600)

    def wait_until_unwanted(self, linger_s: float) -> None:
        """Until it is closed, or has had neither job nor client for `linger_s`."""
        desk, wanted_s = self.engine.desk, time.monotonic()
        while not desk.closing and time.monotonic() - wanted_s < linger_s:
            time.sleep(_WATCH_S)
            if desk.busy or self.clients:
                wanted_s = time.monotonic()


class _Conversation(socketserver.StreamRequestHandler):
    server: Server

    def handle(self) -> None:
        self.server.clients.add(self)
        try:
            with suppress(OSError):  # the client went away
                while (line := self.rfile.readline(LONGEST_REQUEST)).endswith(b"\n"):
                    self.wfile.write(self._reply(line).model_dump_json().encode() + b"\n")
        finally:
            self.server.clients.discard(self)
            self.server.engine.desk.consoles.discard(self)

    def _reply(self, line: bytes) -> Reply:
        try:
            request = parse_request(line)
        except InputError as error:
            return Reply(error="input", message=str(error))
        if request.ask == "attend":
            self.server.engine.desk.consoles.add(self)
        return reply_to(self.server.engine, request)


@contextmanager
def serving(name: str, source: RigSource) -> Iterator[Server]:
    """Run an engine and its socket in threads of this process. Leaving stops the rig."""
    with locked(engine_file(name, ".lock"), f"an engine already runs the rig {name!r}"):
        engine = Engine(source)
        if source.sim is None:
            remember_rig(source)
        with Server(name, engine) as server:
            worker = threading.Thread(target=engine.serve, name="engine")
            worker.start()
            threading.Thread(target=server.serve_forever, args=(_WATCH_S,), daemon=True).start()
            try:
                yield server
            finally:
                engine.desk.close()
                worker.join()
                server.path.unlink(missing_ok=True)
                server.shutdown()
