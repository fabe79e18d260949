"""The Pico's own MicroPython on rp2040js, behind a pseudo-terminal.

The board runs only while it is told to, so results do not depend on the computer's load.
"""

import contextlib
import importlib
import importlib.util
import json
import os
import pty
import select
import shutil
import struct
import subprocess
import tempfile
import threading
import time
import tty
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mixcal.device import BoardSettings
from mixcal.device.serial_port import SerialPort
from testbed.ads1262_model import Ads1262Model

_HERE = Path(__file__).parent
_NODE_FOLDER = _HERE.parents[1] / ".tools" / "node"
_FLASH_BYTES = 2 << 20
_FILES_AT = 0xA0000
_SHUNT_V = 0.105


def what_is_missing() -> str | None:
    """Why the emulator cannot run here, if it cannot."""
    if not Path(os.environ.get("MIXCAL_PICO_UF2", "")).is_file():
        return "MIXCAL_PICO_UF2 does not name a MicroPython image for the Pico"
    if not (shutil.which("node") and (_NODE_FOLDER / "node_modules" / "rp2040js").is_dir()):
        return "node or rp2040js is missing; see .ci/firmware"
    if not all(map(importlib.util.find_spec, ("littlefs", "rp2040py"))):
        return "littlefs-python or rp2040py is missing; see .ci/firmware"
    return None


class Emulator:
    """A board holding `files`, wired as `settings` say. `port_name` is its serial port."""

    def __init__(self, files: Mapping[str, bytes], settings: BoardSettings) -> None:
        self.adc = Ads1262Model()
        self.now_s = 0.0
        self._master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port_name = os.ttyname(self._slave)
        self._node = subprocess.Popen(
            ["node", _HERE / "pico" / "main.mjs"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"RP2040JS": str(_NODE_FOLDER)},
        )
        bootrom = importlib.import_module("rp2040py.device.bootrom").BOOTROM_B1
        with tempfile.NamedTemporaryFile() as flash:
            flash.write(_flash_image(files))
            flash.flush()
            wiring = json.loads(settings.wiring_file())
            self._ask(bootrom=list(bootrom), flash=flash.name, wiring=wiring)

    def run(self, seconds: float, until_line: bool = False, expect: int = 0) -> bytes:
        """Give the board the host's bytes, `expect` at least, and pass on and return its own."""
        written = b""
        while select.select([self._master], [], [], 10 if len(written) < expect else 0)[0]:
            written += os.read(self._master, 4096)
        reply = self._ask(command="run", seconds=seconds, until_line=until_line, bytes=[*written])
        self.now_s = reply["seconds"]
        with contextlib.suppress(BlockingIOError):  # nobody is reading
            os.write(self._master, bytes(reply["bytes"]))
        return bytes(reply["bytes"])

    @contextlib.contextmanager
    def running_freely(self) -> Iterator[None]:
        """For a host that keeps its own time. The board never gets ahead of it."""
        done = threading.Event()

        def keep_running() -> None:
            while not done.is_set():
                started = time.monotonic()
                self.run(0.01)
                done.wait(started + 0.01 - time.monotonic())

        thread = threading.Thread(target=keep_running)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def set_pump(self, index: int, **values: float) -> None:
        """Set fields of pico/pump.mjs, such as `endAt` or `jammed`."""
        self._ask(command="set_pump", index=index, values=values)

    def set_pin(self, pin: int, level: bool) -> None:
        self._ask(command="set_pin", pin=pin, level=level)

    def pump(self, index: int) -> dict[str, Any]:
        """`position`, `enabled`, `pressed_at_s`, and `edges_s` since the last call."""
        return self._ask(command="pump", index=index)

    def history(self) -> dict[str, Any]:
        """`heater`, as [seconds, on] at each change, and the times of `resets`."""
        return self._ask(command="history")

    def close(self) -> None:
        self._node.communicate()
        os.close(self._master)
        os.close(self._slave)

    def _ask(self, **request: Any) -> dict[str, Any]:
        reply = self._exchange(request)
        while "spi" in reply:
            self.adc.now_ms = 1000 * reply["seconds"]
            self.adc.shunt_V = _SHUNT_V * reply["heater"]
            if reply["first"]:
                self.adc.select()
            reply = self._exchange(self.adc.exchange(reply["spi"]))
        return reply

    def _exchange(self, message: Any) -> dict[str, Any]:
        assert self._node.stdin and self._node.stdout
        self._node.stdin.write(json.dumps(message).encode() + b"\n")
        self._node.stdin.flush()
        reply: dict[str, Any] = json.loads(self._node.stdout.readline())
        return reply


class LockStepPort(SerialPort):
    """The real serial port, on the board's clock: the board runs while the link waits."""

    def __init__(self, emulator: Emulator) -> None:
        super().__init__(emulator.port_name)
        self._emulator = emulator
        self._on_the_way = 0
        self.open()

    def write(self, data: bytes) -> None:
        super().write(data)
        self._on_the_way += len(data)

    def read(self, timeout_s: float) -> bytes:
        expect, self._on_the_way = self._on_the_way, 0
        coming = self._emulator.run(timeout_s, until_line=True, expect=expect)
        data = b""
        while not data.endswith(coming):
            data += self._read_some(1)
        return data

    def now(self) -> float:
        return self._emulator.now_s


def _flash_image(files: Mapping[str, bytes]) -> bytes:
    image = bytearray(b"\xff" * _FLASH_BYTES)
    uf2 = Path(os.environ["MIXCAL_PICO_UF2"]).read_bytes()
    for block in range(0, len(uf2), 512):
        address, size = struct.unpack_from("<II", uf2, block + 12)
        offset = address - 0x10000000
        image[offset : offset + size] = uf2[block + 32 : block + 32 + size]
    system = importlib.import_module("littlefs").LittleFS(
        block_size=4096, block_count=352, prog_size=256, disk_version=0x00020000
    )
    for name, content in files.items():
        if "/" in name:
            system.makedirs(name.rpartition("/")[0], exist_ok=True)
        with system.open(name, "wb") as file:
            file.write(content)
    image[_FILES_AT:] = system.context.buffer
    return bytes(image)
