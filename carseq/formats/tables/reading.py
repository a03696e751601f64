"""The record of how a book was read, which every command shows."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from carseq.errors import Faults, Finding, InputWarning
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.tables.marks import MarkReader
from carseq.formats.tables.table import Table
from carseq.rules.shifts import Calendar
from carseq.values.hints import NO_HINTS, Hints


class Skipped(NamedTuple):
    """A row that is not used, and the reason in words."""

    row: Row
    why: str


class TableUse(NamedTuple):
    """How one table was used.

    Attributes:
        holds: What it is a table of: "orders", "shifts", "ratios", "rules", "changeovers", "parts",
            "built orders", "settings", "previous cars" or "plan".
        table: The table, with only the rows that are used.
        roles: The role of each column that is used.
        skipped: The sheet's other rows, apart from the header.
    """

    holds: str
    table: Table
    roles: Mapping[int, str]
    skipped: list[Skipped]

    @property
    def header_lines(self) -> list[int]:
        return [row.line for row in self.table.header_rows]

    @property
    def columns(self) -> list[tuple[str, str | None]]:
        """Each column's name, and its role or None."""
        return [(self.table.name(column), self.roles.get(column)) for column in self.table.columns]

    def to_json(self) -> dict[str, Any]:
        return {
            "holds": self.holds,
            "file": self.table.sheet.path,
            "sheet": self.table.sheet.name or None,
            "header_rows": self.header_lines,
            "rows": len(self.table.rows),
            "columns": [{"name": name, "role": role} for name, role in self.columns],
            "skipped_rows": [
                {"row": row.line, "why": why, "text": " | ".join(row.own().values())}
                for row, why in self.skipped
            ],
        }


@dataclass
class Reading:
    """What was found, assumed and left out while a book was read. Its readers all add to it.

    Attributes:
        tables: How each table was used.
        unused_sheets: The sheets that were not read.
        notes: What was assumed, and is hardly wrong.
        doubts: What was assumed, and may be wrong. Each was also given as a warning.
        marks: Tells what the tables' marks mean.
        faults: Collects the tables' bad rows, so that one run reports them all.
        ignored: The keys of the columns that `--ignore` has taken from the ratios and the rules.
        switched_off: The options whose ratios are inactive.
        hints: The flags for dates and numbers.
        calendar: The shifts. They are read first, and tell what the other tables' days mean.
        values: By sheet and column, what each cell with a date or a number was taken for.
    """

    tables: list[TableUse] = field(default_factory=list)
    unused_sheets: list[Sheet] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    marks: MarkReader = field(default_factory=MarkReader)
    faults: Faults = field(default_factory=Faults)
    ignored: set[str] = field(default_factory=set)
    switched_off: list[str] = field(default_factory=list)
    hints: Hints = NO_HINTS
    calendar: Calendar | None = None
    values: dict[tuple[Sheet, int], dict[str, Any]] = field(default_factory=dict)

    def used(
        self,
        holds: str,
        table: Table,
        roles: Mapping[int, str],
        skipped: list[Skipped] | None = None,
    ) -> None:
        """Records how a table was used. The arguments are those of `TableUse`."""
        skipped = skipped or []
        title = [Skipped(row, "above the header") for row in table.title]
        self.tables.append(TableUse(holds, table, roles, title + skipped))
        if table.sheet.delimiter:
            self._doubt_stray_quotes(table, table.rows + [row for row, _ in skipped])

    def _doubt_stray_quotes(self, table: Table, rows: list[Row]) -> None:
        for row in rows:
            last = _last_swallowed_line(row, table)
            if last:
                text = (
                    f"a quote opens here, so lines {row.line + 1} to {last} are read as part of "
                    "one cell, though they look like rows: if they are, take out the lone quote "
                    "marks"
                )
                self.doubt(table.sheet, text, row)

    def has_role(self, role: str) -> bool:
        """Whether any table has a column in this role."""
        return any(role in use.roles.values() for use in self.tables)

    def doubt(
        self, sheet: Sheet, text: str, row: Row | None = None, column: int | None = None
    ) -> None:
        """Warns that the reading rests on an assumption. The text names what would settle it."""
        self.warn(Finding.of(text).at(sheet.where(row), column))

    def note(self, text: str) -> None:
        """Says what was assumed, where that is hardly wrong."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """Records a doubt and gives it as a warning, unless that has been done already."""
        if text not in self.doubts:
            self.doubts.append(text)
            warnings.warn(text, InputWarning, stacklevel=2)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Records as a doubt each warning about the input that is given inside the block, as by the
        model. A library's own warnings say nothing of the planner's file."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
        for warning in caught:
            if issubclass(warning.category, InputWarning):
                self.warn(text_of(warning))

    def to_json(self) -> dict[str, Any]:
        return {
            "tables": [table.to_json() for table in self.tables],
            "unused_sheets": [
                {"name": sheet.name, "hidden": sheet.hidden} for sheet in self.unused_sheets
            ],
            "notes": self.notes,
            "warnings": self.doubts,
        }


def text_of(warning: warnings.WarningMessage) -> str:
    """The very text that a warning was given, which may be a `Finding`."""
    message = warning.message
    return message.args[0] if isinstance(message, Warning) else message


def _last_swallowed_line(row: Row, table: Table) -> int | None:
    """The last line of a row in which a cell seems to have taken in other rows; or else None.

    A ditto or an inch mark opens a quoted cell, which then runs on to the next such mark.
    """
    long_cells = [cell for cell in row.raw if isinstance(cell, str) and "\n" in cell]
    if not long_cells:
        return None
    delimiter = str(table.sheet.delimiter)
    delimiters_in_a_row = len(table.header.cells) - 1
    for cell in long_cells:
        further_lines = cell.split("\n")[1:]
        *in_whole_lines, in_last_line = (line.count(delimiter) for line in further_lines)
        has_whole_row = delimiters_in_a_row in in_whole_lines
        # The last line is cut short by the closing mark, which tends to be in the same column.
        closes_in_own_column = in_last_line > 0 and in_last_line == row.raw.index(cell)
        if has_whole_row or closes_in_own_column:
            return row.line + sum(text.count("\n") for text in long_cells)
    return None
