"""The Results page: past runs."""

import asyncio
from pathlib import Path

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding

from mixcal.console.pages.points import PointsView, read_run
from mixcal.console.pages.view import View
from mixcal.console.questions import Answers, Question, errors_at, files_here, path
from mixcal.console.widgets.basic import PlainText, TableView
from mixcal.console.wording import short_path
from mixcal.errors import Failure
from mixcal.report.table import Table
from mixcal.runs.calibrations.store import date_of
from mixcal.runs.history import recent_runs
from mixcal.runs.runfile import is_run_file, open_record
from mixthermo.errors import InputError

_KEYS = ("begun", "mixture", "method", "state", "file")


class ResultsPage(View):
    BINDINGS = [Binding("o", "open", "Open another file")]

    def __init__(self) -> None:
        super().__init__()
        self._intro = PlainText(classes="intro")
        self._table = TableView()
        self._paths: list[Path] = []
        self._listed: object = None

    def compose(self) -> ComposeResult:
        yield self._intro
        yield self._table

    def enter(self) -> None:
        super().enter()
        self._listed = None

    async def tick(self) -> None:
        status = self.frame.status
        going = status.run.run_file if status and status.run else None
        if self._listed != (going,):
            self._listed = (going,)
            runs = await asyncio.to_thread(list_runs, going)
            self._paths = list(runs)
            self._table.show(
                Table("", _KEYS, [dict(zip(_KEYS, row, strict=True)) for row in runs.values()])
            )
            self._intro.show("Enter opens a run." if runs else "No run yet. F2 plans one.")

    async def open_run(self, run_file: Path) -> None:
        self.frame.say(f"Reading {run_file.name}…")
        run = await asyncio.to_thread(read_run, run_file)
        self.frame.say("")
        await self.frame.pages.open(PointsView(run), self)

    def action_open(self) -> None:
        async def open_file(answers: Answers) -> None:
            with errors_at("run"):
                await self.open_run(answers["run"].absolute())

        run = Question("run", "Run file", path, suggestions=files_here("*.db"), wide=True)
        self.ask("Open a run", "", [run], "opens", open_file)

    @on(TableView.RowSelected)
    def _open_row(self, selected: TableView.RowSelected) -> None:
        if selected.data_table is self._table and self._paths:
            self.frame.in_background(self.open_run(self._paths[selected.cursor_row]))


def list_runs(going: Path | None) -> dict[Path, tuple[str, ...]]:
    """This computer's recent runs and those in the working folder, the newest first."""
    here = [path.resolve() for path in Path().glob("*.db") if is_run_file(path)]
    rows = {path: _row(path, going) for path in dict.fromkeys([*recent_runs(), *here])}
    return dict(sorted(rows.items(), key=lambda item: item[1][0], reverse=True))


def _row(path: Path, going: Path | None) -> tuple[str, ...]:
    try:
        with open_record(path) as record:
            plan, begun = record.setup.plan, f"{date_of(record).astimezone():%Y-%m-%d %H:%M}"
    except (InputError, Failure):
        return "", "", "", "unreadable", short_path(path)
    state = "finished" if record.finished else "unfinished"
    state = "going on" if going and path == going.resolve() else state
    return begun, plan.title(), plan.method, state, short_path(path)
