"""A plan's preview, from which the run is started."""

import asyncio

from textual.app import ComposeResult
from textual.binding import Binding

from mixcal.console.pages.view import Detail, View
from mixcal.console.plan_form import free_name
from mixcal.console.planning import Proposal
from mixcal.console.questions import Answers, Question, blamed, path
from mixcal.console.widgets.words import Table, Words
from mixcal.runs.plan import Plan, write_plan


class PreviewView(Detail):
    BINDINGS = [Binding("s", "start", "Start the run"), Binding("ctrl+s", "save", "Save plan")]

    def __init__(self, proposal: Proposal) -> None:
        super().__init__()
        self._proposal = proposal

    def compose(self) -> ComposeResult:
        yield Words(self._proposal.summary(), classes="intro")
        if warnings := self._proposal.warnings():
            yield Words(warnings, classes="warnings")
        yield Table("at min", "step", "A, counts/s", "B, counts/s", numbers=(0, 2, 3))
        yield Words("Nothing has moved yet. Press s to start the run.", classes="next")

    def on_mount(self) -> None:
        self.query_one(Table).show(self._proposal.timetable())

    def action_start(self) -> None:
        self.shell.attempt(self._start())

    def action_save(self) -> None:
        ask_to_save(self, self._proposal.job.plan)

    async def _start(self) -> None:
        await self.shell.begin(self._proposal.job)
        self.shell.deck.close(self)


def ask_to_save(view: View, plan: Plan) -> None:
    async def save(answers: Answers) -> None:
        with blamed("plan"):
            await asyncio.to_thread(write_plan, answers["plan"], plan)
        view.shell.say(f"Saved {answers['plan']}; mixcal run takes it too.")

    name = Question("plan", "Plan file", path, str(free_name(plan, ".toml")), roomy=True)
    view.ask("Save the plan", "", [name], "saves", save)
