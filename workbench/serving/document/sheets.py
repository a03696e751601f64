"""A planner's own sheet, with every cell as it came or was typed, whatever the reader makes of
it."""

import uuid
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, time
from functools import cached_property
from typing import NamedTuple

from carseq import InputError
from carseq.formats.sheets.copying import merges_in
from carseq.formats.sheets.grid import Row, Sheet, shown
from carseq.formats.sheets.in_memory import InMemory
from carseq.formats.source import LINE_END
from carseq.machine.limits import PLAN_COLUMNS_ADDED, within_limit
from carseq.values.hints import USUAL_DAY_ZERO

# A sheet's *role* says which table it holds. These are the words of the reader's `TableUse`.
ORDERS = "orders"
RATIOS = "ratios"
RULES = "rules"
SHIFTS = "shifts"
PARTS = "parts"
CHANGEOVERS = "changeovers"  # This is the only role that several sheets may have.
SETTINGS = "settings"
PREVIOUS = "previous cars"
PLAN = "plan"  # It is the plan that was handed out.
BUILT = "built orders"
UNUSED = ""
ROLES = (ORDERS, RATIOS, RULES, SHIFTS, PARTS, CHANGEOVERS, SETTINGS, PREVIOUS, PLAN, BUILT)
UNKNOWN = "unknown"  # This is the guess for a file that looks like none of those tables.

# A planner's *ruling* on a row of the orders overrules the reader. Each is named by its flag.
HEADER_ROW = "--header-row"
SKIP_ROW = "--skip-rows"
KEEP_ROW = "--keep-rows"
RULINGS = (HEADER_ROW, SKIP_ROW, KEEP_ROW)

MADE_HERE = "this page"  # This stands for the file of a sheet that came from none.
LONGEST_CELL = 32_767  # A workbook's cell holds so many characters.
MOST_DIGITS = 15  # A spreadsheet rounds a longer number, so it stays text.
GENERAL = "General"


def new_id() -> str:
    """A name that nothing else has, in any document."""
    return uuid.uuid4().hex


class OwnRow(NamedTuple):
    """A row, which keeps its `id` while others come and go."""

    id: str
    row: Row
    ruling: str = ""


@dataclass(frozen=True, eq=False)
class OwnSheet:
    """A sheet of the document. Each method that changes it returns a new one.

    Attributes:
        id: It stays through edits. Another file's sheet has another, even in the same role.
        name: It is unique in the document, and fit for a workbook.
        file: The name of the file that it came from.
        rows: From the top down. Only a row that was added or emptied on the page is blank.
        role: Which table it holds, or `UNUSED`.
        guess: For an unused sheet, the role that the page asks about.
        is_edited: Whether it holds work that its file lacks.
        doubts: What was assumed in opening its file, such as the code page.
    """

    id: str
    name: str
    file: str
    rows: tuple[OwnRow, ...]
    role: str = UNUSED
    guess: str = ""
    is_edited: bool = False
    doubts: tuple[str, ...] = ()
    delimiter: str | None = None
    hidden: bool = False
    hidden_columns: frozenset[int] = frozenset()
    day_zero: date = USUAL_DAY_ZERO

    @classmethod
    def of(cls, sheet: Sheet, name: str, file: str) -> "OwnSheet":
        """A sheet that has just been read from a file."""
        rows = tuple(OwnRow(str(number), row) for number, row in enumerate(sheet.rows))
        return cls(
            new_id(),
            name,
            file,
            _with_sound_merges(rows),
            delimiter=sheet.delimiter,
            hidden=sheet.hidden,
            hidden_columns=sheet.hidden_columns,
            day_zero=sheet.day_zero,
        )

    @classmethod
    def made_of(cls, rows: Sequence[Sequence[object]], name: str, role: str) -> "OwnSheet":
        """A sheet with these rows of values, which no file has."""
        sheet = InMemory.of_rows(rows, name).sheet()
        return replace(cls.of(sheet, name, MADE_HERE), role=role, is_edited=True)

    @cached_property
    def version(self) -> str:
        """A name for this very state of the sheet, under which it is saved."""
        return new_id()

    @cached_property
    def as_read(self) -> Sheet:
        """The sheet as the readers take it, which is without its blank rows."""
        rows = [own.row for own in self.rows if any(own.row.cells)]
        layout = self.delimiter, self.hidden, self.hidden_columns, self.day_zero
        return Sheet(self.file, self.name, rows, *layout)

    @cached_property
    def width(self) -> int:
        """The number of columns."""
        return max((len(own.row.cells) for own in self.rows), default=0)

    @cached_property
    def by_line(self) -> dict[int, OwnRow]:
        """The rows by their numbers in the sheet, which is how the readers name them."""
        return {own.row.line: own for own in self.rows}

    @cached_property
    def _index_by_id(self) -> dict[str, int]:
        return {own.id: index for index, own in enumerate(self.rows)}

    def index_of(self, row_id: str) -> int:
        """Where a row stands among the `rows`."""
        if row_id not in self._index_by_id:
            raise InputError("its row has been removed")
        return self._index_by_id[row_id]

    def lines_with(self, ruling: str) -> list[int]:
        """The lines of the rows that have this ruling, and are not blank."""
        return [own.row.line for own in self.rows if own.ruling == ruling and any(own.row.cells)]

    def with_cell(self, row_id: str, column: int, text: str) -> "OwnSheet":
        """The sheet with a text typed into one cell."""
        return self.with_cells({row_id: {column: text}})

    def with_cells(self, texts_by_row: Mapping[str, Mapping[int, str]]) -> "OwnSheet":
        """The sheet with texts typed into cells, by their rows' ids and their columns."""
        width = 1 + max(column for texts in texts_by_row.values() for column in texts)
        within_limit("columns", width, PLAN_COLUMNS_ADDED)
        rows = list(self.rows)
        for row_id, texts in texts_by_row.items():
            index = self.index_of(row_id)
            for column, text in texts.items():
                if len(text) > LONGEST_CELL:
                    raise InputError(f"a cell holds at most {LONGEST_CELL:,} characters")
                rows[index] = rows[index]._replace(row=_with_text(rows[index].row, column, text))
        if self.delimiter and width > self.width:  # A text file's short rows look cut off.
            rows = [own._replace(row=_widened(own.row, width)) for own in rows]
        return self._edited(rows)

    def with_rows_added(
        self, index: int, added: Sequence[tuple[str, dict[int, str]]]
    ) -> "OwnSheet":
        """The sheet with new rows before the one at `index`. Each has an id, and texts by
        column."""
        within_limit("rows", len(self.rows) + len(added))
        first_line = self.rows[index - 1].row.line + 1 if index else 1
        has_formats = any(own.row.formats for own in self.rows[:1])
        new_rows = []
        for line, (row_id, texts) in enumerate(added, first_line):
            formats = [GENERAL] * self.width if has_formats else ()
            row = Row(line, [""] * self.width, [None] * self.width, formats)
            for column, text in texts.items():
                row = _with_text(row, column, text)
            new_rows.append(OwnRow(row_id, row))
        return self._edited([*self.rows[:index], *new_rows, *_moved(self.rows[index:], len(added))])

    def without_row(self, row_id: str) -> "OwnSheet":
        """The sheet with a row taken out. The rows below move up."""
        index = self.index_of(row_id)
        return self._edited([*self.rows[:index], *_moved(self.rows[index + 1 :], -1)])

    def with_ruling(self, row_ids: Collection[str], ruling: str) -> "OwnSheet":
        """The sheet with a ruling on these rows, or with none if it is empty."""
        rows = []
        for own in self.rows:
            if own.id in row_ids:
                own = own._replace(ruling=ruling)
            elif own.ruling == ruling == HEADER_ROW:  # A table has one header.
                own = own._replace(ruling="")
            rows.append(own)
        return replace(self, rows=tuple(rows))

    def _edited(self, rows: Sequence[OwnRow]) -> "OwnSheet":
        return replace(self, rows=_with_sound_merges(tuple(rows)), is_edited=True)


def _moved(rows: Iterable[OwnRow], lines: int) -> list[OwnRow]:
    return [own._replace(row=own.row._replace(line=own.row.line + lines)) for own in rows]


def _widened(row: Row, width: int) -> Row:
    """The row with blank cells up to this width."""
    lacking = width - len(row.cells)
    formats = [*row.formats, *[GENERAL] * lacking] if row.formats else ()
    return row._replace(
        cells=[*row.cells, *[""] * lacking], raw=[*row.raw, *[None] * lacking], formats=formats
    )


def as_typed(text: str) -> str:
    """What a cell shows once this text is typed into it."""
    storable = text.encode(errors="replace").decode()
    return shown(LINE_END.sub("\n", storable), "")


def _with_text(row: Row, column: int, text: str) -> Row:
    """The row with a text in one cell. If that cell is merged with some to its right, they
    follow."""
    row = _widened(row, column + 1)
    stop = column + 1
    while stop in row.merged and column not in row.merged and row.cell(stop) == row.cell(column):
        stop += 1
    text = as_typed(text)
    cells, raw, formats = list(row.cells), list(row.raw), list(row.formats)
    for index in range(column, stop):
        cells[index] = text
        if formats:
            raw[index], formats[index] = _stored(text, raw[index], formats[index])
        else:
            raw[index] = text
    return row._replace(
        cells=cells,
        raw=raw,
        formats=formats,
        merged=row.merged - {column},
        unsaved=row.unsaved - {column},
    )


def _stored(text: str, old: object, old_format: str) -> tuple[object, str]:
    """The value and the number format that a workbook's cell gets for a text.

    A whole number, or a date or a time in place of another, is stored as such if it then shows as
    it was typed. Anything else stays text, so that the reader sees just what the planner does.
    """
    candidates: list[tuple[object, str]] = []
    if text.isascii() and text.isdecimal() and len(text) <= MOST_DIGITS:
        candidates.append((int(text), old_format if isinstance(old, int) else GENERAL))
    if isinstance(old, date | time):
        with suppress(ValueError):
            candidates.append((type(old).fromisoformat(text), old_format))
    for value, number_format in candidates:
        if shown(value, number_format) == text:
            return value, number_format
    return text or None, GENERAL


def _with_sound_merges(rows: tuple[OwnRow, ...]) -> tuple[OwnRow, ...]:
    """The rows, where each copy that an edit has cut off from its merged cell stands by itself. A
    workbook could not hold it otherwise."""
    if not any(own.row.merged for own in rows):
        return rows
    covered: defaultdict[int, set[int]] = defaultdict(set)
    unmerged = [own.row if own.row.own() else own.row._replace(merged=frozenset()) for own in rows]
    for lines, columns in merges_in(unmerged):
        for line in lines:
            covered[line].update(columns)
    return tuple(
        own._replace(row=row._replace(merged=row.merged & covered[row.line]))
        for own, row in zip(rows, unmerged, strict=True)
    )
