"""The New run page: a plan, as a form."""

import asyncio
from collections.abc import Mapping

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding

from mixcal.console import plan_form
from mixcal.console.pages.bottles import BottlesView
from mixcal.console.pages.preview import PreviewView, ask_to_save, propose
from mixcal.console.pages.view import View
from mixcal.console.questions import Answers, Question, errors_at, files_here, path
from mixcal.console.widgets.basic import PlainText
from mixcal.console.widgets.form import Field, Form
from mixcal.examples import FOLDER
from mixcal.formats.bottles import bottle_names
from mixcal.formats.tables.numerals import parse_number
from mixcal.rigs import PUMPS, Pump
from mixcal.runs.plan import Plan, read_plan
from mixthermo.errors import FieldError

_INTRO = "Enter shows a preview; nothing moves yet."


class NewRunPage(View):
    BINDINGS = [
        Binding("enter", "preview", "Preview", priority=True),
        Binding("ctrl+o", "open", "Open plan"),
        Binding("ctrl+s", "save", "Save plan"),
        Binding("ctrl+b", "bottles", "Bottles"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._form = Form(plan_form.questions())
        self._opened: Plan | None = None
        self._previewed: Plan | None = None
        self._named: dict[str, str] = {}
        """What each liquid's field held when it was last left."""

    def compose(self) -> ComposeResult:
        yield PlainText(_INTRO, classes="intro")
        yield self._form

    def on_mount(self) -> None:
        if self.frame.remote.source.sim:
            self.take(read_plan(FOLDER / "plans" / "auto.toml"))

    def take(self, plan: Plan) -> None:
        self._opened = self._previewed = plan
        self.suggest(plan_form.texts_of(plan))

    def suggest(self, texts: Mapping[str, str]) -> None:
        self._form.fill(texts)
        self._named.clear()
        self._identify_liquids()

    def action_preview(self) -> None:
        self._drop_stale_densities()
        if answers := self._form.answers():
            self.frame.in_background(self._preview(answers))

    def action_open(self) -> None:
        async def open_plan(answers: Answers) -> None:
            with errors_at("plan"):
                self.take(await asyncio.to_thread(read_plan, answers["plan"]))

        plan = Question("plan", "Plan file", path, suggestions=files_here("*.toml"), wide=True)
        self.ask("Open a plan", "", [plan], "opens", open_plan)

    def action_save(self) -> None:
        self._drop_stale_densities()
        if answers := self._form.answers():
            self.frame.in_background(self._save(answers))

    def action_bottles(self) -> None:
        def use(pump: Pump, bottle: str) -> None:
            self.suggest({f"{pump}.liquid": bottle, f"{pump}.rho_g_cm3": ""})

        self.frame.in_background(self.frame.pages.open(BottlesView(use), self))

    @on(Field.Left)
    def _identify_liquids(self) -> None:
        self._drop_stale_densities()
        self.frame.in_background(self._identify())

    def _drop_stale_densities(self) -> None:
        """Once a bottle is named, the density of what was named before must not outrank its own."""
        for pump in PUMPS:
            name = self._form.fields[f"{pump}.liquid"].entry.value.strip()
            if name != self._named.get(pump, name) and name in bottle_names():
                self._form.fill({f"{pump}.rho_g_cm3": ""})
            self._named[pump] = name

    async def _identify(self) -> None:
        fields = self._form.fields
        T_K = parse_number(fields["syringe_T_K"].entry.value or fields["T_K"].entry.value)
        T_K = T_K if T_K and T_K > 200 else None  # Its own field complains of °C.
        for pump in PUMPS:
            liquid, density = fields[f"{pump}.liquid"], fields[f"{pump}.rho_g_cm3"]
            if name := liquid.entry.value.strip():
                typed = parse_number(density.entry.value)
                who, rho = await asyncio.to_thread(plan_form.identified, name, typed, T_K)
                if name == liquid.entry.value.strip():
                    liquid.hint(who)
                    density.hint(rho)

    async def _preview(self, answers: Answers) -> None:
        frame = self.frame
        try:
            plan = await asyncio.to_thread(plan_form.plan_of, answers, self._opened)
            run_file = answers[plan_form.RUN_FILE]
            doubts = await asyncio.to_thread(plan_form.carried_over, plan, self._previewed)
            proposal = await asyncio.to_thread(
                propose, plan, run_file, frame.remote.source, frame.status, doubts
            )
        except FieldError as error:
            self._form.explain(error)
            return
        if not doubts:
            self._previewed = plan
        frame.say("")
        await frame.pages.open(PreviewView(proposal), self)

    async def _save(self, answers: Answers) -> None:
        try:
            ask_to_save(self, await asyncio.to_thread(plan_form.plan_of, answers, self._opened))
        except FieldError as error:
            self._form.explain(error)
