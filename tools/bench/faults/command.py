"""A mixcal command in a process of its own, which can really be killed."""

import gc
import multiprocessing
import os
import sys
from collections.abc import Iterator
from multiprocessing.connection import Connection
from pathlib import Path

from bench.faults.computer import Computer, Message
from mixcal.cli import main

_HUNG_S = 120


class Hung(Exception):
    """The command neither spoke to the board nor ended."""


class Command:
    def __init__(self, words: list[str], home: Path, now_s: float, log: Path) -> None:
        self.log = log
        self.pipe, theirs = multiprocessing.Pipe()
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
        while self.pipe.poll(_HUNG_S):
            try:
                yield Message(*self.pipe.recv())
            except (EOFError, ConnectionError):
                return
        raise Hung

    def end(self) -> int:
        """Its exit status, or minus the signal that ended it."""
        self._process.join(5)
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode or 0

    def _work(self, bench: Connection, words: list[str], home: Path, now_s: float) -> None:
        self.pipe.close()
        os.environ["MIXCAL_HOME"] = str(home)
        Computer(bench, now_s, self.log.parent).install()
        with self.log.open("w", buffering=1) as sys.stderr, open(os.devnull, "w") as sys.stdout:
            status = main(words)
        os._exit(status)
