"""Asking a person to work the valves and inlets."""

from collections.abc import Callable, Sequence

from mixcal.device import Valve
from mixcal.rigs.rig import PUMPS, Hands, Pump
from mixcal.rigs.rig import Valve as Position
from mixcal.runs.engine.notify import notify
from mixcal.runs.engine.station import Station
from mixcal.runs.engine.status import Answer

_VALVE_TEXTS = {
    "cell": "Close the reservoir's stopper and turn {valves} to the CELL.",
    "reservoir": "Turn {valves} to the RESERVOIR and open the reservoir's stopper.",
}


def ensure_valves(station: Station, pumps: Sequence[Pump], position: Position) -> None:
    """Have a person turn and confirm those of these valves that the board holds as otherwise."""
    held = {name: pump.valve for name, pump in zip(PUMPS, station.status.pumps, strict=True)}
    wrong = [name for name in PUMPS if name in pumps and held[name] != position]
    if not wrong:
        return
    station.halt()
    # From now on somebody may be at the valve, so the board must not believe what it was told.
    station.set_valves(*(Valve.UNKNOWN if name in wrong else held[name] for name in PUMPS))
    valves = "the valves of pumps A and B" if len(wrong) == 2 else f"the valve of pump {wrong[0]}"

    def turn(hands: Hands) -> None:
        for name in wrong:
            hands.turn_valve(name, position)

    _ask(station, _VALVE_TEXTS[position].format(valves=valves), position, turn)
    others = (pump.valve for pump in station.status.pumps)
    now = (Valve(position) if name in wrong else v for name, v in zip(PUMPS, others, strict=True))
    station.set_valves(*now)


def inlets_are_set(station: Station, alone: Pump | None) -> bool:
    wanted = (alone,) if alone else PUMPS
    return not station.rig.settings.block_idle_inlet or station.open_inlets == wanted


def set_inlets(station: Station, alone: Pump | None) -> None:
    """Have a person block the idle inlet while `alone` runs, or open both."""
    station.halt()
    station.open_inlets = ()
    if alone is None:
        text = "Open both inlets of the cell, each to its own pump."
        _ask(station, text, "open", lambda hands: hands.block_inlet(None))
    else:
        idle: Pump = "B" if alone == "A" else "A"
        text = f"Open inlet {alone} to its pump. Fill inlet {idle} with liquid {alone}; block it."
        _ask(station, text, "blocked", lambda hands: hands.block_inlet(idle))
    station.open_inlets = (alone,) if alone else PUMPS


def _ask(station: Station, text: str, answer: Answer, act: Callable[[Hands], None]) -> None:
    """Only a simulated rig has hands, so on a real one nothing but a person's word ends this."""
    desk, hands = station.desk, station.rig.hands
    desk.ask(text, answer)
    notify(station.rig.settings, "person", text)
    while desk.prompt and not (hands and not desk.consoles):
        station.wait()
    desk.prompt = None
    desk.say("starting", "confirmed")
    if hands:
        act(hands)
    if station.writer:
        station.writer.add_event("valves", f"confirmed: {text}")
