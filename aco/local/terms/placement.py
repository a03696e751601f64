"""Placement in the local search: a car costs a unit if it stands outside its allowed positions.

A *border* is a cut at which some class's positions begin or end, such as the start of a day. Of the
cars that a move shifts, only those can change the cost that pass a border, so the rest are skipped.
If the cars at 40 to 159 shift by one towards the end, and the only border is at 100, then just the
car at 99 is looked at.
"""

import numpy as np

from aco.local.line import Line, Move, at, shifted_pieces
from aco.local.terms.tables import TableBuilder, Tables, value_at
from carseq.jit import helper
from carseq.jit.casts import unsigned
from carseq.terms.placement import Placement

KIND = Placement
DELTA_NANOSECONDS = 150

# The fields of a row.
FIRST = 0  # the column with each car's first allowed position
STOP = 1  # the column with one past its last
IN_BACKLOG = 2  # the column with its units in the backlog
NEXT_BORDER = 3  # `Tables.numbers` has the first border behind position p at this index plus p.


def rows(term: Placement, builder: TableBuilder) -> list[list[int]]:
    """The term's one row."""
    past_the_end = 2 * term.cars + 1  # a last border, so that every position has one behind it
    borders = np.union1d(np.append(term.first, term.stop), [term.cars, past_the_end])
    next_border = borders[np.searchsorted(borders, np.arange(term.cars + 1), "right")]
    row = [
        builder.column(builder.first + term.first),
        builder.column(builder.first + term.stop),
        builder.column(term.backlog_units),
        builder.numbers(builder.first + next_border) - builder.first,
    ]
    return [row]


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    """Adds up the change for each car that the move takes past a border."""
    firsts = tables.per_car[unsigned(row[FIRST])]
    stops = tables.per_car[unsigned(row[STOP])]
    if move.d > line.last:
        # This is a swap with the backlog's dock. The dock is outside every car's positions, so
        # `_misplaced_delta` counts a unit there before the move and after it, which cancel out.
        change = value_at(tables, row[IN_BACKLOG], line, move.a)
        change -= value_at(tables, row[IN_BACKLOG], line, move.c)
        return change + _misplaced_delta(firsts, stops, line, move, enough - change + 1)
    if at(tables.numbers, row[NEXT_BORDER] + move.a) >= move.d:
        return 0
    change = 0
    for start, end, to, flip in shifted_pieces(move):
        position = start
        while position < end and change <= enough:
            target = to + (end - 1 - position if flip else position - start)
            border = at(tables.numbers, row[NEXT_BORDER] + min(position, target))
            if not flip and border > max(position, target):
                position += border - max(position, target)  # on to the first car that passes it
                continue
            car = at(line.car, position)
            first = at(firsts, car)
            stop = at(stops, car)
            change += _is_outside(first, stop, target) - _is_outside(first, stop, position)
            position += 1
    return change


@helper
def _misplaced_delta(
    firsts: np.ndarray, stops: np.ndarray, line: Line, move: Move, enough: int
) -> int:
    """How many more cars stand outside their positions after the move, counted car by car.

    A car's positions are from its entry in `firsts` up to that in `stops`. The count ends early
    once it is above `enough`.
    """
    change = 0
    for start, end, to, flip in shifted_pieces(move):
        for position in range(start, end):
            car = at(line.car, position)
            target = to + (end - 1 - position if flip else position - start)
            first = at(firsts, car)
            stop = at(stops, car)
            change += _is_outside(first, stop, target) - _is_outside(first, stop, position)
            if change > enough:
                return change
    return change


@helper
def strays(reach: np.ndarray, line: Line, move: Move) -> bool:
    """Whether the move takes a car out of its reach, which is a hard limit and no term.

    `reach` has two rows by car: its first allowed position, and one past its last. They are empty
    if any car may stand anywhere.
    """
    if not reach.shape[1]:
        return False
    if move.d > line.last:  # In a swap with the dock, `line.may_wait` speaks for the other car.
        entering = at(line.car, move.c)
        return _is_outside(at(reach[0], entering), at(reach[1], entering), move.a) > 0
    return _misplaced_delta(reach[0], reach[1], line, move, 0) > 0


@helper
def _is_outside(first: int, stop: int, position: int) -> int:
    return int((position < first) | (position >= stop))


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    """Lists the line's cars that stand outside their positions."""
    count = 0
    for position in range(line.first, line.last):
        first = value_at(tables, row[FIRST], line, position)
        faults[count] = position  # The next car overwrites this, unless this one is counted.
        count += _is_outside(first, value_at(tables, row[STOP], line, position), position)
    return count
