"""The column `state` of a plan: which rows are built, empty, or still to come."""

from dataclasses import replace

from carseq.errors import InputError, located
from carseq.formats.sheets.grid import Row
from carseq.formats.tables.table import Table
from carseq.names import key
from carseq.rules.shifts import BACKLOG
from carseq.values.numbers import whole_number

STATE = "state"
BUILT = "built"
FROZEN = "frozen"
PLANNED = "planned"
EMPTY = "empty"
STATES = (BUILT, FROZEN, PLANNED, EMPTY, BACKLOG)


def our_column(table: Table, name: str) -> int | None:
    """A plan's own column. Its name begins with "plan" where the book has such a column itself."""
    return table.column([f"plan {name}", name])


def columns_read(plan: Table) -> dict[int, str]:
    """The columns that say of a plan's cars when they are built, each with its role."""
    found = {STATE: state_column(plan)}
    if our_column(plan, "day") is not None and our_column(plan, "shift") is not None:
        found |= {name: our_column(plan, name) for name in ("day", "shift", "time")}
    return {column: name for name, column in found.items() if column is not None}


def state_column(table: Table) -> int | None:
    """None if the table has none, or only a planner's own column of that name."""
    column = our_column(table, STATE)
    if column is None or our_column(table, "position") is None:
        return None
    words = {key(cell) for cell in table.cells(column)} - {""}
    if key(table.name(column)) == STATE and 2 * len(words - set(STATES)) >= len(words):
        return None
    for row in table.rows:
        is_a_car = len(row.own()) > 2
        if is_a_car and key(row.cell(column)) not in (*STATES, "", key(table.name(column))):
            raise table.error(
                f"a plan's state is {', '.join(STATES)}, not {row.cell(column)!r}", row
            )
    return column


def is_in_state(row: Row, column: int | None, state: str) -> bool:
    """False for a table without the column."""
    return column is not None and key(row.cell(column)) == state


def split_past(table: Table) -> tuple[list[Row], Table]:
    """The rows of the built cars and of the empty places among them, oldest first; and the others.

    A plan numbers its past up to 0, so that the first open place is 1.
    """
    state, position = state_column(table), our_column(table, "position")
    past: dict[int, Row] = {}
    others = []
    for row in table.rows:
        is_built = is_in_state(row, state, BUILT)
        if not (is_built or is_in_state(row, state, EMPTY)):
            others.append(row)
            continue
        with located(table.sheet.file, row.line):
            number = _signed(row.cell(position))
            if number in past:
                raise InputError(f"position {number} is repeated")
        if is_built or number <= 0:
            past[number] = row
        else:
            others.append(row)
    return [past[number] for number in sorted(past)], replace(table, rows=others)


def without_empty_places(table: Table) -> Table:
    """Only the rows that are cars."""
    state = state_column(table)
    return replace(table, rows=[row for row in table.rows if not is_in_state(row, state, EMPTY)])


def _signed(cell: str) -> int:
    digits = cell.lstrip("'-\u2212")
    number = whole_number(digits, "a position")
    return number if digits == cell.lstrip("'") else -number
