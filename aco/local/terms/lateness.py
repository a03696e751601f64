"""Lateness in the local search: a car costs a unit for each day by which it is late.

Of the cars that a move shifts, only those can change the cost that pass from one day into another,
so the rest are skipped. If the cars at 40 to 259 shift by one towards the end, and a day has 100
positions, then only the cars at 99 and 199 do.
"""

import numpy as np

from aco.local.line import Line, Move, at, shifted_pieces
from aco.local.terms.tables import TableBuilder, Tables, value_at
from carseq.jit import helper, outlined
from carseq.terms.lateness import Lateness

KIND = Lateness
DELTA_NANOSECONDS = 150

# The fields of a row.
DUE = 0  # the column with each car's due day
DAYS = 1  # `Tables.numbers` has the day of position p at this index plus p.
DAY_ENDS = 2  # `Tables.numbers` has the cut at which that day ends at this index plus p.


def rows(term: Lateness, builder: TableBuilder) -> list[list[int]]:
    """The term's one row."""
    day_ends = builder.first + np.searchsorted(term.days, term.days, "right")
    row = [
        builder.column(term.due),
        builder.numbers(term.days) - builder.first,
        builder.numbers(day_ends) - builder.first,
    ]
    return [row]


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    """The change in late days, which is 0 for a move within one day."""
    if _day(tables, row, line, move.a) == _day(tables, row, line, move.d - 1):
        return 0
    return _delta_across_days(tables, row, line, move)


@outlined
def _delta_across_days(tables: Tables, row: np.ndarray, line: Line, move: Move) -> int:
    change = 0
    for start, end, to, flip in shifted_pieces(move):
        position = start
        while position < end:
            target = to + (end - 1 - position if flip else position - start)
            old_day = _day(tables, row, line, position)
            new_day = _day(tables, row, line, target)
            due = value_at(tables, row[DUE], line, position)
            change += max(0, new_day - due) - max(0, old_day - due)
            if flip or old_day != new_day:
                position += 1
            else:  # Skip to the first car that passes this day's end.
                position += at(tables.numbers, row[DAY_ENDS] + position) - max(position, target)
    return change


@helper
def _day(tables: Tables, row: np.ndarray, line: Line, position: int) -> int:
    """The day on which the position is built. All of the backlog has the entry behind the line."""
    return at(tables.numbers, row[DAYS] + min(position, line.last))


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    """Lists the line's cars that are late."""
    count = 0
    for position in range(line.first, line.last):
        faults[count] = position  # The next car overwrites this, unless this one is counted.
        count += _day(tables, row, line, position) > value_at(tables, row[DUE], line, position)
    return count
