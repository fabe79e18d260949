"""Leading a person through a pump's weighings."""

from typing import Protocol

from mixcal.console.questions import (
    AIR,
    Answers,
    Question,
    air_of,
    blamed,
    path,
    within,
)
from mixcal.console.remote import Remote
from mixcal.device import MAX_RATE_COUNTS_S, MIN_RATE_COUNTS_S
from mixcal.errors import Failure
from mixcal.rigs import PUMPS, Pump
from mixcal.runs.calibrations import pump as steps
from mixcal.runs.calibrations.pump import Draft
from mixcal.runs.engine.jobs import FillJob
from mixcal.runs.engine.status import Delivery
from mixcal.runs.plan import read_plan
from mixcal.runs.service.client import Client
from mixcal.text import duration
from mixthermo.calorimetry.weighing import Weighing
from mixthermo.errors import InputError

INTRO = "You need degassed water in the syringe and its reservoir, a covered vial and a balance."
QUESTIONS = (
    Question("water_T_K", "Water, K", within(273.15, 313.15), "298.15", "its temperature"),
    Question(
        "lowest",
        "Lowest counts/s",
        within(MIN_RATE_COUNTS_S, MAX_RATE_COUNTS_S),
        f"{steps.DEFAULT_LOWEST_COUNTS_S:g}",
        "the lowest you will use",
    ),
    Question("plan", "or a plan file", path, hint="optional: its lowest rate", optional=True),
    *AIR,
)


class Operator(Protocol):
    def tell(self, text: str) -> None: ...

    async def wait_for_space(self, text: str) -> None:
        """Not for Enter, which ends a mass: pressed twice, it would start the pump."""

    async def ask_mass_g(self, text: str, complaint: str = "") -> float | None:
        """None to take the weighing again. With a complaint, what was typed stays."""


def new_draft(rig: str, pump: Pump, answers: Answers) -> Draft:
    air, lowest = air_of(answers), answers["lowest"]
    with blamed("plan"):
        if answers["plan"]:
            lowest = steps.lowest_planned_rate(rig, pump, read_plan(answers["plan"]))
        return steps.start_draft(
            rig, pump, lowest, answers["water_T_K"], air.air() if air else None
        )


class Guide:
    """`draft` is saved after each weighing, so the operator may leave and come back."""

    def __init__(self, remote: Remote, draft: Draft, operator: Operator) -> None:
        self.draft = draft
        self._remote, self._operator = remote, operator
        self._index = PUMPS.index(draft.pump)
        self._primed = False

    def heading(self) -> str:
        draft = self.draft
        return (
            f"Pump {draft.pump}: {len(draft.weighings)} of {len(draft.rates_counts_s)} weighings "
            f"saved; {duration(sum(for_s for _, for_s in draft.to_do()))} and "
            f"{draft.water_cm3():.0f} cm³ to go"
        )

    def rows(self) -> list[tuple[str, ...]]:
        done = [(w.rate_counts_s, w.time_s, f"{w.water_g:.4f}") for w in self.draft.weighings]
        rows = [*done, *((rate, for_s, "") for rate, for_s in self.draft.to_do())]
        return [(f"{rate:g}", duration(for_s), mass) for rate, for_s, mass in rows]

    async def weigh_all(self) -> None:
        while self.draft.to_do():
            try:
                await self._prepare()
                await self._weigh()
            except (InputError, Failure) as error:
                self._primed = False
                await self._operator.wait_for_space(
                    f"This weighing was not finished: {error}. Space takes it again."
                )

    async def _prepare(self) -> None:
        status = await self._remote.ask(Client.status)
        level_cm3 = status.pumps[self._index].level_cm3 if status.pumps else None
        rig = self._remote.source.settings
        if jobs := steps.preparation(rig, self.draft, level_cm3, primed=self._primed):
            await self._operator.wait_for_space(
                f"Lead the tube of pump {self.draft.pump} to waste, and press Space."
            )
        for job in jobs:
            self._operator.tell("Filling the syringe…" if isinstance(job, FillJob) else "Priming…")
            await self._remote.carry_out(job)
        self._primed = True

    async def _weigh(self) -> None:
        await self._operator.wait_for_space(
            "Tare a covered vial, put it under the tube, and press Space."
        )
        self._operator.tell("Pumping into the vial…")
        delivery = (await self._remote.carry_out(self.draft.next_job())).delivery
        assert delivery
        if weighing := await self._weighing(delivery):
            self.draft = steps.add_weighing(self._remote.source.settings.name, self.draft, weighing)

    async def _weighing(self, delivery: Delivery) -> Weighing | None:
        text, complaint, doubted = "Weigh the vial, and enter the water's mass.", "", None
        if delivery.weighed_g:
            text += f" The simulated balance reads {delivery.weighed_g[self._index]:.4f} g."
        while (water_g := await self._operator.ask_mass_g(text, complaint)) is not None:
            weighing = steps.weighing_of(self.draft, delivery, water_g)
            doubt = steps.doubt(self.draft, weighing)
            if not doubt or weighing == doubted:
                return weighing
            doubted, complaint = weighing, f"{doubt}; if it is right, press Enter again"
        return None
