"""Proposes moves that change no arc of a line's walk on the state graph.

A line is one of very many Euler tours of its arcs, and all of them cost the same in the graph's
terms. Two moves lead from one to another: exchange two cars of one kind; or exchange two segments
that begin in the same state and end in the same state. With a letter for the state at each cut,

    A 1 B 2 C 3 A 4 D 5 C 6    becomes    A 4 D 5 C 3 A 1 B 2 C 6.

So these moves can mend what the graph leaves out, such as dates, and lose nothing of what it has.
They are scored like any other move.
"""

from itertools import product

import numpy as np

from aco.local.euler.states import SAME_KIND, SAME_STATE, Tour
from aco.local.line import Line, at
from aco.local.proposals import BATCH, FIRST_PICKS, REPLACE, Proposer, pick_first
from carseq.jit import helper, outlined
from carseq.jit.casts import unsigned
from carseq.jit.random import below

# Two cars of a kind; two segments of one length; two short ones of any lengths, of which the second
# may be empty; and two that may be long.
EXCHANGES = TWINS, EVEN, UNEVEN, LONG = range(REPLACE + 1, REPLACE + 5)
# The second segment is at the nearest of so many draws.
DRAWS = (1, 4, 16)
EULER_STRATEGIES = list(product(EXCHANGES, FIRST_PICKS, DRAWS))
LONGEST_LEAD = 8  # cars by which a segment may begin before the car that was picked
LONGEST_SEGMENT = 48  # in cars, for the exchanges that look for where two segments can end
ENDS_TRIED = 3  # of the first segment, in an uneven exchange
NO_ENDS = (0, 0)


@outlined
def list_exchanges(
    line: Line, proposer: Proposer, tour: Tour, strategy: np.ndarray, step: int, fault_count: int
) -> int:
    """Lists up to a batch of moves in the proposer, and returns how many."""
    exchange, first_pick, draws = strategy
    pick_first(line, proposer, first_pick, step, fault_count)
    count = 0
    for k in range(BATCH):
        picked = proposer.picks[0, k]
        if exchange == TWINS:
            one, other = picked, _relative(line, proposer, tour, SAME_KIND, picked, draws)
            differ = at(proposer.look, at(line.car, one)) != at(proposer.look, at(line.car, other))
            ends = (one + 1, other + 1) if differ else NO_ENDS
        else:
            lead = below(line.random, 1 + below(line.random, LONGEST_LEAD))
            one = max(line.first, picked - lead)
            other = _relative(line, proposer, tour, SAME_STATE, one, draws)
            ends = _ends(line, proposer, tour, exchange, one, other, picked + 1)
        count += _list(line, proposer.moves[unsigned(count)], (one, ends[0]), (other, ends[1]))
    return count


@helper
def _relative(
    line: Line, proposer: Proposer, tour: Tour, sort: int, position: int, draws: int
) -> int:
    """The position of another car of the same family, or its own if none is drawn."""
    family = tour.family[sort, line.car[unsigned(position)]]
    first, stop = at(tour.ends[sort], family), at(tour.ends[sort], family + 1)
    nearest, distance = position, len(line.car)
    for _ in range(draws if stop > first else 0):
        car = at(tour.members[sort], first + below(line.random, stop - first))
        other = at(proposer.position, car)
        if 0 < abs(other - position) < distance:
            nearest, distance = other, abs(other - position)
    return nearest


@helper
def _state(line: Line, tour: Tour, position: int) -> int:
    return at(tour.family[SAME_STATE], at(line.car, position))


@helper
def _ends(
    line: Line, proposer: Proposer, tour: Tour, exchange: int, one: int, other: int, least_end: int
) -> tuple[int, int]:
    """Where two segments that begin at `one` and `other` end in the same state."""
    if exchange == EVEN:
        for length in range(least_end - one, min(LONGEST_SEGMENT, line.last - max(one, other))):
            if _state(line, tour, one + length) == _state(line, tour, other + length):
                return one + length, other + length
    elif exchange == UNEVEN:
        first_end = least_end + below(line.random, 1 + below(line.random, LONGEST_LEAD))
        for end in range(first_end, min(first_end + ENDS_TRIED, line.last)):
            state = _state(line, tour, end)
            for other_end in range(other, min(other + LONGEST_SEGMENT, line.last)):
                if _state(line, tour, other_end) == state:
                    return end, other_end
    else:
        end = least_end + below(line.random, 1 + below(line.random, 1 + abs(other - one)))
        if end < line.last:
            return end, _relative(line, proposer, tour, SAME_STATE, end, 1)
    return NO_ENDS


@helper
def _list(line: Line, row: np.ndarray, one: tuple[int, int], other: tuple[int, int]) -> int:
    """Writes the exchange of two segments as a move, and returns 1 if it is a possible one. An
    empty segment is replaced by all that lies between, which comes to the same."""
    (a, b), (c, d) = (one, other) if one[0] < other[0] else (other, one)
    is_possible = a <= b <= c <= d <= line.last
    if a == b:
        b = c
    if c == d:
        c = b
    row[0], row[1], row[2], row[3], row[4], row[5] = a, b, c, d, 0, 0
    return int(is_possible and a < b and c < d)
