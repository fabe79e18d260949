"""`mixcal flash`."""

from pathlib import Path

from mixcal.cli.output import JsonFlag, print_json, say, tell
from mixcal.device import flashing
from mixcal.rigs.board import read_rig


def flash(
    *,
    rig: Path | None = None,
    port: str | None = None,
    overwrite: bool = False,
    json: JsonFlag = False,
) -> None:
    """Install the firmware on a Pico that runs MicroPython, and verify it.

    Parameters
    ----------
    rig
        The rig file, whose pins and polarities go on the board. Default: the standard wiring.
    port
        The serial port. Default: the rig file's, or that of the only Pico on USB.
    overwrite
        Replace a main.py that is not mixcal's.
    """
    identity = flashing.flash(read_rig(rig, port).board, overwrite, tell)
    if json:
        print_json(
            {
                "serial_number": identity.serial_number,
                "firmware_version": identity.firmware_version,
                "protocol_version": identity.protocol_version,
            }
        )
    else:
        say(f"Firmware {identity.firmware_version} runs on board {identity.serial_number}.")
