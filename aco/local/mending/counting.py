"""What a move does to the number of cars that have left the old sequence, and to the pins.

The true number is that of the cars outside a longest common subsequence, which no quick delta can
tell. So the search *marks* each old car that it takes out, and pays for the marks. The other old
cars are *kept*, and always stand in their old sequence. A marked car moves again for nothing, and
loses its mark if it comes to stand between the right neighbours. With a star for a mark:

    A B C D  ->  A C D B*  ->  A C B* D  ->  A B C D

There are never fewer marks than cars that have truly moved.
"""

from typing import NamedTuple

import numpy as np

from aco.local.line import Line, Move, at
from aco.local.terms.tables import source_of
from carseq.jit import helper

# In cars: the longest block that is moved whole. If it is raised, more moves are worked out which
# cost too many marks to be accepted.
LONGEST_BLOCK = 4
TOO_LONG = 2**20  # stands for the marks of a move with a longer block
NO_RANK = -1
NO_CAR = -1

# The entries of `OldSequence.figures`. A worth is what something adds to the line's cost, and a
# penalty is what it adds to the delta by which a move is accepted.
MARKED = 0  # the cars that are marked now
MOST_MARKED = 1  # the most that may be
MARK_WORTH = 2
MARK_PENALTY = 3
PIN_WORTH = 4  # for a pin that is missed
PIN_PENALTY = 5
FIGURES = (MARKED, MOST_MARKED, MARK_WORTH, MARK_PENALTY, PIN_WORTH, PIN_PENALTY)


class OldSequence(NamedTuple):
    """The plan that is being mended, and how far the line at hand has left it.

    Attributes:
        rank: By car: its place in the old sequence, or NO_RANK for a new car or a blank.
        is_kept: By car: whether it is old and has no mark.
        reach: Two rows by car: its first allowed position, and one past its last. The rows are
            empty if any car may stand anywhere.
        pins: A row for each pin: its car, its first position, and one past its last.
        figures: The count of the marks, its limit, and the prices.
        taken: A row for each car that the move at hand takes: the car, and whether it is then kept.
    """

    rank: np.ndarray
    is_kept: np.ndarray
    reach: np.ndarray
    pins: np.ndarray
    figures: np.ndarray
    taken: np.ndarray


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
    old: OldSequence, line: Line, move: Move, position: int, step: int, ignored: int
) -> int:
    """The rank of the kept car that is nearest to the position after the move, or NO_RANK.

    It looks in the direction of `step`, and passes over the car `ignored`.
    """
    position += step
    while line.first <= position < line.last:
        car = at(line.car, source_of(move, position))
        if old.is_kept[car] and car != ignored:
            return at(old.rank, car)
        position += step
    return NO_RANK


@helper
def fits(old: OldSequence, line: Line, move: Move, position: int, ignored: int) -> bool:
    """Whether the car at that position needs no mark after the move.

    That is so if its rank lies between those of its kept neighbours, leaving out the car `ignored`.
    """
    rank = at(old.rank, at(line.car, position))
    target = target_of(move, position)
    if rank == NO_RANK or target >= line.last:
        return False
    if _kept_neighbour(old, line, move, target, -1, ignored) > rank:
        return False
    following = _kept_neighbour(old, line, move, target, 1, ignored)
    return following == NO_RANK or following > rank


@helper
def list_taken(old: OldSequence, line: Line, move: Move) -> tuple[int, int]:
    """Lists the cars that the move takes in `old.taken`. Returns the marks it adds, and the count.

    A move takes both its blocks. But of two blocks that only pass each other, it takes just the
    shorter: from A B C D to A C D B, it takes B. Only a car that moves alone can end up kept.
    """
    a, b, c, d = move.a, move.b, move.c, move.d
    if b == c:
        takes_first = b - a < d - c or (b - a == d - c and not old.is_kept[at(line.car, a)])
        a, b, c, d = (a, b, d, d) if takes_first else (a, a, c, d)  # The other is made empty.
    if max(b - a, d - c) > LONGEST_BLOCK:
        return TOO_LONG, 0
    count = marks = 0
    are_single = max(b - a, d - c) == 1
    for start, stop, other_start, other_stop in ((a, b, c, d), (c, d, a, b)):
        other = at(line.car, other_start) if other_start < other_stop else NO_CAR
        for position in range(start, stop):
            car = at(line.car, position)
            will_be_kept = are_single and fits(old, line, move, position, other)
            if will_be_kept and count and old.taken[0, 1]:
                # The swap's other car is kept too, and will stand behind this one.
                will_be_kept = old.rank[car] < old.rank[other]
            old.taken[count, 0] = car
            old.taken[count, 1] = will_be_kept
            marks += at(old.is_kept, car) - int(will_be_kept)
            count += 1
    return marks, count


@helper
def missed_pins_delta(old: OldSequence, positions: np.ndarray, move: Move) -> int:
    """How many more pins are missed after the move. `positions` says where each car stands now."""
    change = 0
    for pin in range(len(old.pins)):
        position = at(positions, old.pins[pin, 0])
        first = old.pins[pin, 1]
        stop = old.pins[pin, 2]
        change += int(first <= position < stop) - int(first <= target_of(move, position) < stop)
    return change
