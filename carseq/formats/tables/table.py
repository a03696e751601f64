"""A table on a sheet: its header, and the rows under it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from carseq.errors import InputError, located, quoted
from carseq.formats import notation
from carseq.formats.sheets.grid import Row, Sheet, column_letters, column_number
from carseq.formats.tables.vocabulary import Names
from carseq.names import key, nearest
from carseq.rules.shifts import BACKLOG
from carseq.values.numbers import whole_number

MAX_TITLE_ROWS = 30
DEFERRED = "deferred"  # what a plan says of an order that has no place


@dataclass(frozen=True)
class Table:
    """`header` has a name for each column. `header_rows` are the rows that the names came from."""

    sheet: Sheet
    header: Row
    rows: list[Row]
    header_rows: tuple[Row, ...] = ()

    @property
    def title(self) -> list[Row]:
        top = (self.header_rows or (self.header,))[0].line
        return [row for row in self.sheet.rows[: MAX_TITLE_ROWS + 1] if row.line < top]

    @cached_property
    def columns(self) -> list[int]:
        """Those with a name or a value."""
        rows = (self.header, *self.rows)
        width = max(len(row.cells) for row in rows)
        return [column for column in range(width) if any(row.cell(column) for row in rows)]

    def name(self, column: int) -> str:
        return self.header.cell(column) or column_letters(column)

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def column(self, names: Iterable[str]) -> int | None:
        """The column with the first of these names that the header has."""
        keys = [key(cell) for cell in self.header.cells]
        for name in names:
            found = [column for column, own in enumerate(keys) if own == key(name)]
            found = [c for c in found if c not in self.sheet.hidden_columns] or found
            if len(found) > 1:
                raise self.error(f"two columns are called {quoted(name)}")
            if found:
                return found[0]
        return None

    def flagged(self, name: str) -> int | None:
        """The column that a flag names: by its header, or else by its letter."""
        column = self.column([name])
        if column is None and re.fullmatch("[A-Z]{1,2}", name):
            return column_number(name) if column_number(name) in self.columns else None
        return column

    def required(self, *names: str) -> int:
        column = self.column(names)
        if column is None and (column := self.flagged(names[0])) is None:
            hint = nearest(names[0], self.header.cells)
            raise self.error(f"there is no column {quoted(names[0])}{hint}")
        return column

    def called(self, names: Names, taken: Iterable[int | None] = ()) -> list[int]:
        """The columns with such a name, the best first; hidden ones come last."""
        taken = set(taken)
        ranked = sorted(
            (column in self.sheet.hidden_columns, rank, column)
            for column, name in enumerate(self.header.cells)
            if column not in taken and (rank := names.rank(name)) is not None
        )
        if ranked and names.is_sure(best := self.header.cell(ranked[0][-1])):
            self.column([best])  # refuses twins
        return [column for *_, column in ranked]

    def split_backlog(self, places: int | None = None) -> tuple["Table", list[Row]]:
        """A plan's line, and the rows that have no position and say that they are deferred. They
        need not say so if the others fill a line with so many `places`."""
        column = self.column(["plan position", "position"])
        is_full = places == sum(bool(row.cell(column)) for row in self.rows)

        def waits(row: Row) -> bool:
            if row.cell(column):
                return False
            return is_full or any(key(cell) in (DEFERRED, BACKLOG) for cell in row.cells)

        waiting = [] if column is None else list(filter(waits, self.rows))
        lines = {row.line for row in waiting}
        return replace(self, rows=[row for row in self.rows if row.line not in lines]), waiting

    def sorted_by(self, column: int | None) -> "Table":
        """In the order of a column of positions, if there is one. Any backlog comes last."""
        if column is None:
            return self
        by_position, (line, waiting) = dict[int, Row](), self.split_backlog()
        for row in line.rows:
            with located(self.sheet.file, row.line):
                position = whole_number(row.cell(column), "a position")
                if position in by_position:
                    raise InputError(f"position {position} is repeated")
            by_position[position] = row
        return replace(self, rows=[*map(by_position.__getitem__, sorted(by_position)), *waiting])

    def error(self, cause: str, row: Row | None = None) -> InputError:
        return InputError(cause, (row or self.header).line, self.sheet.file)

    def require_whole(self, needed: Iterable[int | None]) -> None:
        """Refuses rows that cannot be trusted in these columns."""
        columns = sorted({column for column in needed if column is not None})
        width = max(self.header.own(), default=0) + 1
        for row in self.rows:
            # A row of text that stops short may be cut off; one that runs over is out of step.
            if self.sheet.delimiter and columns and len(row.cells) <= columns[-1]:
                cause = f"this row has {len(row.cells)} of {width} cells: is the file cut off?"
                raise self.error(cause, row)
            if self.sheet.delimiter and any(row.cells[len(self.header.cells) :]):
                raise self.error(f"this row has more cells than the header's {width}", row)
        self.require_values(columns)

    def require_values(self, columns: Iterable[int | None]) -> None:
        for column in set(columns) - {None}:
            for row in self.rows:
                if column in row.unsaved or notation.is_error(row.cell(column)):
                    raise self.error(_no_value(row, column or 0), row)


def _no_value(row: Row, column: int) -> str:
    cell = f"cell {column_letters(column)}{row.line}"
    if column in row.unsaved:
        return (
            f"{cell} has the formula {quoted(row.cell(column))} and no saved value: "
            "open the file in a spreadsheet program, and save it again"
        )
    return f"{cell} holds the error {row.cell(column)}: mend its formula, or type the value"


def first_table(sheet: Sheet, is_header: Callable[[set[str]], bool]) -> Table | None:
    """What lies under the first row whose keys pass the test; rows above are a title."""
    for index, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        if is_header({key(cell) for cell in row.cells if cell}):
            return table_at(sheet, index)
    return None


def table_at(sheet: Sheet, index: int) -> Table:
    return Table(sheet, sheet.rows[index], sheet.rows[index + 1 :], (sheet.rows[index],))
