"""Calling a person: prompts for the valves and inlets, and the user's notify command."""

import logging
import os
import subprocess
import threading
from collections.abc import Callable, Sequence
from typing import Literal

from mixcal.device import Valve
from mixcal.rigs import PUMPS, Operator, Pump
from mixcal.rigs import Valve as Position
from mixcal.rigs.settings import RigSettings
from mixcal.runs.engine.controller import RigController
from mixcal.runs.engine.status import Answer

_VALVE_TEXTS = {
    "cell": "Close the reservoir's stopper and turn {valves} to the CELL.",
    "reservoir": "Turn {valves} to the RESERVOIR and open the reservoir's stopper.",
}


def ensure_valves(controller: RigController, pumps: Sequence[Pump], position: Position) -> None:
    """Have a person turn and confirm those of these valves that the board holds as otherwise."""
    held = {name: pump.valve for name, pump in zip(PUMPS, controller.status.pumps, strict=True)}
    wrong = [name for name in PUMPS if name in pumps and held[name] != position]
    if not wrong:
        return
    controller.halt()
    # From now on somebody may be at the valve, so the board must not believe what it was told.
    controller.set_valves(*(Valve.UNKNOWN if name in wrong else held[name] for name in PUMPS))
    valves = "the valves of pumps A and B" if len(wrong) == 2 else f"the valve of pump {wrong[0]}"

    def turn(operator: Operator) -> None:
        for name in wrong:
            operator.turn_valve(name, position)

    _ask(controller, _VALVE_TEXTS[position].format(valves=valves), position, turn)
    others = (pump.valve for pump in controller.status.pumps)
    now = (Valve(position) if name in wrong else v for name, v in zip(PUMPS, others, strict=True))
    controller.set_valves(*now)


def inlets_are_set(controller: RigController, alone: Pump | None) -> bool:
    wanted = (alone,) if alone else PUMPS
    return not controller.rig.settings.block_idle_inlet or controller.open_inlets == wanted


def set_inlets(controller: RigController, alone: Pump | None) -> None:
    """Have a person block the idle inlet while `alone` runs, or open both."""
    controller.halt()
    controller.open_inlets = ()
    if alone is None:
        text = "Open both inlets of the cell, each to its own pump."
        _ask(controller, text, "open", lambda operator: operator.block_inlet(None))
    else:
        idle: Pump = "B" if alone == "A" else "A"
        text = f"Open inlet {alone} to its pump. Fill inlet {idle} with liquid {alone}; block it."
        _ask(controller, text, "blocked", lambda operator: operator.block_inlet(idle))
    controller.open_inlets = (alone,) if alone else PUMPS


def _ask(
    controller: RigController, text: str, answer: Answer, act: Callable[[Operator], None]
) -> None:
    """Only a simulated rig has operator, so on a real one nothing but a person's word ends this."""
    queue, operator = controller.queue, controller.rig.operator
    queue.ask(text, answer)
    notify(controller.rig.settings, "person", text)
    while queue.prompt and not (operator and not queue.consoles):
        controller.wait()
    queue.prompt = None
    queue.say("starting", "confirmed")
    if operator:
        act(operator)
    if controller.writer:
        controller.writer.add_event("valves", f"confirmed: {text}")


Occasion = Literal["person", "fault", "finished"]

_TIMEOUT_S = 60
_log = logging.getLogger(__name__)


def notify(rig: RigSettings, occasion: Occasion, message: str) -> None:
    """Start the rig's command and return at once. No shell ever sees the message."""
    if rig.notify:
        threading.Thread(target=_run, args=(rig, occasion, message)).start()


def _run(rig: RigSettings, occasion: Occasion, message: str) -> None:
    facts = {"MIXCAL_RIG": rig.name, "MIXCAL_EVENT": occasion, "MIXCAL_MESSAGE": message}
    try:
        subprocess.run(
            rig.notify,
            input=f"{rig.name}: {message}\n".encode(),
            env=os.environ | facts,
            stdout=subprocess.DEVNULL,
            timeout=_TIMEOUT_S,
            check=True,
        )
    except (OSError, ValueError, subprocess.SubprocessError) as error:
        _log.warning("warning: the rig's notify command failed: %s", error)
