"""Views, and the deck that holds them."""

from collections.abc import Awaitable, Callable, Sequence
from typing import TYPE_CHECKING, TypeVar, cast

from textual.binding import Binding
from textual.containers import Container, Vertical
from textual.widget import Widget

from mixcal.console.questions import Answers, Question
from mixcal.console.widgets.dialogs import FormDialog

if TYPE_CHECKING:
    from mixcal.console.app import Console

Page = TypeVar("Page", bound="View")


class View(Vertical):
    """Fills the room between the console's header and its footer."""

    _last_focus: Widget | None = None

    @property
    def shell(self) -> "Console":
        return cast("Console", self.app)

    def enter(self) -> None:
        """Called when the view comes to the front."""
        self.display = True
        candidates = [self._last_focus, *self.walk_children(Widget), self]
        usable = (each for each in candidates if each and each.focusable and each.display)
        self.screen.set_focus(next(usable, None))

    def leave(self) -> None:
        self._last_focus = self.screen.focused if self.has_focus_within else None
        self.display = False

    async def tick(self) -> None:
        """Called on coming to the front, and then about once a second."""

    def ask(
        self,
        title: str,
        text: str,
        questions: Sequence[Question],
        verb: str,
        act: Callable[[Answers], Awaitable[object]],
    ) -> None:
        self.app.push_screen(FormDialog(title, text, questions, verb, act))


class Detail(View):
    """A view opened from a page."""

    BINDINGS = [Binding("escape", "back", "Back")]

    async def action_back(self) -> None:
        self.shell.say("")
        self.shell.deck.close(self)


class Deck(Container):
    """A pile of views for each page. A page is made when it is first seen, and then kept."""

    def __init__(self, changed: Callable[[type[View]], None]) -> None:
        super().__init__()
        self._changed = changed
        self._piles: dict[type[View], list[View]] = {}
        self._front: View | None = None

    async def turn_to(self, page: type[View]) -> None:
        await self._made(page)
        self._show(page)

    async def start_at(self, page: type[Page]) -> Page:
        """Turn to the page itself, closing what was opened from it."""
        pile = await self._made(page)
        for view in pile[:0:-1]:
            self.close(view)
        self._show(page)
        return cast(Page, pile[0])

    async def open(self, detail: Detail, over: View) -> None:
        """Unless `over` has been closed or covered meanwhile."""
        for page, pile in list(self._piles.items()):
            if pile[-1] is over:
                detail.display = False
                pile.append(detail)
                await self.mount(detail)
                if self._front is over:
                    self._show(page)

    def close(self, detail: View) -> None:
        for page, pile in self._piles.items():
            if detail in pile:
                pile.remove(detail)
                if self._front is detail:
                    self._show(page)
                detail.remove()

    async def tick(self) -> None:
        if front := self._front:
            try:
                await front.tick()
            except Exception:
                if front is self._front:  # else it was closed while it waited
                    raise

    async def _made(self, page: type[View]) -> list[View]:
        if page not in self._piles:
            self._piles[page] = [page()]
            self._piles[page][0].display = False
            await self.mount(self._piles[page][0])
        return self._piles[page]

    def _show(self, page: type[View]) -> None:
        if self._front:
            self._front.leave()
        self._front = self._piles[page][-1]
        self._front.enter()
        self._changed(page)
