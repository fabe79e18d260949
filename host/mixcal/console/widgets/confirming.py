"""Confirming a prompt: one key opens the dialog, and only the prompt's own word answers it."""

from mixcal.console.questions import Answers, Question
from mixcal.console.remote import Remote
from mixcal.console.widgets.dialogs import FormDialog
from mixcal.runs.engine.status import Prompt
from mixcal.runs.service.client import Client
from mixthermo.errors import InputError

_WARNING = "Look before you confirm: pushing against a closed valve bursts the syringe."


class ConfirmDialog(FormDialog):
    def __init__(self, remote: Remote, prompt: Prompt) -> None:
        word = Question("word", f"Done? Type {prompt.answer}", self._read)
        super().__init__(
            "At the bench", f"{prompt.text}\n{_WARNING}", [word], "confirms", self._send
        )
        self._remote, self._prompt = remote, prompt

    def _read(self, text: str) -> str:
        if text.casefold() != self._prompt.answer:
            raise InputError(f"type the word {self._prompt.answer}")
        return text

    async def _send(self, _: Answers) -> None:
        await self._remote.ask(self._confirm)

    def _confirm(self, client: Client) -> None:
        # Its number alone would not do: an engine started since counts from 1 again.
        if client.status().prompt != self._prompt:
            raise InputError("the rig no longer asks this, so nothing was confirmed")
        client.confirm(self._prompt)
