"""The ways in which a request fails."""

from mixcal.errors import Failure

_REASONS = {
    "rate": "the rate is outside the pump's range",
    "valve": "its valve must be confirmed first, at the cell to pump or the reservoir to fill",
    "switch": "the piston is at its end switch and can only back off; if not, check the wire",
    "interlock": "the valve's sensor shows another position; check the valve and the sensor",
    "busy": "the pumps and the heater must be stopped first",
    "fault": "a fault is latched and must be cleared first",
    "command": "the firmware does not know that request; update it with mixcal flash",
    "arguments": "a value is out of range",
}


class LinkError(Failure):
    """The board did not do what was asked."""


class NoReply(LinkError):
    """The deadline passed. The request may or may not have been carried out; ask again."""


class Rebooted(LinkError):
    """The board has restarted: outputs off, valves and pistons unknown, samples from 0.

    The request was not carried out. Raised once a reboot; the link then serves the new boot.
    """


class Refused(LinkError):
    """The board understood, said no, and changed nothing."""

    def __init__(self, request: str, reason: str, pump: int | None) -> None:
        whose = "" if pump is None else f" for pump {'AB'[pump]}"
        super().__init__(f"the board refused '{request}'{whose}: {_REASONS.get(reason, reason)}")
        self.reason = reason
        self.pump = pump
