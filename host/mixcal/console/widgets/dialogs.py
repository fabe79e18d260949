"""Dialogs. Each opens only at a key, so none can take keys that were meant for something else."""

from collections.abc import Awaitable, Callable, Sequence

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen

from mixcal.console.questions import Answers, Mistake, Question, explained
from mixcal.console.widgets.form import Form
from mixcal.console.widgets.words import Banner, Words, literal
from mixcal.console.wording import Alert, sentence


class Dialog(ModalScreen[None]):
    BINDINGS = [Binding("escape", "dismiss")]

    def frame(self, title: str, keys: str) -> Vertical:
        frame = Vertical(classes="frame")
        frame.border_title = literal(title)
        frame.border_subtitle = literal(f"{keys} · F9 stops everything")
        return frame


class TextDialog(Dialog):
    BINDINGS = [Binding("enter", "dismiss")]

    def __init__(self, title: str, text: str) -> None:
        super().__init__()
        self._title, self._text = title, text

    def compose(self) -> ComposeResult:
        with self.frame(self._title, "↑↓ scroll · Esc closes"), VerticalScroll():
            yield Words(self._text)


class FormDialog(Dialog):
    """Enter hands the answers to `act`. If that fails, the dialog stays, with what was typed."""

    BINDINGS = [Binding("enter", "go")]

    def __init__(
        self,
        title: str,
        text: str,
        questions: Sequence[Question],
        verb: str,
        act: Callable[[Answers], Awaitable[object]],
    ) -> None:
        super().__init__()
        self._title, self._text, self._verb, self._act = title, text, verb, act
        self._form = Form(questions)
        self._busy = False

    def compose(self) -> ComposeResult:
        with self.frame(self._title, f"Enter {self._verb} · Esc cancels"):
            if self._text:
                yield Words(self._text, classes="intro")
            yield self._form
            yield Banner()

    def action_go(self) -> None:
        """For a dialog without fields."""
        self._submit(Form.Submitted({}))

    @on(Form.Submitted)
    def _submit(self, submitted: Form.Submitted) -> None:
        if not self._busy:
            self._busy = True
            self.query_one(Banner).announce(Alert("Working…"))
            self.run_worker(self._carry_out(submitted.answers))

    async def _carry_out(self, answers: Answers) -> None:
        said = Alert()
        try:
            await self._act(answers)
        except Mistake as mistake:
            self._form.explain(mistake)
        except Exception as error:  # the stop key must outlive any error of ours
            said = Alert(sentence(explained(error)), "trouble")
        else:
            self._close()
            return
        self._busy = False
        self.query_one(Banner).announce(said)

    def _close(self) -> None:
        """Another dialog may lie on top by now, and it must stay."""
        if self.is_active:
            self.dismiss()
        else:
            self.add_class("done")

    def on_screen_resume(self) -> None:
        if self.has_class("done"):
            self.dismiss()
