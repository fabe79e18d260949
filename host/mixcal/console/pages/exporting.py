"""The dialog that exports."""

import asyncio
from collections.abc import Sequence
from pathlib import Path

from mixcal.console import exports
from mixcal.console.pages.view import View
from mixcal.console.questions import Answers, Question, blamed, path
from mixcal.console.wording import sentence, short_path


def ask_to_export(view: View, offered: Sequence[exports.Export], name: Path) -> None:
    async def export(answers: Answers) -> None:
        with blamed("file"):
            remarks = await asyncio.to_thread(exports.write, offered, answers["file"])
        view.shell.say(" ".join([f"Wrote {answers['file']}.", *map(sentence, remarks)]))

    file = Question("file", "File", path, short_path(name), roomy=True)
    text = f"The name's ending chooses what is written:\n{exports.menu(offered)}"
    view.ask("Export", text, [file], "writes", export)
