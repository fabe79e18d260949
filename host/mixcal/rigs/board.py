"""A real board, on a USB serial port."""

import time

from mixcal.device import Link, LinkError
from mixcal.device.serial_port import SerialPort
from mixcal.rigs.rig import Rig
from mixcal.rigs.settings import RigSettings


def open_board(settings: RigSettings) -> Rig:
    """Nothing is opened until `connect`, which may be called again after any failure."""
    port = SerialPort(settings.board.port, settings.board.serial_number)

    def connect() -> Link:
        port.open()
        link = Link(port, settings.board)
        try:
            link.connect()
        except LinkError:
            port.close()
            raise
        return link

    return Rig(settings, connect, time.sleep, time.monotonic)
