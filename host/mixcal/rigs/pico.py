"""A real board, on a USB serial port."""

import time
from pathlib import Path

from mixcal.device import Link, connected
from mixcal.device.serial_port import SerialPort
from mixcal.formats.settings import read_settings
from mixcal.rigs import Rig
from mixcal.rigs.settings import RigSettings


def read_rig(path: Path | None, port: str | None = None) -> RigSettings:
    """A rig file, or the defaults. `port` replaces the port that they give."""
    settings = read_settings(path, RigSettings) if path else RigSettings()
    board = settings.board.model_copy(update={"port": port or settings.board.port})
    return settings.model_copy(update={"board": board})


def open_board(settings: RigSettings) -> Rig:
    """Nothing is opened until `connect`, which may be called again after any failure."""
    port = SerialPort(settings.board.port, settings.board.serial_number)

    def connect() -> Link:
        port.open()
        return connected(port, settings.board)

    return Rig(settings, connect, time.sleep, time.monotonic)
