"""Neighbours in the local search: a move mostly changes only the pairs at its cuts."""

import numpy as np

from aco.local.line import Line, Move, at, cut_to
from aco.local.terms.tables import TableBuilder, Tables, source_of, value_at
from carseq.jit import helper, outlined
from carseq.terms.neighbours import Neighbours

KIND = Neighbours
DELTA_NANOSECONDS = 220
VALUES, START, STOP, PREVIOUS, TABLE, TABLE_WIDTH, IS_SYMMETRIC = range(7)
NO_CAR = -1


def rows(term: Neighbours, builder: TableBuilder) -> list[list[int]]:
    """A term without a table has the width 0."""
    table = np.zeros((0, 0), np.int64) if term.table is None else term.table
    ends = builder.first + term.within.start, builder.first + term.within.stop
    shape = builder.numbers(table), len(table), int((table == table.T).all())
    return [[builder.column(term.values), *ends, term.previous, *shape]] * bool(term.within)


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    a, b, c, d, flip_first, flip_second = move
    first, last = cut_to(move, row[START], row[STOP])
    if first >= last:
        return 0
    is_turned = (flip_first and b - a > 1) or (flip_second and d - c > 1)
    if a < row[START] or d > row[STOP] or (is_turned and not row[IS_SYMMETRIC]):
        return _recounted(tables, row, line, move, first, last)
    outside, after = _value(tables, row, line, a - 1), _value(tables, row, line, d)
    change, last = 0, outside
    for start, stop, flip in ((c, d, flip_second), (b, c, False), (a, b, flip_first)):
        if start < stop:
            head, tail = (_value(tables, row, line, start), _value(tables, row, line, stop - 1))
            change -= _units(tables, row, _value(tables, row, line, start - 1), head)
            change += _units(tables, row, last, tail if flip else head)
            last = head if flip else tail
    change -= _units(tables, row, _value(tables, row, line, d - 1), after)
    return change + _units(tables, row, last, after)


@outlined
def _recounted(
    tables: Tables, row: np.ndarray, line: Line, move: Move, start: int, stop: int
) -> int:
    """Pair by pair, for a move that turns pairs round or takes them out of the stretch."""
    change = 0
    old = new = _value(tables, row, line, start - 1)
    for position in range(start, min(stop + 1, row[STOP])):
        value = value_at(tables, row[VALUES], line, position)
        moved = value_at(tables, row[VALUES], line, source_of(move, position))
        change += _units(tables, row, new, moved) - _units(tables, row, old, value)
        old, new = value, moved
    return change


@helper
def _value(tables: Tables, row: np.ndarray, line: Line, position: int) -> int:
    if position < row[START]:
        return row[PREVIOUS]
    return value_at(tables, row[VALUES], line, position) if position < row[STOP] else NO_CAR


@helper
def _units(tables: Tables, row: np.ndarray, earlier: int, later: int) -> int:
    if earlier < 0 or later < 0:
        return 0
    if row[TABLE_WIDTH]:
        return at(tables.numbers, row[TABLE] + earlier * row[TABLE_WIDTH] + later)
    return int(earlier != later)


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    count = 0
    for position in range(row[START], row[STOP]):
        value = _value(tables, row, line, position)
        units = _units(tables, row, _value(tables, row, line, position - 1), value)
        faults[count] = position
        count += units + _units(tables, row, value, _value(tables, row, line, position + 1)) > 0
    return count
