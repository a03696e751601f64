"""Proposes moves that change no arc of a line's walk on the state graph.

A line is one of very many Euler tours of its arcs, and all of them cost the same in the graph's
terms. Two moves lead from one tour to another: exchange two cars that the graph cannot tell apart,
or exchange two segments that begin in the same state and end in the same state. With a letter for
the state at each cut, and a digit for each car,

    A 1 B 2 C 3 A 4 D 5 C 6    becomes    A 4 D 5 C 3 A 1 B 2 C 6.

Each car is still reached in the same state, so it costs the same. So these moves can mend what the
graph leaves out, such as dates, and lose nothing of what it has. They are scored like any other.
"""

from itertools import product

import numpy as np

from aco.local.euler.states import SAME_KIND, SAME_STATE, EulerTour
from aco.local.line import Line, at
from aco.local.proposals import BATCH, FIRST_CAR, FIRST_PICKS, REPLACE, Proposer, pick_first
from carseq.jit import helper, outlined
from carseq.jit.casts import unsigned
from carseq.jit.random import below

# These kinds of move are numbered on from those of `proposals.py`. They exchange:
TWINS = REPLACE + 1  # two cars that the graph cannot tell apart
EVEN = REPLACE + 2  # two short segments of one length
UNEVEN = REPLACE + 3  # two short segments of any lengths, of which the second may be empty
LONG = REPLACE + 4  # two segments that may be long
EXCHANGES = (TWINS, EVEN, UNEVEN, LONG)

# The second segment is at the nearest of so many random places. More draws make shorter moves.
DRAWS = (1, 4, 16)
# A strategy here is a kind of move, a way to pick the first car, and a number of draws.
EULER_STRATEGIES = list(product(EXCHANGES, FIRST_PICKS, DRAWS))

# A segment begins fewer than so many cars before the picked car. If it is raised, segments grow.
LONGEST_LEAD = 8
# In cars: how far EVEN and UNEVEN look for a segment's end. If it is raised, they find more ends,
# and take longer to fail.
LONGEST_SEGMENT = 48
# How many ends UNEVEN tries for its first segment. More find more moves, and take longer to fail.
ENDS_TRIED = 3
NO_ENDS = (0, 0)  # Segments with these ends make no possible move.


@outlined
def list_exchanges(
    line: Line,
    proposer: Proposer,
    tour: EulerTour,
    strategy: np.ndarray,
    step: int,
    fault_count: int,
) -> int:
    """Lists up to a batch of moves in `proposer.moves`, and returns how many.

    The first segment holds the picked car, and starts at `one`. The second starts at `other`.
    """
    exchange, first_pick, draws = strategy
    pick_first(line, proposer, first_pick, step, fault_count)
    count = 0
    for k in range(BATCH):
        picked = proposer.picks[FIRST_CAR, k]
        if exchange == TWINS:
            one = picked
            other = _draw_peer(line, proposer, tour, SAME_KIND, picked, draws)
            # The swap is of use only if some other term tells the two apart.
            differ = at(proposer.look, at(line.car, one)) != at(proposer.look, at(line.car, other))
            ends = (one + 1, other + 1) if differ else NO_ENDS
        else:
            lead = below(line.random, 1 + below(line.random, LONGEST_LEAD))  # mostly small
            one = max(line.first, picked - lead)
            other = _draw_peer(line, proposer, tour, SAME_STATE, one, draws)
            ends = _find_ends(line, proposer, tour, exchange, one, other, picked + 1)
        row = proposer.moves[unsigned(count)]
        count += _write_move(line, row, (one, ends[0]), (other, ends[1]))
    return count


@helper
def _draw_peer(
    line: Line, proposer: Proposer, tour: EulerTour, grouping: int, position: int, draws: int
) -> int:
    """Draws some cars of the same family as the car at `position`, and says where the nearest is.

    If no other car is drawn, it returns `position` itself.
    """
    family = tour.family[grouping, line.car[unsigned(position)]]
    first = at(tour.starts[grouping], family)
    stop = at(tour.starts[grouping], family + 1)
    nearest = position
    distance = len(line.car)
    for _ in range(draws if stop > first else 0):
        car = at(tour.members[grouping], first + below(line.random, stop - first))
        other = at(proposer.position, car)
        if 0 < abs(other - position) < distance:
            nearest = other
            distance = abs(other - position)
    return nearest


@helper
def _state(line: Line, tour: EulerTour, position: int) -> int:
    """The number of the state in which the car at that position is reached."""
    return at(tour.family[SAME_STATE], at(line.car, position))


@helper
def _find_ends(
    line: Line,
    proposer: Proposer,
    tour: EulerTour,
    exchange: int,
    one: int,
    other: int,
    least_end: int,
) -> tuple[int, int]:
    """Two cuts with the same state, at which the segments from `one` and `other` can end.

    The first segment ends at `least_end` or later. If no such cuts are found, it returns NO_ENDS.
    """
    if exchange == EVEN:  # Both segments grow in step until their states agree.
        for length in range(least_end - one, min(LONGEST_SEGMENT, line.last - max(one, other))):
            if _state(line, tour, one + length) == _state(line, tour, other + length):
                return one + length, other + length
    elif exchange == UNEVEN:  # The first segment's end is drawn, and the second grows to match.
        first_end = least_end + below(line.random, 1 + below(line.random, LONGEST_LEAD))
        for end in range(first_end, min(first_end + ENDS_TRIED, line.last)):
            state = _state(line, tour, end)
            for other_end in range(other, min(other + LONGEST_SEGMENT, line.last)):
                if _state(line, tour, other_end) == state:
                    return end, other_end
    else:  # The first segment's end is drawn, and the second's is any cut with that state.
        end = least_end + below(line.random, 1 + below(line.random, 1 + abs(other - one)))
        if end < line.last:
            return end, _draw_peer(line, proposer, tour, SAME_STATE, end, 1)
    return NO_ENDS


@helper
def _write_move(line: Line, row: np.ndarray, one: tuple[int, int], other: tuple[int, int]) -> int:
    """Writes the exchange of two segments as a move. Returns 1 if it is possible, and else 0.

    An empty segment is replaced by all that lies between the two, which comes to the same: the
    exchange of [3, 5) and [9, 9) is that of [3, 5) and [5, 9).
    """
    (a, b), (c, d) = (one, other) if one[0] < other[0] else (other, one)
    is_possible = a <= b <= c <= d <= line.last
    if a == b:
        b = c
    if c == d:
        c = b
    row[0], row[1], row[2], row[3] = a, b, c, d
    row[4], row[5] = 0, 0  # Neither segment is reversed.
    return int(is_possible and a < b and c < d)
