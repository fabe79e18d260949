"""The Ternary page: a campaign's blends and runs."""

import asyncio
from pathlib import Path

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding

from mixcal.console import campaign, exports, planning
from mixcal.console.pages.exporting import ask_to_export
from mixcal.console.pages.preview import PreviewView
from mixcal.console.pages.view import View
from mixcal.console.questions import Answers, Mistake, Question, blamed, files_here, path
from mixcal.console.widgets.words import Table, Words
from mixcal.runs.campaign.result import RESULT_FILE
from mixcal.runs.campaign.stages import create_campaign, ready_for
from mixcal.runs.campaign.state import STATE_FILE
from mixcal.runs.engine.jobs import ResumeJob
from mixthermo.errors import InputError

_INTRO = (
    "A ternary is three runs: one liquid in pump A, and weighed blends of the other two in pump B. "
    "n starts a campaign from a plan file with three liquids; o opens one."
)


class TernaryPage(View, can_focus=True):
    BINDINGS = [
        Binding("s", "start", "Start next run"),
        Binding("e", "export", "Export"),
        Binding("n", "new", "New campaign"),
        Binding("o", "open", "Open"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._intro = Words(_INTRO, classes="intro")
        self._table = Table(*campaign.HEADINGS, numbers=(1, 2, 3, 4))
        self._standing: campaign.Standing | None = None
        self._listed: object = None

    def compose(self) -> ComposeResult:
        yield self._intro
        yield self._table

    def leave(self) -> None:
        super().leave()
        self._listed = None

    async def tick(self) -> None:
        ended = (self.shell.status and self.shell.status.outcome,)
        if self._standing and self._listed != ended:
            self._listed = ended
            await self._show(self._standing.folder)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return self._standing is not None or action in ("new", "open")

    def action_new(self) -> None:
        async def create(answers: Answers) -> None:
            folder = answers["folder"]
            try:
                with blamed("plan"):
                    await asyncio.to_thread(create_campaign, answers["plan"], folder)
            except Mistake as mistake:
                about_folder = str(mistake).startswith(f"{folder}:")
                raise Mistake("folder" if about_folder else "plan", str(mistake)) from None
            await self._show(folder.absolute())

        plan = Question("plan", "Plan file", path, suggestions=files_here("*.toml"), roomy=True)
        folder = Question("folder", "New folder", path, roomy=True)
        self.ask("New campaign", "", [plan, folder], "starts it", create)

    def action_open(self) -> None:
        async def open_folder(answers: Answers) -> None:
            with blamed("folder"):
                await self._show(answers["folder"].absolute())

        here = tuple(str(Path(state).parent) for state in files_here(STATE_FILE))
        folder = Question("folder", "Folder", path, "".join(here[:1]), suggestions=here, roomy=True)
        self.ask("Open a campaign", "", [folder], "opens", open_folder)

    def action_start(self) -> None:
        assert self._standing
        self.shell.attempt(self._start(self._standing.folder))

    def action_export(self) -> None:
        assert self._standing
        folder = self._standing.folder
        ask_to_export(self, [exports.of_campaign(folder)], folder / RESULT_FILE)

    @on(Table.RowSelected)
    def _enter_blend(self, selected: Table.RowSelected) -> None:
        standing = self._standing
        number = standing.stages[selected.cursor_row].blend if standing else None
        if standing is None or number is None:
            return

        async def enter(answers: Answers) -> None:
            await asyncio.to_thread(campaign.enter_blend, standing.folder, number, answers)
            await self._show(standing.folder)

        questions = campaign.blend_questions(standing.campaign, number)
        self.ask(f"Blend {number}, as weighed", "", questions, "saves", enter)

    async def _show(self, folder: Path) -> None:
        simulated = self.shell.remote.source.sim is not None
        self._standing = await asyncio.to_thread(campaign.standing, folder, simulated)
        self._intro.show(self._standing.text)
        self._table.show(self._standing.rows)
        self._table.display = True
        if self.display:
            self.screen.set_focus(self._table)
        self.refresh_bindings()

    async def _start(self, folder: Path) -> None:
        shell, source = self.shell, self.shell.remote.source
        stage = await asyncio.to_thread(ready_for, folder, simulated=source.sim is not None)
        if stage is None:
            raise InputError("every run of this campaign has finished")
        job = stage.job()
        if isinstance(job, ResumeJob):
            await shell.begin(job)
            return
        proposal = await asyncio.to_thread(
            planning.propose, job.plan, job.path, source, shell.status
        )
        await shell.deck.open(PreviewView(proposal), self)
