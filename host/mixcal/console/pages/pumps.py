"""The Pumps page: the pumps and the heater by hand."""

from collections.abc import Callable

from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll

from mixcal.console import by_hand, wording
from mixcal.console.pages.view import View
from mixcal.console.questions import Answers
from mixcal.console.signal import Signal
from mixcal.console.widgets.chart import Chart
from mixcal.console.widgets.menu import Menu
from mixcal.console.widgets.words import Words
from mixcal.runs.engine.jobs import CLEANING_GUIDE
from mixcal.runs.service.client import Client


class PumpsPage(View):
    def __init__(self) -> None:
        super().__init__()
        self._rig = Words(classes="steady rig")
        self._signal = Chart()
        steps = (
            Horizontal(Words(f"{number}.", classes="number"), Words(step))
            for number, step in enumerate(CLEANING_GUIDE, 1)
        )
        self._guide = VerticalScroll(*steps, id="guide")
        self._menu = Menu(
            {
                **{chore.name: self._asking(chore) for chore in by_hand.CHORES},
                "Heater on or off": self._switch_heater,
                "Cleaning guide": self._switch_guide,
            }
        )

    def compose(self) -> ComposeResult:
        with Horizontal(id="top"):
            yield self._menu
            yield self._rig
        yield self._signal
        yield self._guide

    async def tick(self) -> None:
        self._rig.show(wording.rig_lines(self.shell.status))
        if self.shell.status and self._signal.display:
            recent = Signal.of_recent(await self.shell.remote.ask(Client.signal))
            self._signal.draw_signal("Thermopile", recent)

    def _asking(self, chore: by_hand.Chore) -> Callable[[], None]:
        async def start(answers: Answers) -> None:
            by_hand.check_no_run(self.shell.status)
            await self.shell.remote.submit(chore.job(answers))
            self.shell.look_again()

        return lambda: self.ask(chore.name, chore.text, chore.questions, "starts", start)

    def _switch_heater(self) -> None:
        async def switch() -> None:
            job = by_hand.heater_switched(self.shell.status)
            await (self.shell.remote.submit(job) if job else self.shell.remote.stop())

        self.shell.attempt(switch())

    def _switch_guide(self) -> None:
        self._guide.display = self._signal.display
        self._signal.display = not self._signal.display
