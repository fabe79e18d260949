"""Tests of a rig's board and wiring, from the harmless to those that move a piston."""

from collections.abc import Generator
from contextlib import closing

from mixcal.device import Link, LinkError
from mixcal.rigs.doctor.findings import Ask, Finding, failed, passed
from mixcal.rigs.doctor.pumps import check_pump, check_switches
from mixcal.rigs.doctor.sensors import check_sensors
from mixcal.rigs.rig import PUMPS, Rig

_ROUND_TRIPS = 50


def examine(rig: Rig, ask: Ask | None) -> Generator[Finding, None, None]:
    """Without `ask`, or a simulated rig's own hands, nothing moves. Ends with everything off."""
    try:
        with closing(rig.connect()) as link:
            yield _check_link(link)
            yield from check_sensors(link, rig.settings)
            for pump in PUMPS:
                switches = check_switches(link, pump, ask)
                yield switches
                yield from check_pump(link, pump, switches, ask, rig.hands)
    except LinkError as error:
        yield failed("link", str(error))


def _check_link(link: Link) -> Finding:
    link.stop()
    for _ in range(_ROUND_TRIPS):
        status = link.status()
    board = f"board {link.identity.serial_number}, firmware {link.identity.firmware_version}"
    if status.fault:
        link.clear_fault()
        board += f"; cleared an earlier fault ({status.fault_message})"
    if link.resends > 1:  # the first request may meet a board that is still starting
        return failed(
            "link",
            f"{board}; {link.resends} resends in {_ROUND_TRIPS} requests; check the USB cable, and "
            "that no other program, such as ModemManager, uses the port",
        )
    return passed("link", board)
