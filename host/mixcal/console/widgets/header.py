"""The top of every page: the tabs, the stop key, the rig's state, and any alert."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from mixcal.console.widgets.words import Banner, Words
from mixcal.console.wording import Alert


class Header(Vertical):
    def __init__(self, pages: Sequence[str]) -> None:
        super().__init__()
        self._tabs = [_Key(f"F{n} {page}", f"page({n})") for n, page in enumerate(pages, 1)]
        self._state = Words(id="state", classes="steady")
        self._alert = Banner()

    def compose(self) -> ComposeResult:
        yield Horizontal(*self._tabs, _Key("F9 STOP", "stop", id="stop"), id="tabs")
        yield self._state
        yield self._alert

    def choose(self, index: int) -> None:
        for tab in self._tabs:
            tab.set_class(tab is self._tabs[index], "chosen")

    def show(self, state: str, alert: Alert) -> None:
        self._state.show(state)
        self._alert.announce(alert)


class _Key(Words):
    def __init__(self, text: str, action: str, *, id: str | None = None) -> None:
        super().__init__(text, id=id)
        self._action = action

    async def on_click(self) -> None:
        await self.app.run_action(self._action)
