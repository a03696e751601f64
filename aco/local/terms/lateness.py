"""Lateness in the local search: of the cars that a move shifts, only those count that pass from one
day into another."""

import numpy as np

from aco.local.line import Line, Move, at, shifted_pieces
from aco.local.terms.tables import TableBuilder, Tables, value_at
from carseq.jit import helper, outlined
from carseq.terms.lateness import Lateness

KIND = Lateness
DELTA_NANOSECONDS = 150
# DAYS has the day of each position, and of the backlog; DAY_ENDS has where that day ends.
DUE, DAYS, DAY_ENDS = range(3)


def rows(term: Lateness, builder: TableBuilder) -> list[list[int]]:
    ends = builder.first + np.searchsorted(term.days, term.days, "right")
    tables = (builder.numbers(table) - builder.first for table in (term.days, ends))
    return [[builder.column(term.due), *tables]]


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    if _day(tables, row, line, move.a) == _day(tables, row, line, move.d - 1):
        return 0
    return _across_days(tables, row, line, move)


@outlined
def _across_days(tables: Tables, row: np.ndarray, line: Line, move: Move) -> int:
    change = 0
    for start, end, to, flip in shifted_pieces(move):
        position = start
        while position < end:
            target = to + (end - 1 - position if flip else position - start)
            old, new = _day(tables, row, line, position), _day(tables, row, line, target)
            due = value_at(tables, row[DUE], line, position)
            change += max(0, new - due) - max(0, old - due)
            if flip or old != new:
                position += 1
            else:
                position += at(tables.numbers, row[DAY_ENDS] + position) - max(position, target)
    return change


@helper
def _day(tables: Tables, row: np.ndarray, line: Line, position: int) -> int:
    return at(tables.numbers, row[DAYS] + min(position, line.last))


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    count = 0
    for position in range(line.first, line.last):
        faults[count] = position
        count += _day(tables, row, line, position) > value_at(tables, row[DUE], line, position)
    return count
