"""A mixcal command in a process of its own, which can really be killed."""

import gc
import multiprocessing
import os
import pickle
import socket
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bench.faults.computer import LONGEST_PACKET, Computer, Message, Surroundings
from mixcal.cli import main

_HUNG_S = 300
"""A command that neither speaks to the board nor ends for so long raises TimeoutError."""


class Command:
    def __init__(self, words: list[str], home: Path, now_s: float, log: Path) -> None:
        self.log = log
        self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._socket.settimeout(_HUNG_S)
        # Forked, to spare each command its second of imports.
        self._process = multiprocessing.get_context("fork").Process(
            target=self._work, args=(theirs, words, home, now_s), daemon=True
        )
        gc.freeze()  # or each collection in the command would copy all our memory
        self._process.start()
        gc.unfreeze()
        theirs.close()

    @property
    def pid(self) -> int:
        assert self._process.pid
        return self._process.pid

    def requests(self) -> Iterator[Message]:
        """What it sends, until it ends. It waits for an answer to each."""
        with suppress(ConnectionError):
            while packet := self._socket.recv(LONGEST_PACKET):
                yield Message(*pickle.loads(packet))

    def answer(self, reply: bytes, now: Surroundings) -> None:
        """Give it the board's reply, unless it has been killed meanwhile."""
        with suppress(ConnectionError):
            self._socket.send(pickle.dumps((reply, *now)))

    def end(self) -> int:
        """Its exit status, or minus the signal that ended it."""
        self._process.join(5)
        self._process.kill()
        self._process.join()
        self._socket.close()
        return self._process.exitcode or 0

    def _work(self, bench: socket.socket, words: list[str], home: Path, now_s: float) -> None:
        self._socket.close()
        os.environ["MIXCAL_HOME"] = str(home)
        Computer(bench, now_s, self.log.parent).install()
        with self.log.open("w", buffering=1) as sys.stderr, open(os.devnull, "w") as sys.stdout:
            status = main(words)
        os._exit(status)
