"""The view of a pump's guided calibration."""

import asyncio

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding

from mixcal.console import sheets, wording
from mixcal.console.pages.sheet import SheetView
from mixcal.console.pages.view import Detail
from mixcal.console.questions import Answers, Mistake, Question, within
from mixcal.console.weighing import Guide
from mixcal.console.widgets.form import Form
from mixcal.console.widgets.words import Table, Words
from mixcal.runs.calibrations.pump import Draft, keep_pump
from mixcal.runs.calibrations.review import review
from mixcal.runs.calibrations.store import PumpCalibration
from mixcal.runs.engine.jobs import PumpJob

_AGAIN = "again"


def _mass_g(text: str) -> float | None:
    return None if text.casefold() == _AGAIN else within(0.0001, 1000)(text)


class WeighingView(Detail, can_focus=True):
    BINDINGS = [Binding("space", "go", "Go on")]

    def __init__(self, draft: Draft) -> None:
        super().__init__()
        self._guide = Guide(self.shell.remote, draft, self)
        self._heading = Words(classes="intro")
        self._order = Words(id="order")
        self._form = Form([Question("g", "Water, g", _mass_g, hint=f"or type {_AGAIN} to redo it")])
        self._rig = Words(classes="steady rig")
        self._table = Table("counts/s", "time", "water, g", numbers=(0, 1, 2))
        self._table.can_focus = False
        self._awaited: asyncio.Future[float | None] | None = None

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._order, self._form, self._rig, self._table)

    def on_mount(self) -> None:
        self.run_worker(self.shell.guarded(self._calibrate()))

    def enter(self) -> None:
        super().enter()
        self._take_focus()

    async def tick(self) -> None:
        self._rig.show(wording.rig_lines(self.shell.status))

    def tell(self, text: str) -> None:
        self._heading.show(self._guide.heading())
        self._table.show(self._guide.rows())
        self._table.move_cursor(row=len(self._guide.draft.weighings))
        self._order.show(text)
        self._show_form(False)

    async def wait_for_space(self, text: str) -> None:
        self.tell(text)
        await self._answer()

    async def ask_mass_g(self, text: str, complaint: str = "") -> float | None:
        self._order.show(text)
        self._show_form(True)
        if complaint:
            self._form.explain(Mistake("g", complaint))
        else:
            self._form.fill({"g": ""})
            self.app.bell()
        return await self._answer()

    def action_go(self) -> None:
        if not self._form.display:
            self._reply(None)

    async def action_back(self) -> None:
        status = self.shell.status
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
        if self.shell.status and isinstance(self.shell.status.job, PumpJob):
            await self.shell.remote.stop()
        self.shell.deck.close(self)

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
        shell, rig = self.shell, self.shell.remote.source.settings.name

        async def keep() -> None:
            await asyncio.to_thread(keep_pump, rig, calibration)
            shell.deck.close(self)
            shell.deck.close(view)
            shell.say(f"Kept. Runs will now use this line for pump {calibration.pump}.")

        sheet = sheets.of_calibration(calibration, review(rig, calibration))
        view = SheetView(sheet, keep=lambda: shell.attempt(keep()))
        await shell.deck.open(view, self)
