"""A run's steps, kept scrolled to the one being taken."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from mixcal.console import wording
from mixcal.console.widgets.words import literal
from mixcal.runs.engine.status import StepState

_STYLES = {"running": "bold $text-warning", "done": "$text-success", "waiting": ""}


class StepList(VerticalScroll):
    _steps: Sequence[StepState] = ()

    def compose(self) -> ComposeResult:
        yield Static()

    def show(self, steps: Sequence[StepState]) -> None:
        if steps != self._steps:
            self._steps = steps
            self.query_one(Static).update(Content("\n").join(map(_line, steps)))
            self.call_after_refresh(self._centre)

    def on_resize(self) -> None:
        self._centre()

    def _centre(self) -> None:
        top = wording.present_step(self._steps) - self.size.height // 3
        self.scroll_to(y=max(top, 0), animate=False)


def _line(step: StepState) -> Content:
    return literal(wording.step_line(step)).stylize(_STYLES.get(step.status, "$text-error"))
