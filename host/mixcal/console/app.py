"""The console's shell: its header, its pages, and the keys that work everywhere."""

import asyncio
import signal
from collections.abc import Awaitable
from contextlib import suppress

from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.screen import ModalScreen
from textual.timer import Timer
from textual.widgets import Footer

from mixcal.console import wording
from mixcal.console.help import HELP, NOT_CTRL_C
from mixcal.console.pages.calibration import CalibrationPage
from mixcal.console.pages.new_run import NewRunPage
from mixcal.console.pages.pumps import PumpsPage
from mixcal.console.pages.results import ResultsPage
from mixcal.console.pages.run import RunPage
from mixcal.console.pages.ternary import TernaryPage
from mixcal.console.pages.view import Deck, View
from mixcal.console.questions import explained
from mixcal.console.remote import Remote
from mixcal.console.widgets.confirming import ConfirmDialog
from mixcal.console.widgets.dialogs import TextDialog
from mixcal.console.widgets.header import Header
from mixcal.console.widgets.words import Banner
from mixcal.console.wording import Alert, Tone
from mixcal.runs.engine.jobs import ResumeJob, RunJob
from mixcal.runs.engine.status import RigStatus

PAGES: dict[str, type[View]] = {
    "Run": RunPage,
    "New run": NewRunPage,
    "Pumps": PumpsPage,
    "Calibration": CalibrationPage,
    "Results": ResultsPage,
    "Ternary": TernaryPage,
}
_PATIENCE_S = 3.0
"""An engine that takes longer over its status counts as silent."""
_NOTICE_S = 15.0


class Console(App[None]):
    """No action here may wait for anything: the stop key is served by the same queue."""

    TITLE = "mixcal"
    CSS_PATH = "console.tcss"
    ENABLE_COMMAND_PALETTE = False
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (120, "-wide")]
    BINDINGS = [
        Binding("f9,ctrl+x", "stop", show=False, priority=True),
        Binding("f8", "confirm", show=False, priority=True),
        Binding("c", "confirm", show=False),
        *(Binding(f"f{n}", f"page({n})", show=False, priority=True) for n in range(1, 7)),
        *(Binding(str(n), f"page({n})", show=False) for n in range(1, 7)),
        Binding("escape", "page(1)", show=False),
        Binding("question_mark", "help", "Help"),
        Binding("ctrl+c", "not_ctrl_c", show=False, priority=True),
        Binding("ctrl+q", "quit", "Leave", priority=True),
    ]

    def __init__(self, remote: Remote, greeting: str = "", *, every_s: float = 1.0) -> None:
        super().__init__()
        self.animation_level = "none"
        self.remote = remote
        self.status: RigStatus | None = None
        """The latest; None while no engine answers."""
        self.deck = Deck(self._view_changed)
        self._header = Header(list(PAGES))
        self._notice = Banner(greeting, id="notice")
        self._notice_timer: Timer | None = None
        self._notice_is_new = False
        """Given since the last status, and so perhaps later than what the next one tells."""
        self._every_s = every_s
        self._poll_now, self._tick_now = asyncio.Event(), asyncio.Event()

    def compose(self) -> ComposeResult:
        yield self._header
        yield self.deck
        yield self._notice
        yield Footer(compact=True)

    async def on_mount(self) -> None:
        if not self.is_headless:
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, self.exit)
        await self.deck.turn_to(RunPage)
        self.say(self._notice.text)
        self.run_worker(self._poll())
        self.run_worker(self._tick())

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.MouseDown) and not event.is_forwarded:
            self.remote.held = False
        await super().on_event(event)

    def say(self, text: str, tone: Tone = "plain") -> None:
        """A passing notice, above the footer."""
        self._notice.announce(Alert(text, tone))
        self._notice_is_new = bool(text)
        if self._notice_timer:
            self._notice_timer.stop()
        self._notice_timer = self.set_timer(_NOTICE_S, lambda: self._notice.announce(Alert()))

    def attempt(self, work: Awaitable[object]) -> None:
        """Do it in the background, and say so if it fails."""
        self.run_worker(self.guarded(work))

    def look_again(self) -> None:
        self._poll_now.set()

    async def begin(self, job: RunJob | ResumeJob) -> None:
        await self.remote.begin(job)
        await self.deck.turn_to(RunPage)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "page" or not isinstance(self.screen, ModalScreen)

    def action_stop(self) -> None:
        self.remote.held = True
        self.say("Stopping…", "attention")
        self.attempt(self._stop())

    def action_confirm(self) -> None:
        if self.status is None or self.status.prompt is None:
            self.say("The rig asks for nothing just now.")
        elif not isinstance(self.screen, ConfirmDialog):
            self.push_screen(ConfirmDialog(self.remote, self.status.prompt))

    async def action_page(self, number: int) -> None:
        self.say("")
        await self.deck.turn_to(list(PAGES.values())[number - 1])

    def action_help(self) -> None:
        self.push_screen(TextDialog("Keys", HELP))

    def action_not_ctrl_c(self) -> None:
        self.say(NOT_CTRL_C, "attention")

    async def _stop(self) -> None:
        await self.remote.stop()
        if self._notice.text == "Stopping…":
            self.say("The rig has been told to stop.")

    async def guarded(self, work: Awaitable[object]) -> None:
        try:
            await work
        except Exception as error:  # the stop key must outlive any error of ours
            self.say(wording.sentence(explained(error)), "trouble")
        self.look_again()

    def _view_changed(self, page: type[View]) -> None:
        self._header.choose(list(PAGES.values()).index(page))
        self._tick_now.set()

    async def _poll(self) -> None:
        while True:
            self._poll_now.clear()
            asking = asyncio.ensure_future(self.remote.status())
            if not (await asyncio.wait([asking], timeout=_PATIENCE_S))[0]:
                self._show(None)
            self._show(await asking)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._poll_now.wait(), self._every_s)

    async def _tick(self) -> None:
        """Apart from `_poll`, so that a slow page never hides a prompt."""
        while await self._tick_now.wait():
            self._tick_now.clear()
            try:
                await self.deck.tick()
            except Exception as error:
                self.say(wording.sentence(explained(error)), "trouble")

    def _show(self, status: RigStatus | None) -> None:
        before, self.status = self.status, status
        self._header.show(wording.state_line(self.remote.source, status), wording.alert(status))
        if status and status.prompt and not (before and before.prompt == status.prompt):
            self.bell()
        if before and status:
            self._update_notice(before, status)
        self._notice_is_new = False
        self._tick_now.set()

    def _update_notice(self, before: RigStatus, now: RigStatus) -> None:
        if now.job_number != before.job_number and not self._notice_is_new:
            self.say("")
        routine = now.outcome and now.outcome.end == "done" and not now.outcome.run_file
        if (news := wording.news(before, now)) and not (routine and self._notice_is_new):
            self.say(news.text, news.tone)
