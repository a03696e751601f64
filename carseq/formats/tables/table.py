"""A table on a sheet: its header, and the rows under it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

from carseq.errors import InputError, located, quoted
from carseq.formats import notation
from carseq.formats.sheets.grid import Row, Sheet, column_letters, column_number
from carseq.formats.tables.vocabulary import Names
from carseq.names import key, nearest
from carseq.rules.shifts import BACKLOG
from carseq.values.numbers import whole_number

# The rows that are searched for a header. If it is raised, a longer title may stand above the
# header, and more rows of data may be mistaken for it.
MAX_TITLE_ROWS = 30
DEFERRED = "deferred"  # what a plan says of an order that has no place


@dataclass(frozen=True)
class Table:
    """A header and the rows under it. Columns count from 0.

    Attributes:
        sheet: The sheet that the table stands on.
        header: A name for each column.
        rows: The rows under the header.
        header_rows: The one or two rows of the sheet that the names came from.
    """

    sheet: Sheet
    header: Row
    rows: list[Row]
    header_rows: tuple[Row, ...] = ()

    @property
    def title(self) -> list[Row]:
        """The rows above the header."""
        top = self.header_rows[0] if self.header_rows else self.header
        return [row for row in self.sheet.rows[: MAX_TITLE_ROWS + 1] if row.line < top.line]

    @cached_property
    def columns(self) -> list[int]:
        """The columns that have a name or a value."""
        rows = (self.header, *self.rows)
        width = max(len(row.cells) for row in rows)
        return [column for column in range(width) if any(row.cell(column) for row in rows)]

    def name(self, column: int) -> str:
        """The column's name in the header, or else its letter."""
        return self.header.cell(column) or column_letters(column)

    def cells(self, column: int) -> list[str]:
        """The column's text in each row."""
        return [row.cell(column) for row in self.rows]

    def column(self, names: Iterable[str]) -> int | None:
        """The column with the first of these names that the header has.

        Two columns of that name are refused, unless just one of them is shown.
        """
        keys = [key(cell) for cell in self.header.cells]
        for name in names:
            named = [column for column, column_key in enumerate(keys) if column_key == key(name)]
            shown = [column for column in named if column not in self.sheet.hidden_columns]
            found = shown or named
            if len(found) > 1:
                raise self.error(f"two columns are called {quoted(name)}")
            if found:
                return found[0]
        return None

    def flagged(self, name: str) -> int | None:
        """The column that a flag names: by its header, or else by its letter."""
        column = self.column([name])
        if column is None and re.fullmatch("[A-Z]{1,2}", name):
            lettered = column_number(name)
            return lettered if lettered in self.columns else None
        return column

    def required(self, *names: str) -> int:
        """The column with one of these names, or with the first as its letter. It must exist."""
        column = self.column(names)
        if column is None:
            column = self.flagged(names[0])
        if column is None:
            hint = nearest(names[0], self.header.cells)
            raise self.error(f"there is no column {quoted(names[0])}{hint}")
        return column

    def columns_by_role(
        self, names_by_role: Mapping[str, Names], taken: Sequence[int] = ()
    ) -> dict[str, int]:
        """For each role in turn, the best column that is not `taken` and has no earlier role."""
        column_of: dict[str, int] = {}
        for role, names in names_by_role.items():
            columns = self.called(names, [*column_of.values(), *taken])
            if columns:
                column_of[role] = columns[0]
        return column_of

    def called(self, names: Names, taken: Iterable[int | None] = ()) -> list[int]:
        """The columns that have one of the names and are not `taken`.

        The best match comes first, and hidden columns come last.
        """
        taken = set(taken)
        ranked = []
        for column, name in enumerate(self.header.cells):
            rank = None if column in taken else names.rank(name)
            if rank is not None:
                is_hidden = column in self.sheet.hidden_columns
                ranked.append((is_hidden, rank, column))
        columns = [column for _, _, column in sorted(ranked)]
        if columns:
            best_name = self.header.cell(columns[0])
            if names.is_sure(best_name):
                self.column([best_name])  # This refuses two columns of that name.
        return columns

    def without(self, rows: Iterable[Row]) -> "Table":
        """The same table, with these rows left out."""
        lines = {row.line for row in rows}
        return replace(self, rows=[row for row in self.rows if row.line not in lines])

    def split_backlog(self, places: int | None = None) -> tuple["Table", list[Row]]:
        """A plan's table without its backlog, and the rows of the backlog.

        Those rows have no position, and say that they are deferred. They need not say so if the
        other rows fill a line with so many `places`.
        """
        column = self.column(["plan position", "position"])
        backlog = []
        if column is not None:
            unplaced = [row for row in self.rows if not row.cell(column)]
            is_line_full = len(self.rows) - len(unplaced) == places
            backlog = [row for row in unplaced if is_line_full or _says_deferred(row)]
        return self.without(backlog), backlog

    def sorted_by(self, column: int | None) -> "Table":
        """The table sorted by its column of positions, if it has one. Any backlog comes last."""
        if column is None:
            return self
        placed, backlog = self.split_backlog()
        by_position: dict[int, Row] = {}
        for row in placed.rows:
            with located(self.sheet.file, row.line):
                position = whole_number(row.cell(column), "a position")
                if position in by_position:
                    raise InputError(f"position {position} is repeated")
            by_position[position] = row
        rows = [by_position[position] for position in sorted(by_position)]
        return replace(self, rows=rows + backlog)

    def error(self, cause: str, row: Row | None = None, column: int | None = None) -> InputError:
        """An error to raise, placed at the row, or else at the header."""
        error = InputError(cause, (row or self.header).line, self.sheet.file)
        error.column = column
        return error

    def empty_cell(self, row: Row, column: int) -> InputError:
        """The error for a cell that must be filled."""
        return self.error(f"the {quoted(self.name(column))} cell is empty", row, column)

    def require_whole(self, needed: Iterable[int | None]) -> None:
        """Refuses rows that cannot be trusted in these columns."""
        columns = sorted({column for column in needed if column is not None})
        if self.sheet.delimiter:
            self._require_row_lengths(columns)
        self.require_values(columns)

    def _require_row_lengths(self, columns: list[int]) -> None:
        """In a text file, a row that stops short may be cut off; a long one is out of step."""
        width = max(self.header.own(), default=0) + 1
        for row in self.rows:
            if columns and len(row.cells) <= columns[-1]:
                cause = f"this row has {len(row.cells)} of {width} cells: is the file cut off?"
                raise self.error(cause, row)
            if any(row.cells[len(self.header.cells) :]):
                raise self.error(f"this row has more cells than the header's {width}", row)

    def require_values(self, columns: Iterable[int | None]) -> None:
        """Refuses a cell in these columns that has an error, or a formula without a saved value."""
        for column in cast(set[int], set(columns) - {None}):
            for row in self.rows:
                if column in row.unsaved or notation.is_error(row.cell(column)):
                    raise self.error(_why_no_value(row, column), row, column)


def _says_deferred(row: Row) -> bool:
    return any(key(cell) in (DEFERRED, BACKLOG) for cell in row.cells)


def _why_no_value(row: Row, column: int) -> str:
    cell = f"cell {column_letters(column)}{row.line}"
    if column in row.unsaved:
        return (
            f"{cell} has the formula {quoted(row.cell(column))} and no saved value: "
            "open the file in a spreadsheet program, and save it again"
        )
    return f"{cell} holds the error {row.cell(column)}: mend its formula, or type the value"


def first_table(sheet: Sheet, is_header: Callable[[set[str]], bool]) -> Table | None:
    """The table under the first row whose cells' keys pass the test. Rows above it are a title."""
    for index, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        if is_header({key(cell) for cell in row.cells if cell}):
            return table_at(sheet, index)
    return None


def table_naming(sheet: Sheet, needed: Sequence[Names]) -> Table | None:
    """The table under the first row that has one of each of the `needed` names."""
    for index, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        if all(any(cell in names for cell in row.cells) for names in needed):
            return table_at(sheet, index)
    return None


def table_at(sheet: Sheet, index: int) -> Table:
    """The table whose header is the sheet's row with this index."""
    header = sheet.rows[index]
    return Table(sheet, header, sheet.rows[index + 1 :], header_rows=(header,))
