"""A list of things to do."""

from collections.abc import Callable, Mapping

from textual.binding import Binding
from textual.widgets import OptionList


class Menu(OptionList):
    BINDINGS = [Binding("enter", "select", "Choose (↑ ↓ move)")]

    def __init__(self, entries: Mapping[str, Callable[[], None]]) -> None:
        super().__init__(*entries, markup=False, compact=True)
        self._deeds = list(entries.values())

    def on_option_list_option_selected(self, selected: OptionList.OptionSelected) -> None:
        self._deeds[selected.option_index]()
