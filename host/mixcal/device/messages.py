"""What the board reports, in SI units. Pairs are (pump A, pump B); forward is positive."""

from dataclasses import dataclass
from enum import IntFlag, StrEnum
from typing import NamedTuple

from mixcal_fw import protocol


class Valve(StrEnum):
    UNKNOWN = "unknown"
    CELL = "cell"
    RESERVOIR = "reservoir"


class Fault(StrEnum):
    SILENCE = "silence"
    STALL = "stall"
    END_SWITCH = "end_switch"
    VALVE_MOVED = "valve_moved"
    HEATER_TIME = "heater_time"


_ADVICE = {
    Fault.SILENCE: "the board heard nothing from the computer for 30 s; check the USB cable",
    Fault.STALL: (
        "{pump} stalled; inspect the syringe's glass, and check for a closed valve or a blocked "
        "tube, then the motor's supply and the encoder's cable"
    ),
    Fault.END_SWITCH: (
        "{pump} reached an end switch; refill the syringe, or if it is not empty, check the "
        "switches' wires and the piston's direction with mixcal doctor"
    ),
    Fault.VALVE_MOVED: "the valve of {pump} moved while it ran; check the valve and its sensor",
    Fault.HEATER_TIME: "the heater was on for longer than heater_max_s in the rig file allows",
}


class Flag(IntFlag):
    """What the ADC met during a sample's second. Readings that it spoilt are left out."""

    ADC_CRC = protocol.ADC_CRC
    ADC_ALARM = protocol.ADC_ALARM
    ADC_RESET = protocol.ADC_RESET
    ADC_MISSING = protocol.ADC_MISSING
    THERMOPILE_OPEN = protocol.THERMOPILE_OPEN


class Sample(NamedTuple):
    """One second. Number, time and counts start from 0 at boot and never wrap."""

    n: int
    time_s: float
    thermopile_V: float | None  # the mean over the second; None without a sound reading
    shunt_V: float | None
    bath_K: float | None
    flags: int  # bits of Flag; 0 when all is well
    heater_on: bool
    pulses: tuple[int, int]
    encoder: tuple[float, float]  # scaled to pulses, whatever the encoder's resolution


class Batch(NamedTuple):
    samples: list[Sample]
    lost: int  # how many samples just before these the board no longer held
    fault: Fault | None  # latched now, which may be later than the samples


@dataclass(frozen=True)
class Identity:
    serial_number: str
    firmware_version: str
    protocol_version: int
    boot_id: int
    wiring_id: int
    by_watchdog: bool  # whether anything but power-up caused this boot
    sample_count: int  # at the greeting


@dataclass(frozen=True)
class PumpStatus:
    valve: Valve
    rate_counts_s: float
    at_home: bool  # the syringe is full
    at_end: bool  # the syringe is empty
    position_counts: int | None  # forward from home; None until homed, and after a stall
    pulses: int
    encoder: float


@dataclass(frozen=True)
class Status:
    boot_id: int
    time_s: float
    fault: Fault | None
    fault_pump: int | None
    heater_on: bool
    pumps: tuple[PumpStatus, PumpStatus]

    @property
    def fault_message(self) -> str:
        """What happened and what to check; empty without a fault."""
        pump = "a pump" if self.fault_pump is None else f"pump {'AB'[self.fault_pump]}"
        return _ADVICE[self.fault].format(pump=pump) if self.fault else ""
