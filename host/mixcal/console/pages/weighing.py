"""Leading a person through the weighings of a pump's calibration."""

import asyncio
from typing import Protocol

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding

from mixcal.console import wording
from mixcal.console.pages.sheet import SheetView, calibration_sheet
from mixcal.console.pages.view import SubView
from mixcal.console.questions import AIR, Answers, Question, air_of, errors_at, path, within
from mixcal.console.remote import Remote
from mixcal.console.widgets.basic import PlainText, TableView
from mixcal.console.widgets.form import Form
from mixcal.device import MAX_RATE_COUNTS_S, MIN_RATE_COUNTS_S
from mixcal.errors import Failure
from mixcal.report.tables.calibration import weighing_table
from mixcal.rigs import PUMPS, Pump
from mixcal.runs.calibrations import pump as steps
from mixcal.runs.calibrations.pump import Draft, keep_pump
from mixcal.runs.calibrations.review import review
from mixcal.runs.calibrations.store import PumpCalibration
from mixcal.runs.engine.jobs import FillJob, PumpJob
from mixcal.runs.engine.status import Delivery
from mixcal.runs.plan import read_plan
from mixcal.runs.service.client import Client
from mixcal.text import duration
from mixthermo.calorimetry.weighing import Weighing
from mixthermo.errors import FieldError, InputError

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
_AGAIN = "again"


class Operator(Protocol):
    def tell(self, text: str) -> None: ...

    async def wait_for_space(self, text: str) -> None:
        """Not for Enter, which ends a mass: pressed twice, it would start the pump."""

    async def ask_mass_g(self, text: str, complaint: str = "") -> float | None:
        """None to take the weighing again. With a complaint, what was typed stays."""


def new_draft(rig: str, pump: Pump, answers: Answers) -> Draft:
    air, lowest = air_of(answers), answers["lowest"]
    with errors_at("plan"):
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


def _mass_g(text: str) -> float | None:
    return None if text.casefold() == _AGAIN else within(0.0001, 1000)(text)


class WeighingView(SubView, can_focus=True):
    BINDINGS = [Binding("space", "go", "Go on")]

    def __init__(self, draft: Draft) -> None:
        super().__init__()
        self._guide = Guide(self.frame.remote, draft, self)
        self._heading = PlainText(classes="intro")
        self._instruction = PlainText(id="instruction")
        self._form = Form([Question("g", "Water, g", _mass_g, hint=f"or type {_AGAIN} to redo it")])
        self._rig = PlainText(classes="fixed-size rig")
        self._table = TableView()
        self._table.can_focus = False
        self._awaited: asyncio.Future[float | None] | None = None

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._instruction, self._form, self._rig, self._table)

    def on_mount(self) -> None:
        self.run_worker(self.frame.showing_errors(self._calibrate()))

    def enter(self) -> None:
        super().enter()
        self._take_focus()

    async def tick(self) -> None:
        self._rig.show(wording.rig_lines(self.frame.status))

    def tell(self, text: str) -> None:
        self._heading.show(self._guide.heading())
        self._table.show(weighing_table(self._guide.draft))
        self._table.move_cursor(row=len(self._guide.draft.weighings))
        self._instruction.show(text)
        self._show_form(False)

    async def wait_for_space(self, text: str) -> None:
        self.tell(text)
        await self._answer()

    async def ask_mass_g(self, text: str, complaint: str = "") -> float | None:
        self._instruction.show(text)
        self._show_form(True)
        if complaint:
            self._form.explain(FieldError("g", complaint))
        else:
            self._form.fill({"g": ""})
            self.app.bell()
        return await self._answer()

    def action_go(self) -> None:
        if not self._form.display:
            self._reply(None)

    async def action_back(self) -> None:
        status = self.frame.status
        if self._form.display or (status and isinstance(status.job, PumpJob)):
            text = "This weighing will be lost, and the pump stops. Those saved are kept."
            self.ask("Leave the calibration", text, [], "leaves", self._abandon)
        else:
            await super().action_back()

    @on(Form.Submitted)
    def _take_mass(self, submitted: Form.Submitted) -> None:
        if self._form.display:  # a second Enter may arrive late, and must not start the pump
            self._reply(submitted.answers["g"])

    async def _abandon(self, _: Answers) -> None:
        if self.frame.status and isinstance(self.frame.status.job, PumpJob):
            await self.frame.remote.stop()
        self.frame.pages.close(self)

    async def _answer(self) -> float | None:
        self._awaited = asyncio.get_running_loop().create_future()
        return await self._awaited

    def _reply(self, answer: float | None) -> None:
        if self._awaited and not self._awaited.done():
            self._awaited.set_result(answer)

    def _show_form(self, shown: bool) -> None:
        self._form.display = shown
        self._take_focus()

    def _take_focus(self) -> None:
        if self.display:
            self.screen.set_focus(self._form.fields["g"].entry if self._form.display else self)

    async def _calibrate(self) -> None:
        await self._guide.weigh_all()
        while True:
            self.tell("Every weighing is saved. Space shows the line.")
            await self._review(self._guide.draft.calibration())
            await self._answer()

    async def _review(self, calibration: PumpCalibration) -> None:
        frame, rig = self.frame, self.frame.remote.source.settings.name

        async def keep() -> None:
            await asyncio.to_thread(keep_pump, rig, calibration)
            frame.pages.close(self)
            frame.pages.close(view)
            frame.say(f"Kept. Runs will now use this line for pump {calibration.pump}.")

        sheet = calibration_sheet(calibration, review(rig, calibration))
        view = SheetView(sheet, keep=lambda: frame.in_background(keep()))
        await frame.pages.open(view, self)
