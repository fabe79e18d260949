"""The New run page: a plan, as a form."""

import asyncio
from collections.abc import Mapping

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding

from mixcal.console import plan_form
from mixcal.console.pages.preview import PreviewView, ask_to_save
from mixcal.console.pages.view import View
from mixcal.console.planning import propose
from mixcal.console.questions import Answers, Mistake, Question, blamed, files_here, path
from mixcal.console.widgets.form import Field, Form
from mixcal.console.widgets.words import Words
from mixcal.examples import FOLDER
from mixcal.formats.tables.numerals import parse_number
from mixcal.rigs import PUMPS
from mixcal.runs.plan import Plan, read_plan

_INTRO = "Enter shows a preview; nothing moves yet."


class NewRunPage(View):
    BINDINGS = [
        Binding("enter", "preview", "Preview", priority=True),
        Binding("ctrl+o", "open", "Open plan"),
        Binding("ctrl+s", "save", "Save plan"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._form = Form(plan_form.questions())
        self._opened: Plan | None = None

    def compose(self) -> ComposeResult:
        yield Words(_INTRO, classes="intro")
        yield self._form

    def on_mount(self) -> None:
        if self.shell.remote.source.sim:
            self.take(read_plan(FOLDER / "plans" / "auto.toml"))

    def take(self, plan: Plan) -> None:
        self._opened = plan
        self.suggest(plan_form.texts_of(plan))

    def suggest(self, texts: Mapping[str, str]) -> None:
        self._form.fill(texts)
        self._identify_liquids()

    def action_preview(self) -> None:
        if answers := self._form.answers():
            self.shell.attempt(self._preview(answers))

    def action_open(self) -> None:
        async def open_plan(answers: Answers) -> None:
            with blamed("plan"):
                self.take(await asyncio.to_thread(read_plan, answers["plan"]))

        plan = Question("plan", "Plan file", path, suggestions=files_here("*.toml"), roomy=True)
        self.ask("Open a plan", "", [plan], "opens", open_plan)

    def action_save(self) -> None:
        if answers := self._form.answers():
            self.shell.attempt(self._save(answers))

    @on(Field.Left)
    def _identify_liquids(self) -> None:
        self.shell.attempt(self._identify())

    async def _identify(self) -> None:
        fields = self._form.fields
        T_K = parse_number(fields["T_K"].entry.value)
        for pump in PUMPS:
            liquid, density = fields[f"{pump}.liquid"], fields[f"{pump}.rho_g_cm3"]
            if name := liquid.entry.value.strip():
                who, rho = await asyncio.to_thread(plan_form.identified, name, T_K)
                if name == liquid.entry.value.strip():
                    liquid.hint(who)
                    density.hint(rho)

    async def _preview(self, answers: Answers) -> None:
        shell = self.shell
        try:
            plan = await asyncio.to_thread(plan_form.plan_of, answers, self._opened)
            run_file = answers[plan_form.RUN_FILE]
            proposal = await asyncio.to_thread(
                propose, plan, run_file, shell.remote.source, shell.status
            )
        except Mistake as mistake:
            self._form.explain(mistake)
            return
        shell.say("")
        await shell.deck.open(PreviewView(proposal), self)

    async def _save(self, answers: Answers) -> None:
        try:
            ask_to_save(self, await asyncio.to_thread(plan_form.plan_of, answers, self._opened))
        except Mistake as mistake:
            self._form.explain(mistake)
