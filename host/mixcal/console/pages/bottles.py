"""The lab's bottles: describing one, and choosing one for a pump."""

import asyncio
from collections.abc import Callable
from dataclasses import replace

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding

from mixcal.console.pages.view import SubView
from mixcal.console.questions import Answers, Question, errors_at, number
from mixcal.console.widgets.basic import PlainText, TableView
from mixcal.console.wording import sentence
from mixcal.formats.bottles import Bottle, bottle_names, read_bottle, save_bottle
from mixcal.report.tables.catalogue import bottles_table
from mixcal.rigs import Pump
from mixthermo.errors import FieldError

_NAME = Question("name", "Bottle", hint="what plans will call it")
_KEYS = (
    Question("liquid", "Liquid", hint="name or CAS"),
    Question("rho_g_cm3", "Density, g/cm³", number, hint="as you measured it", optional=True),
    Question("T_K", "  at, K", number, "298.15", "others are kept", optional=True),
    Question("u_rho_g_cm3", "  its u, g/cm³", number, optional=True),
    Question("source", "Source", hint="supplier and lot", optional=True),
    Question("purity", "Purity", optional=True),
    Question("purification", "Purification", optional=True),
    Question("water_content", "Water content", optional=True),
    Question("M_g_mol", "M, g/mol", number, hint="if not known", optional=True),
)
_MEASURED = ("T_K", "rho_g_cm3")


class BottlesView(SubView):
    BINDINGS = [
        Binding("a", "use('A')", "For pump A"),
        Binding("b", "use('B')", "For pump B"),
        Binding("n", "new", "New bottle"),
    ]

    def __init__(self, use: Callable[[Pump, str], None]) -> None:
        super().__init__()
        self._use = use
        self._bottles: dict[str, Bottle] = {}
        self._intro, self._table = PlainText(classes="intro"), TableView()

    def compose(self) -> ComposeResult:
        yield self._intro
        yield self._table

    def on_mount(self) -> None:
        self.frame.in_background(self._show())

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "use" or bool(self._bottles)

    def action_use(self, pump: Pump) -> None:
        self._use(pump, self._chosen())
        self.frame.pages.close(self)

    def action_new(self) -> None:
        async def save(answers: Answers) -> None:
            if answers["name"] in self._bottles:
                raise FieldError("name", "that name is taken")
            await self._save(answers["name"], answers)

        self.ask("A new bottle", "", [_NAME, *_KEYS], "saves it", save)

    @on(TableView.RowSelected)
    def _add_to(self) -> None:
        if self._bottles:
            name = self._chosen()
            known = self._bottles[name].model_dump(exclude_none=True, exclude=set(_MEASURED))
            questions = [replace(each, text=str(known.get(each.key, each.text))) for each in _KEYS]
            self.ask(name, "", questions, "saves it", lambda answers: self._save(name, answers))

    def _chosen(self) -> str:
        return list(self._bottles)[self._table.cursor_row]

    async def _save(self, name: str, answers: Answers) -> None:
        keys = {each.key: answers[each.key] for each in _KEYS if each.key not in _MEASURED}
        if answers["rho_g_cm3"] is not None:
            if answers["T_K"] is None:
                raise FieldError("T_K", "the density needs its temperature")
            keys |= {key: answers[key] for key in _MEASURED}
        with errors_at("liquid"):
            bottle = await asyncio.to_thread(save_bottle, name, keys)
        await self._show()
        self._table.move_cursor(row=list(self._bottles).index(name))
        if doubts := await asyncio.to_thread(bottle.notices):
            self.frame.say(sentence(doubts[0].text), "attention")

    async def _show(self) -> None:
        self._bottles = {name: read_bottle(name) for name in bottle_names()}
        self._table.show(bottles_table(self._bottles))
        more = "Enter adds to a bottle, such as a density at another temperature."
        self._intro.show(
            more if self._bottles else "Describe a bottle once, and plans can name it."
        )
        self.refresh_bindings()
