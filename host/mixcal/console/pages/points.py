"""One run's points: the trace behind each, excluding, fitting and exporting."""

import asyncio

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical

from mixcal.analysis.fitting import Request, fit_data
from mixcal.console import exports, points, sheets
from mixcal.console.library import OpenRun, read_run
from mixcal.console.pages.exporting import ask_to_export
from mixcal.console.pages.sheet import SheetView
from mixcal.console.pages.view import Detail
from mixcal.console.questions import Answers, Mistake, Question, blamed, choice, whole, within
from mixcal.console.widgets.chart import Chart
from mixcal.console.widgets.dialogs import TextDialog
from mixcal.console.widgets.words import Table, Words
from mixcal.console.wording import first_warning
from mixcal.runs.engine.jobs import ResumeJob
from mixcal.runs.reduction import exclude_point, include_point
from mixcal.runs.verification import verify_run
from mixthermo.calorimetry import Point
from mixthermo.calorimetry.references import TOLERANCE_PERCENT
from mixthermo.fitting import Fit
from mixthermo.models import MODELS

_MODELS = [name for name, m in MODELS.items() if 2 in m.sizes and "HE_J_mol" in m.properties]
_FIT = (
    choice("model", "Model", _MODELS, "← → change it"),
    Question("terms", "Terms", whole, hint="empty: the F test chooses", optional=True),
)
_TOLERANCE = Question(
    "tolerance", "Tolerance, %", within(0.001, 100), f"{TOLERANCE_PERCENT:g}", "of the peak"
)


class PointsView(Detail):
    BINDINGS = [
        Binding("x", "exclude", "Exclude"),
        Binding("f", "fit", "Fit"),
        Binding("e", "export", "Export"),
        Binding("v", "verify", "Verdict"),
        Binding("r", "resume", "Resume"),
        Binding("w", "log", "Warnings, notes"),
    ]

    def __init__(self, run: OpenRun) -> None:
        super().__init__()
        self._run = run
        self._points: list[Point] = []
        self._fit: Fit | None = None
        self._heading = Words(classes="intro brief")
        self._warnings = Words(classes="warnings brief")
        self._table = Table("x1", "H^E", "u", "", numbers=(0, 1, 2))
        self._curve, self._signal = Chart(), Chart()

    def compose(self) -> ComposeResult:
        yield self._heading
        yield self._warnings
        yield Horizontal(self._table, Vertical(self._curve, self._signal), classes="sheet")

    def on_mount(self) -> None:
        self._show(self._run)
        if hint := self._run.hint():
            self.shell.say(hint)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        run = self._run
        offers = {
            **dict.fromkeys(("exclude", "fit", "export"), bool(self._points)),
            "verify": run.is_reference and run.finished,
            "resume": not run.finished,
        }
        return offers.get(action, True)

    def action_exclude(self) -> None:
        path, point = self._run.path, self._points[self._table.cursor_row]
        which = f"x1 = {point.x1:.4f}, {point.HE_J_mol:.2f} J/mol"

        async def change(answers: Answers) -> None:
            if point.plateau.excluded:
                await asyncio.to_thread(include_point, path, point)
            else:
                await asyncio.to_thread(exclude_point, path, point, answers["reason"])
            self._show(await asyncio.to_thread(read_run, path))

        if point.plateau.excluded:
            text = f"{which} was excluded: {point.plateau.excluded}"
            self.ask("Take a point back", text, [], "takes it back", change)
        else:
            text = f"{which}. Its samples stay in the file, and x takes it back."
            reason = Question("reason", "Reason", roomy=True)
            self.ask("Exclude a point", text, [reason], "excludes", change)

    def action_fit(self) -> None:
        self.ask("Fit", "", _FIT, "fits", self._fit_model)

    def action_export(self) -> None:
        offered = exports.of_run(self._run.path, self._run.reduction, self._fit)
        ask_to_export(self, offered, self._run.path.with_suffix(".csv"))

    def action_verify(self) -> None:
        self.ask("Verify the rig", "The verdict is kept.", [_TOLERANCE], "judges", self._verify)

    def action_resume(self) -> None:
        self.shell.attempt(self._resume())

    def action_log(self) -> None:
        log = points.log(self._run.events, self._run.reduction)
        self.app.push_screen(TextDialog(self._run.path.name, log))

    def _show(self, run: OpenRun) -> None:
        self._run, self._points, self._fit = run, points.all_points(run.reduction), None
        self._heading.show(run.heading())
        self._warnings.show(first_warning(run.reduction.warnings))
        self._table.show(points.rows(self._points))
        self._show_point()

    @on(Table.RowHighlighted)
    def _show_point(self) -> None:
        point = self._points[self._table.cursor_row] if self._points else None
        self._curve.draw(points.drawing(self._points, point))
        self.shell.attempt(self._show_signal(point))

    async def _show_signal(self, point: Point | None) -> None:
        signal = await asyncio.to_thread(points.signal_behind, self._run.path, point)
        if self.is_attached and (not point or point is self._points[self._table.cursor_row]):
            self._signal.draw_signal(points.signal_caption(point), signal, points.plateau_V(point))

    async def _fit_model(self, answers: Answers) -> None:
        reduction, model, terms = self._run.reduction, answers["model"], answers["terms"]
        if terms and "terms" not in MODELS[model].takes:
            raise Mistake("terms", f"{model} has no terms to choose; leave this empty")
        with blamed("terms" if terms else "model"):
            request = Request(model=model, terms=terms)
            self._fit = fit = await asyncio.to_thread(fit_data, reduction.dataset(), request)
        view = SheetView(sheets.of_fit(fit, reduction), export=self.action_export)
        await self.shell.deck.open(view, self)

    async def _verify(self, answers: Answers) -> None:
        path = self._run.path
        comparison, reduction = await asyncio.to_thread(verify_run, path, answers["tolerance"])

        def export() -> None:
            ask_to_export(self, exports.of_verdict(comparison), path.with_suffix(".png"))

        self.shell.say("")
        view = SheetView(sheets.of_verdict(comparison, reduction), export=export)
        await self.shell.deck.open(view, self)

    async def _resume(self) -> None:
        await self.shell.begin(ResumeJob(path=self._run.path))
        self.shell.deck.close(self)
