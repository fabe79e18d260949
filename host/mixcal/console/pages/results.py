"""The Results page: past runs."""

import asyncio
from pathlib import Path

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding

from mixcal.console import library
from mixcal.console.pages.points import PointsView
from mixcal.console.pages.view import View
from mixcal.console.questions import Answers, Question, blamed, files_here, path
from mixcal.console.widgets.words import Table, Words


class ResultsPage(View):
    BINDINGS = [Binding("o", "open", "Open another file")]

    def __init__(self) -> None:
        super().__init__()
        self._intro = Words(classes="intro")
        self._table = Table(*library.HEADINGS)
        self._paths: list[Path] = []
        self._listed: object = None

    def compose(self) -> ComposeResult:
        yield self._intro
        yield self._table

    def enter(self) -> None:
        super().enter()
        self._listed = None

    async def tick(self) -> None:
        status = self.shell.status
        going = status.run.run_file if status and status.run else None
        if self._listed != (going,):
            self._listed = (going,)
            runs = await asyncio.to_thread(library.list_runs, going)
            self._paths = list(runs)
            self._table.show(runs.values())
            self._intro.show("Enter opens a run." if runs else "No run yet. F2 plans one.")

    async def open_run(self, run_file: Path) -> None:
        self.shell.say(f"Reading {run_file.name}…")
        run = await asyncio.to_thread(library.read_run, run_file)
        self.shell.say("")
        await self.shell.deck.open(PointsView(run), self)

    def action_open(self) -> None:
        async def open_file(answers: Answers) -> None:
            with blamed("run"):
                await self.open_run(answers["run"].absolute())

        run = Question("run", "Run file", path, suggestions=files_here("*.db"), roomy=True)
        self.ask("Open a run", "", [run], "opens", open_file)

    @on(Table.RowSelected)
    def _open_row(self, selected: Table.RowSelected) -> None:
        if selected.data_table is self._table and self._paths:
            self.shell.attempt(self.open_run(self._paths[selected.cursor_row]))
