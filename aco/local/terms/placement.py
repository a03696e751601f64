"""Placement in the local search.

A *border* is a cut at which some class's positions begin or end, such as the start of a day. Of the
cars that a move shifts, only those count that pass a border, so the others are skipped.
"""

import numpy as np

from aco.local.line import Line, Move, at, shifted_pieces
from aco.local.terms.tables import TableBuilder, Tables, value_at
from carseq.jit import helper
from carseq.jit.casts import unsigned
from carseq.terms.placement import Placement

KIND = Placement
DELTA_NANOSECONDS = 150
# NEXT_BORDER has, for each position, the first border behind it.
FIRST, STOP, IN_BACKLOG, NEXT_BORDER = range(4)


def rows(term: Placement, builder: TableBuilder) -> list[list[int]]:
    columns = builder.first + term.first, builder.first + term.stop, term.backlog_units
    borders = np.union1d(np.append(term.first, term.stop), [term.cars, 2 * term.cars + 1])
    behind = borders[np.searchsorted(borders, np.arange(term.cars + 1), "right")]
    return [
        [*map(builder.column, columns), builder.numbers(builder.first + behind) - builder.first]
    ]


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    first, stop = tables.per_car[unsigned(row[FIRST])], tables.per_car[unsigned(row[STOP])]
    if move.d > line.last:  # The dock is outside every car's positions, which cancels out.
        change = value_at(tables, row[IN_BACKLOG], line, move.a)
        change -= value_at(tables, row[IN_BACKLOG], line, move.c)
        return change + misplaced_delta(first, stop, line, move, enough - change + 1)
    if at(tables.numbers, row[NEXT_BORDER] + move.a) >= move.d:
        return 0
    change = 0
    for start, end, to, flip in shifted_pieces(move):
        position = start
        while position < end and change <= enough:
            target = to + (end - 1 - position if flip else position - start)
            border = at(tables.numbers, row[NEXT_BORDER] + min(position, target))
            if not flip and border > max(position, target):
                position += border - max(position, target)
                continue
            car = at(line.car, position)
            low, high = at(first, car), at(stop, car)
            change += _is_outside(low, high, target) - _is_outside(low, high, position)
            position += 1
    return change


@helper
def misplaced_delta(
    first: np.ndarray, stop: np.ndarray, line: Line, move: Move, enough: int
) -> int:
    """For each car's first position, and one past its last."""
    change = 0
    for start, end, to, flip in shifted_pieces(move):
        for position in range(start, end):
            car = at(line.car, position)
            target = to + (end - 1 - position if flip else position - start)
            low, high = at(first, car), at(stop, car)
            change += _is_outside(low, high, target) - _is_outside(low, high, position)
            if change > enough:
                return change
    return change


@helper
def strays(reach: np.ndarray, line: Line, move: Move) -> bool:
    """Whether the move takes a car out of its reach, which has a row of firsts and one of stops.
    The line's `may_wait` says whether a car may leave for the backlog."""
    if not reach.shape[1]:
        return False
    if move.d > line.last:
        entering = at(line.car, move.c)
        return _is_outside(at(reach[0], entering), at(reach[1], entering), move.a) > 0
    return misplaced_delta(reach[0], reach[1], line, move, 0) > 0


@helper
def _is_outside(first: int, stop: int, position: int) -> int:
    return int((position < first) | (position >= stop))


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    count = 0
    for position in range(line.first, line.last):
        first = value_at(tables, row[FIRST], line, position)
        faults[count] = position
        count += _is_outside(first, value_at(tables, row[STOP], line, position), position)
    return count
