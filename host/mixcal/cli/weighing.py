"""Leading a person through a pump's weighings, on the terminal."""

import sys
import termios

from mixcal.cli.following import at_terminal, carry_out
from mixcal.cli.output import tell
from mixcal.errors import Failure
from mixcal.formats.tables.numerals import parse_number
from mixcal.rigs import PUMPS
from mixcal.rigs.settings import RigSettings
from mixcal.runs.calibrations.pump import Draft, add_weighing, doubt, preparation, weighing_of
from mixcal.runs.engine.status import Delivery
from mixcal.runs.service.client import Client
from mixcal.text import duration
from mixthermo.calorimetry.weighing import Weighing
from mixthermo.errors import InputError


def weigh_all(client: Client, rig: RigSettings, draft: Draft) -> Draft:
    """A simulated rig brings its own operator and balance."""
    by_hand = not client.status().simulated
    tell(
        f"Pump {draft.pump}: {len(draft.to_do())} weighings to go, about "
        f"{duration(sum(for_s for _, for_s in draft.to_do()))} and "
        f"{draft.water_cm3():.0f} cm³ of water. Each is saved as it is entered."
    )
    primed = False
    while draft.to_do():
        _prepare(client, rig, draft, primed, by_hand)
        primed = True
        rate, for_s = draft.to_do()[0]
        place = f"{len(draft.weighings) + 1} of {len(draft.rates_counts_s)}"
        tell(f"Weighing {place}: {rate:g} counts/s for {duration(for_s)}")
        if by_hand:
            _ask("Tare a covered vial, put it under the outlet, and press Enter.")
        delivery = carry_out(client, draft.next_job()).delivery
        assert delivery
        if weighing := _weighing(draft, delivery):
            draft = add_weighing(rig.name, draft, weighing)
    return draft


def _prepare(client: Client, rig: RigSettings, draft: Draft, primed: bool, by_hand: bool) -> None:
    pumps = client.status().pumps
    level_cm3 = pumps[PUMPS.index(draft.pump)].level_cm3 if pumps else None
    jobs = preparation(rig, draft, level_cm3, primed=primed)
    if jobs and by_hand:
        _ask(
            f"With degassed water in syringe and reservoir {draft.pump}, lead that pump's tube "
            "to waste, and press Enter."
        )
    for job in jobs:
        carry_out(client, job)


def _weighing(draft: Draft, delivery: Delivery) -> Weighing | None:
    """None to take it again."""
    if delivery.weighed_g:
        return weighing_of(draft, delivery, delivery.weighed_g[PUMPS.index(draft.pump)])
    doubted = None
    while (typed := _ask("Type the water's mass in g, or 'again' to repeat this one.")) != "again":
        try:
            water_g = parse_number(typed.removesuffix("g").strip().replace(",", "."), ".")
            weighing = weighing_of(draft, delivery, water_g or 0)
        except InputError as error:
            tell(str(error))
            continue
        if weighing == doubted or not (reason := doubt(draft, weighing)):
            return weighing
        doubted = weighing
        tell(f"{reason}; if it is right, type it once more.")
    return None


def _ask(text: str) -> str:
    if at_terminal():  # what was typed while the pump ran is no answer
        termios.tcflush(sys.stdin, termios.TCIFLUSH)
    tell(text)
    line = sys.stdin.readline()
    if not line:
        raise Failure("no answer came; the same command goes on from the last weighing")
    return line.strip().casefold()
