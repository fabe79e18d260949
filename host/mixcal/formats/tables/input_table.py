"""A table that a user wrote: its columns, found by their headings and converted to our units.

table = read_table(path, [RATE, WATER])
table.column(RATE)          # in RATE's unit, whichever the file uses
table.notices()             # tell the user, once every column has been taken
"""

import re
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from mixcal.formats.files import decode_text, read_bytes
from mixcal.formats.options import ReadOptions
from mixcal.formats.tables import numerals
from mixcal.formats.tables.blocks import Block, Note, find_blocks
from mixcal.formats.tables.grid import Grid, text_grid
from mixcal.formats.tables.quantities import Quantity
from mixcal.formats.tables.units import Unit, convert, find_unit, unit_names, words
from mixcal.formats.tables.workbook import WORKBOOK_SIGNATURES, sheet_grids
from mixthermo.arrays import Floats
from mixthermo.errors import InputError
from mixthermo.notices import UNREAD, Notice, prefixed


class InputTable:
    """Rows under headings. A `# key: value` line counts as a column with one value throughout."""

    def __init__(self, grid: Grid, block: Block, options: ReadOptions, flags: bool) -> None:
        self.name = grid.place
        self.block = block
        self.options = options
        self._flags = flags
        self._grid = grid
        self._width = len(block.headings) or max((len(r.cells) for r in block.rows), default=0)
        self._taken: set[int] = set()
        self._remarks: list[Notice] = []
        self.doubts: list[Notice] = []
        """What was assumed about the numbers that have been taken so far."""
        self._units: dict[str, Unit] = {}

    def __len__(self) -> int:
        return len(self.block.rows)

    def rearranged(self, block: Block, remark: str | None = None) -> "InputTable":
        table = InputTable(self._grid, block, self.options, self._flags)
        table._remarks = self._remarks + (
            [Notice("layout", f"{self.name}: {remark}")] if remark else []
        )
        return table

    def place(self, row: int) -> str:
        """Where a row is, to start a message: "mixing.csv, line 12"."""
        return self._grid.at(self.block.rows[row].line)

    def has(self, quantity: Quantity) -> bool:
        return self.index(quantity) is not None or self._note_of(quantity) is not None

    def column(self, quantity: Quantity) -> Floats:
        """A value for every row, in the quantity's unit."""
        values = self.optional(quantity)
        if values is None:
            raise self.missing(quantity)
        if np.isnan(values).any():
            raise InputError(f"{self.place(int(np.isnan(values).argmax()))}: no {quantity.name}")
        return values

    def optional(self, quantity: Quantity) -> Floats | None:
        """Like `column`, but None if there is no such column, and NaN for an empty cell."""
        index = self.index(quantity)
        if index is not None:
            return self.values_at(index, quantity)
        value = self.constant(quantity)
        return None if value is None else np.full(len(self), value)

    def texts(self, quantity: Quantity) -> list[str]:
        """The cells of a column as they were written."""
        index = self.index(quantity)
        if index is not None:
            return self.cells_at(index)
        note = self._note_of(quantity)
        if note is None:
            raise self.missing(quantity)
        return [note.value] * len(self)

    def note(self, *keys: str) -> str | None:
        """The text of the `# key: value` line that has one of these keys."""
        note = self._only(self.block.notes_called(*keys))
        return note.value if note else None

    def constant(self, quantity: Quantity) -> float | None:
        """The value on a line such as `# T_K: 298.15` or `# temperature: 25 °C`."""
        note = self._note_of(quantity)
        if note is None:
            return None
        place = self._grid.at(note.line)
        written, beside = numerals.split_unit(note.value)
        number = numerals.parse_number(written, self.options.decimal)
        if number is None:
            raise InputError(f"{place}: {note.key} is {note.value!r}, which is not a number")
        unit = self._unit(quantity, note.key, beside, place, np.array([number]))
        value = convert(np.array([number]), unit, quantity.wanted, difference=quantity.difference)
        if not quantity.within[0] <= value[0] <= quantity.within[1]:
            raise self._out_of_range(place, quantity, written, unit)
        return float(value[0])

    def notices(self) -> list[Notice]:
        """All to tell the user, where no dataset will carry the doubts."""
        return prefixed(self.name, dict.fromkeys(self.doubts)) + self.skipped()

    def skipped(self) -> list[Notice]:
        """The columns that nobody has asked for so far, and the rows that hold no data."""
        unused = [
            repr(self.heading(index))
            for index in range(self._width)
            if index not in self._taken
            and any(any(row.cells[index : index + 1]) for row in self.block.rows)
        ]
        texts = [f"{self.name}: columns not used: {', '.join(unused)}"] if unused else []
        texts += [
            f"{self._grid.at(row.line)}: not data, so left out: {' '.join(row.cells)[:60].strip()}"
            for row in self.block.left_out
        ]
        return [*self._remarks, *(Notice(UNREAD, text) for text in texts)]

    def missing(self, quantity: Quantity) -> InputError:
        if near := self._in_unknown_unit(quantity):
            cause = f"no column {quantity.key}, and {self.heading(near[0])!r} has no known unit"
            return InputError(f"{self.name}: {cause}; {self._unit_remedy(quantity)}")
        found = ", ".join(map(repr, self.block.headings[:12]))
        return InputError(
            f"{self.name}: no column {quantity.key} "
            f"({f'the headings are {found}' if found else 'the table has no headings'}); "
            + self._remedy(
                f"head one {quantity.key}",
                f"`columns={{{quantity.name!r}: HEADING}}` (or its number)",
            )
        )

    def heading(self, index: int) -> str:
        return "".join(self.block.headings[index : index + 1]) or f"column {index + 1}"

    def index(self, quantity: Quantity) -> int | None:
        """Which column holds a quantity."""
        for name, heading in self.options.columns.items():
            if quantity.is_called(name):
                return self._named(heading)
        claimed = set(map(self._named, self.options.columns.values()))
        found = [
            index
            for index, heading in enumerate(self.block.headings)
            if index not in claimed and quantity.is_called(heading)
        ]
        if not found and any(map(quantity.is_called, self.options.units)):
            found = self._in_unknown_unit(quantity)
        if len(found) > 1:
            both = " and ".join(f"{i + 1} ({self.heading(i)})" for i in found[:2])
            raise InputError(
                f"{self.name}: columns {both} both hold {quantity.name}; "
                + self._remedy("rename one", f"`columns={{{quantity.name!r}: {found[0] + 1}}}`")
            )
        return found[0] if found else None

    def cells_at(self, index: int) -> list[str]:
        self._taken.add(index)
        return [row.cells[index] if index < len(row.cells) else "" for row in self.block.rows]

    def values_at(self, index: int, quantity: Quantity, unit: Unit | None = None) -> Floats:
        """The numbers of a column, converted from `unit` or its own; NaN for an empty cell."""
        self.check_widths()
        cells, in_cells = _without_unit(self.cells_at(index), quantity)
        decimal = self.options.decimal or self._decimal_mark(cells)
        numbers = [numerals.parse_number(cell, decimal) for cell in cells]
        for row, number in enumerate(numbers):
            if number is None and not numerals.is_blank(cells[row]):
                raise InputError(
                    f"{self.place(row)}: {self.heading(index)} is {cells[row][:40]!r}, "
                    "which is not a number"
                )
        given = np.array(numbers, dtype=float)
        if unit is None or in_cells:
            below = in_cells or "".join(self.block.units[index : index + 1])
            unit = self._unit(quantity, self.heading(index), below, self.name, given)
        self._units[quantity.key] = unit
        values = convert(given, unit, quantity.wanted, difference=quantity.difference)
        outside = (values < quantity.within[0]) | (values > quantity.within[1]) | np.isinf(values)
        if outside.any():
            row = int(outside.argmax())
            raise self._out_of_range(self.place(row), quantity, cells[row], unit)
        return values

    def _unit(
        self, quantity: Quantity, heading: str, beside: str, place: str, given: Floats
    ) -> Unit:
        """The unit that an option gives, or else the heading and the text `beside` it."""
        remedy = self._unit_remedy(quantity)
        for name, spelling in self.options.units.items():
            if quantity.is_called(name):
                unit = find_unit(spelling, quantity.wanted)
                if unit is None:
                    raise InputError(f"{place}: unknown unit {spelling!r}; {remedy}")
                return unit
        match = quantity.match(heading)
        unit = match.unit if match and match.unit else _trailing_unit(heading, quantity)
        if not numerals.is_blank(beside) and words(beside):
            second = find_unit(beside, quantity.wanted)
            if second is None and quantity.unit:
                raise InputError(f"{place}: {heading!r} is in an unknown unit, {beside}; {remedy}")
            if second and unit and unit.name and second != unit:
                raise InputError(f"{place}: {heading!r} is also said to be in {beside}; {remedy}")
            unit = second or unit
        bare = unit is None and match is not None and not match.rest
        if bare and quantity.difference:
            unit = self._units.get(quantity.key.removeprefix("u_"))
        elif bare and (unit := quantity.evident_unit(given)):
            self.doubts.append(
                Notice("assumed-unit", f"{heading!r} has no unit, and is read in {unit.name}")
            )
        if unit is None and quantity.unit:
            raise InputError(f"{place}: {heading!r} has no unit that is known; {remedy}")
        return unit or quantity.wanted

    def _remedy(self, edit: str, flag: str) -> str:
        return f"{edit}, or give {flag}" if self._flags else edit

    def _unit_remedy(self, quantity: Quantity) -> str:
        edit = f"put the right unit in the heading ({unit_names(quantity.wanted)})"
        return self._remedy(edit, f"`units={{{quantity.name!r}: UNIT}}`")

    def _out_of_range(self, place: str, quantity: Quantity, cell: str, unit: Unit) -> InputError:
        low, high = quantity.within
        bounded = np.isfinite(high)
        limits = f"outside {low:g} to {high:g}" if bounded else f"below {low:g}"
        message = f"{place}: {quantity.name} = {cell} {unit.name}".rstrip()
        message += f" is {limits} {quantity.unit}".rstrip()
        if quantity.unit and bounded:
            message += f"; {self._unit_remedy(quantity)}"
        return InputError(message)

    def _in_unknown_unit(self, quantity: Quantity) -> list[int]:
        return [
            i
            for i, text in enumerate(self.block.headings)
            if quantity.unit and quantity.match(text)
        ]

    def _named(self, heading: str) -> int:
        for same in (str.strip, words):
            found = [i for i, text in enumerate(self.block.headings) if same(text) == same(heading)]
            if len(found) == 1:
                return found[0]
        if heading in map(str, range(1, self._width + 1)):
            return int(heading) - 1
        listed = ", ".join(repr(self.heading(index)) for index in range(min(self._width, 12)))
        raise InputError(f"{self.name}: `columns` names {heading!r}, which is not one of {listed}")

    def _note_of(self, quantity: Quantity) -> Note | None:
        return self._only([note for note in self.block.notes if quantity.is_called(note.key)])

    def _only(self, notes: list[Note]) -> Note | None:
        for note in notes[1:]:
            if note.value != notes[0].value:
                raise InputError(
                    f"{self._grid.at(note.line)}: {note.key} was given already, "
                    f"as {notes[0].value!r}; remove one of the two"
                )
        return notes[0] if notes else None

    def check_widths(self) -> None:
        for index, row in enumerate(self.block.rows):
            if any(map(numerals.is_number, row.cells[self._width :])):
                raise InputError(
                    f"{self.place(index)}: {len(row.cells)} values under {self._width} headings; "
                    "give each column a heading, and use decimal commas only between semicolons "
                    "or tabs"
                )

    @cached_property
    def _marks(self) -> set[str]:
        return numerals.decimal_marks(cell for row in self.block.rows for cell in row.cells)

    def _decimal_mark(self, cells: list[str]) -> str | None:
        """Settle what 1,234 means from the column's other numbers, or else from the table's."""
        own = numerals.decimal_marks(cells)
        for row, cell in enumerate(cells):
            mark = numerals.ambiguous_mark(cell)
            if mark and own != {mark} and (own or self._marks or {"."}) != {mark}:
                if len(own) == 1 and any("." in other and "," in other for other in cells):
                    return own.pop()
                raise InputError(
                    f"{self.place(row)}: in {cell}, {mark!r} may mark decimals or thousands; "
                    + self._remedy(
                        "use one decimal mark throughout", "`decimal='.'` or `decimal=','`"
                    )
                )
        return None


def _without_unit(cells: list[str], quantity: Quantity) -> tuple[list[str], str]:
    """Take off a unit that is typed after every number of a column."""
    unit = numerals.split_unit(next(filter(None, cells), ""))[1]
    if words(unit) and find_unit(unit, quantity.wanted):
        parts = list(map(numerals.split_unit, cells))
        if all(own == unit for number, own in parts if not numerals.is_blank(number)):
            return [number for number, _ in parts], unit
    return cells, ""


def _trailing_unit(heading: str, quantity: Quantity) -> Unit | None:
    """The unit in a heading whose name only an option explains, such as "Q mix (kJ/mol)"."""
    found = re.search(r"[(\[/,](.*)", heading)
    scaled = any(word.startswith("10") for word in words(heading))  # 10³ HE, and the like
    return find_unit(found[1], quantity.wanted) if found and not scaled else None


def _grids(content: bytes, place: str, sheet: str | None) -> list[Grid]:
    if content.startswith(WORKBOOK_SIGNATURES):
        return sheet_grids(content, place, sheet)
    if sheet is not None:
        raise InputError(f"{place}: this is no workbook, so it has no sheet {sheet!r}")
    return [text_grid(decode_text(content, place), place)]


def parse_tables(
    content: bytes,
    place: str,
    quantities: Sequence[Quantity],
    options: ReadOptions,
    *,
    flags: bool = True,
) -> list[InputTable]:
    """Every table of a file: one for each sheet, and for each repeat of the headings.

    `flags` says whether the user can give `columns` and the like, so that messages may offer them.
    """
    for name in (*options.columns, *options.units):
        if not any(quantity.is_called(name) for quantity in quantities):
            names = ", ".join(quantity.name for quantity in quantities)
            raise InputError(f"{place}: an option names {name!r}, which is none of {names}")
    named = [words(heading) for heading in options.columns.values() if not heading.isdigit()]

    @cache
    def known(text: str) -> bool:
        return words(text) in named or any(quantity.is_called(text) for quantity in quantities)

    grids = _grids(content, place, options.sheet)
    tables = [
        InputTable(grid, block, options, flags)
        for grid in grids
        for block in find_blocks(grid, known)
    ]
    if not any(tables):
        raise InputError(f"{place}: no rows of numbers")
    return [table for table in tables if len(table)]


def read_table(
    path: Path, quantities: Sequence[Quantity], options: ReadOptions | None = None
) -> InputTable:
    """Read a file of one table. `quantities` are all that it may hold; they find the headings."""
    tables = parse_tables(
        read_bytes(path), str(path), quantities, options or ReadOptions(), flags=options is not None
    )
    if len(tables) > 1:
        raise InputError(f"{tables[1].place(0)}: a second table starts here; keep one in a file")
    return tables[0]
