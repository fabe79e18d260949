"""A view of one sheet."""

from collections.abc import Callable

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical

from mixcal.console.pages.view import Detail
from mixcal.console.sheets import Sheet
from mixcal.console.widgets.chart import Chart
from mixcal.console.widgets.dialogs import TextDialog
from mixcal.console.widgets.words import Table, Words
from mixcal.console.wording import bullets, first_warning


class SheetView(Detail):
    BINDINGS = [
        Binding("w", "warnings", "Warnings"),
        Binding("e", "export", "Export"),
        Binding("k", "keep", "Keep it"),
    ]

    def __init__(
        self,
        sheet: Sheet,
        *,
        export: Callable[[], None] | None = None,
        keep: Callable[[], None] | None = None,
    ) -> None:
        super().__init__()
        self._sheet, self._export, self._keep = sheet, export, keep

    def compose(self) -> ComposeResult:
        sheet = self._sheet
        yield Words(sheet.text, classes="intro")
        if sheet.warnings:
            yield Words(first_warning(sheet.warnings), classes="warnings brief")
        with Horizontal(classes="sheet"):
            yield Table(*sheet.headings, numbers=range(len(sheet.headings)))
            yield Vertical(Chart(), Chart())
        if self._keep:
            yield Words("Press k to keep this line as the pump's calibration.", classes="next")

    def on_mount(self) -> None:
        self.query_one(Table).show(self._sheet.rows)
        upper, lower = self.query(Chart)
        upper.draw(self._sheet.upper)
        lower.draw(self._sheet.lower)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        offers = {"warnings": self._sheet.warnings, "export": self._export, "keep": self._keep}
        return bool(offers.get(action, True))

    def action_warnings(self) -> None:
        self.app.push_screen(TextDialog("Warnings", bullets(self._sheet.warnings)))

    def action_export(self) -> None:
        assert self._export
        self._export()

    def action_keep(self) -> None:
        assert self._keep
        self._keep()
