"""Neighbours in the local search: a move mostly changes only the pairs of cars at its cuts.

If A | B C | D E | F becomes A | D E | B C | F, the pairs AB, CD and EF go, and AD, EB and CF come.
The pairs inside a piece stay. They change only if the piece is reversed and the table is not
symmetric, or if they leave the term's stretch. Such a move is counted pair by pair.
"""

import numpy as np

from aco.local.line import Line, Move, at, changed_within
from aco.local.terms.tables import TableBuilder, Tables, source_of, value_at
from carseq.jit import helper, outlined
from carseq.terms.neighbours import Neighbours

KIND = Neighbours
DELTA_NANOSECONDS = 220

# The fields of a row.
VALUES = 0  # the column with each car's value
START = 1  # the first position of the term's stretch
STOP = 2  # one past its last
PREVIOUS = 3  # the value of the car before the stretch
TABLE = 4  # where the table of each pair's units begins in `Tables.numbers`
TABLE_WIDTH = 5  # It is 0 without a table. A pair then costs a unit if its values differ.
IS_SYMMETRIC = 6  # 1 if every pair costs the same both ways round

NO_CAR = -1  # A pair with this value costs nothing.


def rows(term: Neighbours, builder: TableBuilder) -> list[list[int]]:
    """One row, or none if the term's stretch is empty."""
    table = np.zeros((0, 0), np.int64) if term.table is None else term.table
    is_symmetric = (table == table.T).all()
    row = [
        builder.column(term.values),
        *builder.ends_of(term.within),
        term.previous,
        builder.numbers(table),
        len(table),
        int(is_symmetric),
    ]
    return [row] if term.within else []


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    """Lays the pieces down in turn. Each loses the pair at its old start, and gains a new one."""
    a, b, c, d, flip_first, flip_second = move
    low, high = changed_within(move, row[START], row[STOP])
    if low >= high:
        return 0
    turns_pairs = (flip_first and b - a > 1) or (flip_second and d - c > 1)
    if a < row[START] or d > row[STOP] or (turns_pairs and not row[IS_SYMMETRIC]):
        return _delta_pair_by_pair(tables, row, line, move, low, high)
    before = _value(tables, row, line, a - 1)
    after = _value(tables, row, line, d)
    change = 0
    last_laid = before
    for start, stop, flip in ((c, d, flip_second), (b, c, False), (a, b, flip_first)):
        if start < stop:
            head = _value(tables, row, line, start)
            tail = _value(tables, row, line, stop - 1)
            change -= _units(tables, row, _value(tables, row, line, start - 1), head)
            change += _units(tables, row, last_laid, tail if flip else head)
            last_laid = head if flip else tail
    change -= _units(tables, row, _value(tables, row, line, d - 1), after)
    return change + _units(tables, row, last_laid, after)


@outlined
def _delta_pair_by_pair(
    tables: Tables, row: np.ndarray, line: Line, move: Move, start: int, stop: int
) -> int:
    """Compares the old and the new pairs of all cars from `start` up to `stop`."""
    change = 0
    old_previous = new_previous = _value(tables, row, line, start - 1)
    for position in range(start, min(stop + 1, row[STOP])):
        old = value_at(tables, row[VALUES], line, position)
        new = value_at(tables, row[VALUES], line, source_of(move, position))
        change += _units(tables, row, new_previous, new) - _units(tables, row, old_previous, old)
        old_previous = old
        new_previous = new
    return change


@helper
def _value(tables: Tables, row: np.ndarray, line: Line, position: int) -> int:
    """The value that the term sees at a position, which may lie just outside its stretch."""
    if position < row[START]:
        return row[PREVIOUS]
    return value_at(tables, row[VALUES], line, position) if position < row[STOP] else NO_CAR


@helper
def _units(tables: Tables, row: np.ndarray, earlier: int, later: int) -> int:
    """The units of two neighbours with these values."""
    if earlier < 0 or later < 0:
        return 0
    if row[TABLE_WIDTH]:
        return at(tables.numbers, row[TABLE] + earlier * row[TABLE_WIDTH] + later)
    return int(earlier != later)


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    """Lists both cars of each pair that costs something."""
    count = 0
    for position in range(row[START], row[STOP]):
        value = _value(tables, row, line, position)
        with_previous = _units(tables, row, _value(tables, row, line, position - 1), value)
        faults[count] = position  # The next car overwrites this, unless this one is counted.
        with_next = _units(tables, row, value, _value(tables, row, line, position + 1))
        count += with_previous + with_next > 0
    return count
