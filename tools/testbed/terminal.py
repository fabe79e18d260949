"""The real console in a process of its own, on a pseudo-terminal that can be taken away."""

import os
import re
import select
import subprocess
import sys
import termios
import threading
import time
from contextlib import suppress

_ESCAPE = re.compile(rb"\x1b\[[0-9;?<>=$]*[A-Za-z]")
_KEPT_BYTES = 200_000
_OWNING = "import os, runpy; os.login_tty(0); runpy.run_module('mixcal', run_name='__main__')"


class Terminal:
    def __init__(self, *words: str, size: tuple[int, int] = (80, 24), sighup: bool = True) -> None:
        """Without `sighup` it is not the process's controlling terminal, so it ends in silence."""
        self._master, slave = os.openpty()
        termios.tcsetwinsize(slave, size[::-1])
        plain = {key: value for key, value in os.environ.items() if key not in ("COLUMNS", "LINES")}
        self.process = subprocess.Popen(
            [sys.executable, *(("-c", _OWNING) if sighup else ("-m", "mixcal")), *words],
            stdin=slave,
            stdout=slave,
            stderr=slave,
            start_new_session=not sighup,
            env=plain | {"TERM": "xterm-256color", "COLORTERM": "truecolor"},
        )
        os.close(slave)
        self.bytes_received = 0
        self._lately = b""
        self._open = True
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def type(self, keys: str) -> None:
        os.write(self._master, keys.encode())

    def wait_for(self, text: str, limit_s: float = 120) -> None:
        deadline_s = time.monotonic() + limit_s
        while text.encode() not in (shown := _ESCAPE.sub(b"", self._lately)):
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"{text!r} is not in: {shown[-3000:].decode(errors='replace')}")
            time.sleep(0.03)

    def hang_up(self) -> None:
        if self._open:
            self._open = False
            self._reader.join()
            os.close(self._master)

    def close(self) -> None:
        self.hang_up()
        self.process.kill()
        self.process.wait()

    def _read(self) -> None:
        with suppress(OSError):  # the process has ended
            while self._open:
                if select.select([self._master], [], [], 0.05)[0]:
                    data = os.read(self._master, 1 << 16)
                    self.bytes_received += len(data)
                    self._lately = (self._lately + data)[-_KEPT_BYTES:]
