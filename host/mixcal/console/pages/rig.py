"""Setting up a rig: making or editing its file, trying its bath, and changing over to it."""

import asyncio
from functools import partial
from pathlib import Path

from textual.app import ComposeResult
from textual.binding import Binding

from mixcal.console import rig_form
from mixcal.console.pages.view import SubView
from mixcal.console.questions import Answers, Question, errors_at, files_here, path
from mixcal.console.widgets.basic import Menu, PlainText, literal
from mixcal.console.wording import sentence
from mixcal.formats.settings import read_settings
from mixcal.rigs.bath import open_bath
from mixcal.rigs.doctor import check_bath
from mixcal.rigs.editing import update_rig, write_new_rig
from mixcal.rigs.settings import RigSettings
from mixcal.rigs.source import RigSource
from mixthermo.errors import InputError


class RigView(SubView):
    BINDINGS = [
        Binding("o,ctrl+o", "open", "Open"),
        Binding("s,ctrl+s", "save", "Save"),
        Binding("t", "test", "Test bath"),
        Binding("u", "use", "Use"),
    ]

    def __init__(self, rig: RigSettings, file: Path | None) -> None:
        super().__init__()
        self._rig = self._saved = rig
        self._file = file
        self._heading = PlainText(classes="intro")
        self._menu = Menu({part.title: partial(self._edit, part) for part in rig_form.PARTS})
        self._next = PlainText(classes="next")

    def compose(self) -> ComposeResult:
        yield self._heading
        yield self._menu
        yield self._next

    def on_mount(self) -> None:
        self._show()

    async def action_back(self) -> None:
        async def discard(_: Answers) -> None:
            self.frame.pages.close(self)

        if self._rig == self._saved:
            await super().action_back()
        else:
            self.ask("Leave without saving?", "Your changes would be lost.", [], "leaves", discard)

    def action_open(self) -> None:
        async def open_file(answers: Answers) -> None:
            with errors_at("file"):
                rig = await asyncio.to_thread(read_settings, answers["file"], RigSettings)
            self._rig, self._saved, self._file = rig, rig, answers["file"]
            self._show()

        file = Question("file", "Rig file", path, suggestions=files_here("*.toml"), wide=True)
        lost = "Your changes would be lost." if self._rig != self._saved else ""
        self.ask("Open a rig file", lost, [file], "opens", open_file)

    def action_save(self) -> None:
        name = str(self._file or f"{self._rig.name}.toml")
        text = "The open file keeps its comments. No other file is replaced." if self._file else ""
        file = Question("file", "Rig file", path, name, wide=True)
        self.ask("Save the rig", text, [file], "saves", self._save)

    def action_test(self) -> None:
        self.frame.in_background(self._test())

    def action_use(self) -> None:
        if self._file is None or self._rig != self._saved:
            self.frame.say("Save the rig first: press s.", "attention")
            return
        text = f"The console will then work the real rig {self._rig.name!r}. Nothing moves yet."
        self.ask("Use this rig", text, [], "changes over", self._use)

    def _edit(self, part: rig_form.Part) -> None:
        async def take(answers: Answers) -> None:
            self._rig = rig_form.with_answers(self._rig, answers)
            self._show()

        self.ask(part.title, "", rig_form.questions(part, self._rig), "takes it", take)

    async def _save(self, answers: Answers) -> None:
        file, rig = answers["file"], self._rig
        with errors_at("file"):
            if self._file and file.exists() and file.resolve() == self._file.resolve():
                await asyncio.to_thread(update_rig, file, self._saved, rig)
            else:
                await asyncio.to_thread(write_new_rig, file, rig)
        rewired = rig.board.wiring_id() != self._saved.board.wiring_id()
        flash = f" The board needs the new wiring: mixcal flash --rig {file}" * rewired
        self._saved, self._file = rig, file
        self._show()
        self.frame.say(f"Saved {file}.{flash}", "attention" if rewired else "plain")

    async def _test(self) -> None:
        status = self.frame.status
        if status and status.job and not status.simulated:
            raise InputError("the rig is at work, and may be using the bath's line")
        self.frame.say("Asking the bath…")
        found = await asyncio.to_thread(check_bath, open_bath(self._rig.bath), self._rig)
        self.frame.say(sentence(found.detail), "trouble" if found.outcome == "failed" else "plain")

    async def _use(self, _: Answers) -> None:
        await self.frame.remote.change_rig(RigSource(settings=self._rig))
        self._show()
        self.frame.poll_now()

    def _show(self) -> None:
        rig, edited = self._rig, self._rig != self._saved
        name = f"Rig file {self._file}" if self._file else "A new rig file"
        self._heading.show(f"{name}{', with unsaved changes' * edited}. Enter edits a part.\n")
        for index, part in enumerate(rig_form.PARTS):
            self._menu.replace_option_prompt_at_index(
                index, literal(f"{part.title:<15}{part.summary(rig)}")
            )
        if edited or self._file is None:
            self._next.show("Go through the parts, then press s to save.")
        elif self.frame.remote.source != RigSource(settings=rig):
            self._next.show("Press u to work this rig from the console.")
        else:
            self._next.show(
                "The console works this rig. mixcal doctor --rig FILE tests its wiring."
            )
