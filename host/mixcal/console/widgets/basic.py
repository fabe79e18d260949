"""Text, tables and menus. No text on the screen is ever read as markup."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from rich.text import Text
from textual.binding import Binding
from textual.content import Content
from textual.widgets import DataTable, OptionList, Static

from mixcal.console.wording import Alert
from mixcal.text import printable


class PlainText(Static):
    """With the class `fixed-size` its size does not depend on its text, which saves a layout."""

    def __init__(self, text: str = "", *, id: str | None = None, classes: str = "") -> None:
        super().__init__(literal(text), id=id, classes=classes)
        self.text = text

    def show(self, text: str) -> None:
        if text != self.text:
            self.text = text
            self.update(literal(text), layout=not self.has_class("fixed-size"))


class Banner(PlainText):
    """A line of text that takes room only while it has something to say."""

    def on_mount(self) -> None:
        self.display = bool(self.text)

    def announce(self, alert: Alert) -> None:
        if alert.text != self.text:
            self.show(alert.text)
            self.set_classes(alert.tone)
            self.display = bool(alert.text)


class TableView(DataTable[Text]):
    def __init__(self, *headings: str, numbers: Sequence[int] = (), id: str | None = None) -> None:
        """`numbers` are the columns to align on the right."""
        super().__init__(id=id, cursor_type="row")
        self._headings = headings
        self._numbers = numbers
        self._shown: list[Sequence[str]] = []

    def on_mount(self) -> None:
        self.add_columns(*self._cells(self._headings))

    def show(self, rows: Iterable[Sequence[str]]) -> None:
        """The cursor stays on its line."""
        if (rows := list(rows)) != self._shown:
            self._shown, line = rows, self.cursor_row
            self.clear()
            self.add_rows(map(self._cells, rows))
            self.move_cursor(row=line)

    def _cells(self, texts: Sequence[str]) -> list[Text]:
        return [
            Text(printable(text), justify="right" if column in self._numbers else "left")
            for column, text in enumerate(texts)
        ]


def literal(text: str) -> Content:
    return Content(printable(text))


class Menu(OptionList):
    BINDINGS = [Binding("enter", "select", "Choose (↑ ↓ move)")]

    def __init__(self, entries: Mapping[str, Callable[[], None]]) -> None:
        super().__init__(*entries, markup=False, compact=True)
        self._actions = list(entries.values())

    def on_option_list_option_selected(self, selected: OptionList.OptionSelected) -> None:
        self._actions[selected.option_index]()
