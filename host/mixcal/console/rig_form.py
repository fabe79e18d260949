"""A rig file as forms: one for each part of the rig, and together every key."""

import re
import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, get_args

from mixcal.console.questions import Answers, Question, number
from mixcal.rigs.bath.settings import Driver, Framing, Handshake
from mixcal.rigs.editing import changed, flat
from mixcal.rigs.settings import RigSettings
from mixthermo.errors import FieldError, InputError

_AS_SHIPPED = "as shipped"
_YES_NO = {"yes": True, "no": False}


@dataclass(frozen=True)
class Entry:
    key: str
    label: str
    hint: str = ""
    choices: tuple[str, ...] = ()
    read: Callable[[str], Any] = number


@dataclass(frozen=True)
class Part:
    title: str
    entries: tuple[Entry, ...]
    summary: Callable[[RigSettings], str]


def _command(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:
        raise InputError("a quotation mark is not closed") from None


def _yes_no(key: str, label: str, hint: str = "") -> Entry:
    return Entry(key, label, hint, tuple(_YES_NO), _YES_NO.__getitem__)


def _one_of(key: str, label: str, choices: tuple[str, ...], hint: str = "") -> Entry:
    return Entry(key, label, hint, choices, lambda text: None if text == _AS_SHIPPED else text)


def _bath_line(rig: RigSettings) -> str:
    bath = rig.bath
    if bath.by_hand:
        return "set by hand"
    where = f"{bath.driver.capitalize()} at {bath.port or bath.address}"
    return f"{where}, {bath.lowest_K:g} to {bath.highest_K:g} K"


def _pump(name: str) -> Part:
    entries = (
        Entry(f"{name}.syringe_cm3", "Syringe, cm³", "between the end switches"),
        Entry(f"{name}.refill_counts_s", "Refill, counts/s"),
        Entry(f"{name}.backlash_counts", "Backlash, counts", "lost at a reversal"),
        Entry(f"{name}.screw_turn_counts", "Screw, counts", "in one turn"),
        Entry(f"board.{name}.max_rate_counts_s", "Fastest, counts/s"),
        Entry(f"board.{name}.pulses_per_turn", "Pulses a turn", "as set on the drive"),
        Entry(f"board.{name}.encoder_counts_per_turn", "Encoder, a turn", "four times its lines"),
    )
    return Part(f"Pump {name}", entries, lambda rig: f"{getattr(rig, name).syringe_cm3:g} cm³")


def _by_key(title: str, keys: Iterable[str], usual: str) -> Part:
    """A part whose fields are labelled with the rig file's own keys."""
    defaults, entries = flat(RigSettings()), []
    for key in keys:
        label = key.rpartition(".")[2] if key.startswith("board.") else key
        make = _yes_no if isinstance(defaults[key], bool) else Entry
        entries.append(make(key, label.replace("_active", "")))

    def summary(rig: RigSettings) -> str:
        values = flat(rig)
        count = sum(values[entry.key] != defaults[entry.key] for entry in entries)
        return f"{count} changed from the manual's" if count else usual

    return Part(title, tuple(entries), summary)


def _wiring(title: str, table: str) -> Part:
    of_table = (key for key in flat(RigSettings()) if key.rpartition(".")[0] == table)
    keys = [key for key in of_table if key.endswith(("_pin", "_high", "_reversed"))]
    return _by_key(title, keys, "as in the manual")


def _with_the_rest(*parts: Part) -> tuple[Part, ...]:
    """So that a new key of the rig file can be edited before it has been given a label."""
    asked = {entry.key for part in parts for entry in part.entries}
    rest = [key for key in flat(RigSettings()) if key not in asked]
    return (*parts, _by_key("Other keys", rest, "the defaults")) if rest else parts


PARTS = _with_the_rest(
    Part(
        "Calorimeter",
        (
            Entry("name", "Name", "calibrations go under it", read=str),
            Entry("heater_ohm", "Heater, Ω"),
            Entry("u_heater_ohm", "  its uncertainty", "optional, standard"),
            Entry("shunt_ohm", "Shunt, Ω", "in series with the heater"),
            Entry("u_shunt_ohm", "  its uncertainty", "optional, standard"),
            _yes_no("block_idle_inlet", "Block idle inlet", "by hand, for calibrations"),
            Entry("notify", "Notify command", "optional: calls you", read=_command),
        ),
        lambda rig: f"{rig.name}; heater {rig.heater_ohm:g} Ω, shunt {rig.shunt_ohm:g} Ω",
    ),
    Part(
        "Bath",
        (
            _one_of("bath.driver", "Driver", get_args(Driver), "none: a run asks you"),
            Entry("bath.port", "Serial port", "such as /dev/ttyUSB0", read=str),
            Entry("bath.address", "or TCP address", "HOST:PORT", read=str),
            Entry("bath.lowest_K", "Lowest, K", "what its liquid and"),
            Entry("bath.highest_K", "Highest, K", "  the cell can take"),
            Entry("bath.baud", "Baud", "empty: as shipped"),
            _one_of("bath.framing", "Framing", (_AS_SHIPPED, *get_args(Framing))),
            _one_of("bath.handshake", "Handshake", (_AS_SHIPPED, *get_args(Handshake))),
        ),
        _bath_line,
    ),
    Part(
        "Settling",
        (
            Entry("bath_band_K", "Band, K", "a run waits outside it"),
            Entry("bath.settled_uV_h", "Drift, µV/h", "below it the cell is settled"),
            Entry("bath.lag_s", "Cell's lag, s", "behind the bath"),
            Entry("bath.rate_K_min", "Bath's rate, K/min", "for previews"),
            _yes_no("board.bath_probe", "Probe", "a Pt100 on the board"),
            Entry("board.bath_offset_K", "  its offset, K", "added to its reading"),
            Entry("board.bath_reference_ohm", "  its resistor, Ω"),
            Entry("bath.trim_K", "Trim, K", "set point may follow probe"),
        ),
        lambda rig: f"±{rig.bath_band_K:g} K, and a drift below {rig.bath.settled_uV_h:g} µV/h",
    ),
    _pump("A"),
    _pump("B"),
    Part(
        "Board",
        (
            Entry("board.serial_number", "Serial number", "or the port; with neither,", read=str),
            Entry("board.port", "Port", "  the only Pico on USB", read=str),
            Entry("board.heater_max_s", "Heater's limit, s", "the board then faults"),
            Entry("board.adc_gain", "ADC's gain", "", ("1", "2", "4", "8", "16", "32"), int),
            Entry("board.amplifier_gain", "Amplifier's gain", "1 without one"),
            _yes_no("board.amplifier_grounded", "  it is grounded", "needs an ADC gain of 1"),
        ),
        lambda rig: rig.board.serial_number or rig.board.port or "the only Pico on USB",
    ),
    _wiring("Board's pins", "board"),
    _wiring("Pump A's pins", "board.A"),
    _wiring("Pump B's pins", "board.B"),
)


def questions(part: Part, rig: RigSettings) -> list[Question]:
    """The part's fields, filled in. One that is left empty gets its default."""
    values = flat(rig)
    return [
        Question(
            entry.key,
            entry.label,
            partial(_read, entry),
            _text(values[entry.key]) or (_AS_SHIPPED if entry.choices else ""),
            entry.hint,
            optional=True,
            choices=entry.choices,
        )
        for entry in part.entries
    ]


def with_answers(rig: RigSettings, answers: Answers) -> RigSettings:
    """Raises FieldError at the field that the refusal names first, or else InputError."""
    try:
        return changed(rig, answers)
    except InputError as error:
        cause = str(error).removeprefix("the rig: ")
        for key in answers:
            if cause.startswith(f"{key} = "):
                raise FieldError(key, cause.partition(f"{key} = ")[2].split(": ", 1)[-1]) from None
        raise InputError(re.sub(r"^[\w.]+: ", "", cause)) from None


def _read(entry: Entry, text: str) -> Any:
    value = entry.read(text)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return shlex.join(value)
    return "" if value is None else str(value).removesuffix(".0" * isinstance(value, float))
