"""What a move of the search does to the number of cars that have left the old order, and to pins.

That number is not local. So the search marks each car that it has taken out. A marked car moves
again for nothing, and loses its mark if it comes to stand between the right neighbours. The marks
are never fewer than the true moves.
"""

from typing import NamedTuple

import numpy as np

from aco.local.line import Line, Move, at
from aco.local.terms.tables import source_of
from carseq.jit import helper

LONGEST_BLOCK = 4  # that is moved whole
NO_RANK, TOO_LONG = -1, 2**20
MARKS, MOST_MARKS, MOVE_WORTH, MOVE_PENALTY, PIN_WORTH, PIN_PENALTY = FIGURES = range(6)


class OldOrder(NamedTuple):
    rank: np.ndarray  # per car: its place in the old order; NO_RANK for a new car or a blank
    is_kept: np.ndarray  # per car: whether it is old and has no mark
    reach: np.ndarray  # each car's first allowed position, and one past its last; empty for any
    pins: np.ndarray  # a car, its first position, and one past its last
    figures: np.ndarray
    change: np.ndarray  # for the move at hand: each car that it takes, and whether that is kept


@helper
def target_of(move: Move, position: int) -> int:
    """Where the move brings the car that stands at the position. No move here reverses a block."""
    a, b, c, d = move.a, move.b, move.c, move.d
    if position < a or position >= d:
        return position
    if position < b:
        return position + d - b
    return position + (a + d - c - b if position < c else a - c)


@helper
def _kept_neighbour(
    old: OldOrder, line: Line, move: Move, position: int, step: int, other: int
) -> int:
    """The rank of the nearest kept car after the move, leaving out the `other`; or NO_RANK."""
    position += step
    while line.first <= position < line.last:
        car = at(line.car, source_of(move, position))
        if old.is_kept[car] and car != other:
            return at(old.rank, car)
        position += step
    return NO_RANK


@helper
def fits(old: OldOrder, line: Line, move: Move, position: int, other: int) -> bool:
    """Whether the move leaves the car at that position in its old order."""
    rank, target = at(old.rank, at(line.car, position)), target_of(move, position)
    if rank == NO_RANK or target >= line.last:
        return False
    if _kept_neighbour(old, line, move, target, -1, other) > rank:
        return False
    following = _kept_neighbour(old, line, move, target, 1, other)
    return following == NO_RANK or following > rank


@helper
def list_changes(old: OldOrder, line: Line, move: Move) -> tuple[int, int]:
    """The change in marks, and how many cars it has listed in `change`. Of two blocks that only
    pass each other, the shorter is the one that is taken."""
    a, b, c, d = move.a, move.b, move.c, move.d
    if b == c:
        takes_first = b - a < d - c or (b - a == d - c and not old.is_kept[at(line.car, a)])
        a, b, c, d = (a, b, d, d) if takes_first else (a, a, c, d)
    if max(b - a, d - c) > LONGEST_BLOCK:
        return TOO_LONG, 0
    count = marks = 0
    are_single = max(b - a, d - c) == 1
    for start, stop, other_start, other_stop in ((a, b, c, d), (c, d, a, b)):
        other = at(line.car, other_start) if other_start < other_stop else -1
        for position in range(start, stop):
            car, keeps = (
                at(line.car, position),
                are_single and fits(old, line, move, position, other),
            )
            if keeps and count and old.change[0, 1]:  # The first car now stands behind this one.
                keeps = old.rank[car] < old.rank[other]
            old.change[count, 0], old.change[count, 1] = car, keeps
            marks += at(old.is_kept, car) - int(keeps)
            count += 1
    return marks, count


@helper
def missed_pins_delta(old: OldOrder, positions: np.ndarray, move: Move) -> int:
    change = 0
    for pin in range(len(old.pins)):
        position, first, stop = at(positions, old.pins[pin, 0]), old.pins[pin, 1], old.pins[pin, 2]
        change += int(first <= position < stop) - int(first <= target_of(move, position) < stop)
    return change
