"""Finds a move's delta from the gaps at its cuts, however long the windows.

A ratio N/P costs the sum, over the cars with the option, of max(0, P - the distance to the Nth such
car before). It differs by a constant from (P - N)/P on the cars without the option, so we *mark*
whichever cars give the smaller N. Only distances that span a cut change.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aco.local.line import Line, Move, at, middle_stays
from carseq.jit import helper
from carseq.jit.casts import unsigned
from carseq.jit.lanes import (
    WIDTH,
    Lanes,
    greater,
    lane_table,
    lesser,
    load,
    matches_at_start,
    store,
    total,
    where_less,
)

FAR = 2**24
LONGER_THAN_ANY_WINDOW = 4000
BEHIND, AHEAD = 0, 1


class Gaps(NamedTuple):
    """Ratios with N = 1, in blocks of 16 of one account. A gap is capped at its `reach`, P - 1."""

    unmarked: np.ndarray  # block, car: all bits set
    gap: np.ndarray  # block, cut, side: the unmarked cars next to the cut
    reach: np.ndarray  # block
    account: np.ndarray  # block: whose cost its ratios add to


class Marks(NamedTuple):
    """The other ratios. N marks far beyond each end spare every look-up a test."""

    marked: np.ndarray  # ratio, car
    position: np.ndarray  # ratio, mark
    rank: np.ndarray  # ratio, cut: the marks before it
    capacity: np.ndarray
    window: np.ndarray
    account: np.ndarray
    recent: np.ndarray  # scratch: the marks that a move has laid down


Ratio = tuple[int, int, np.ndarray]  # N, P, and whether each car needs the option


def gaps_for(groups: Sequence[tuple[int, Sequence[Ratio]]], size: int) -> tuple[Gaps, Marks]:
    """For groups of ratios, each with the number of its account, on a line of that size."""
    blocks, others = [], []
    for account, ratios in groups:
        singles = []
        for most, window, needs in ratios:
            capacity = min(most, window - most)
            marked = needs == (capacity == most)
            if capacity == 1:
                singles.append((window, marked))
            elif capacity > 1:  # with 0, every order costs the same
                others.append((capacity, window, account, marked))
        blocks += [(account, singles[k : k + WIDTH]) for k in range(0, len(singles), WIDTH)]
    gaps = Gaps(
        unmarked=lane_table((len(blocks), size), np.int16),
        gap=lane_table((len(blocks), size + 1, 2), np.int16),
        reach=lane_table((len(blocks),), np.int16),
        account=np.array([account for account, _ in blocks], np.int64),
    )
    for block, (_, singles) in enumerate(blocks):
        for lane, (window, marked) in enumerate(singles):
            gaps.unmarked[block, :, lane], gaps.reach[block, lane] = marked - 1, window - 1
    capacities, windows, accounts = (
        np.array([row[k] for row in others], np.int64) for k in range(3)
    )
    most = int(capacities.max(initial=0))
    marks = Marks(
        marked=np.array([row[3] for row in others], np.uint8).reshape(len(others), size),
        position=np.full((len(others), size + 2 * most), FAR, np.int32),
        rank=np.full((len(others), size + 1), most, np.int32),
        capacity=capacities,
        window=windows,
        account=accounts,
        recent=np.zeros(4 * most + 16, np.int64),
    )
    marks.position[:, :most] = -FAR
    marks.rank[:, -1] += marks.marked.sum(axis=1, dtype=np.int32)
    return gaps, marks


@helper
def remeasure(gaps: Gaps, line: Line, start: int, stop: int) -> None:
    """Brings the gaps up to date after the cars from `start` up to `stop` have changed."""
    for block in range(len(gaps.account)):
        reach = load(gaps.reach, block)
        behind, ahead = load(gaps.gap, (block, start, BEHIND)), load(gaps.gap, (block, stop, AHEAD))
        cars, unmarked, gap = line.car[start:stop], gaps.unmarked[block], gaps.gap[block, start:]
        for k in range(len(cars)):
            back = unsigned(len(cars) - 1 - k)
            behind = lesser(behind + 1, reach) & load(unmarked, cars[k])
            ahead = lesser(ahead + 1, reach) & load(unmarked, cars[back])
            store(gap, (k + 1, BEHIND), behind)
            store(gap, (back, AHEAD), ahead)
        _ripple(gaps, line, block, BEHIND, stop)
        _ripple(gaps, line, block, AHEAD, start)


@helper
def _past(gaps: Gaps, block: int, reach: Lanes, gap: Lanes, car: int) -> Lanes:
    return lesser(gap + 1, reach) & load(gaps.unmarked, (block, car))


@helper
def _ripple(gaps: Gaps, line: Line, block: int, side: int, cut: int) -> None:
    """Carries a changed gap outwards until it agrees with the one that is stored."""
    reach, gap = load(gaps.reach, block), load(gaps.gap, (block, cut, side))
    while 0 <= cut - side < len(line.car):
        gap = _past(gaps, block, reach, gap, at(line.car, cut - side))
        cut += 1 - 2 * side
        stored = load(gaps.gap, (block, cut, side))
        if matches_at_start(gap, stored) == WIDTH:
            break
        store(gaps.gap, (block, cut, side), gap)


@helper
def relist(marks: Marks, line: Line, start: int, stop: int) -> None:
    for ratio in range(len(marks.account)):
        _relist(marks, ratio, line, start, stop)


@helper
def _relist(marks: Marks, ratio: int, line: Line, start: int, stop: int) -> None:
    """The ranks at both ends must be right."""
    marked, position, ranks = marks.marked[ratio], marks.position[ratio], marks.rank[ratio]
    rank, end = at(ranks, start), at(ranks, stop)
    next_mark = position[end]
    for cut in range(unsigned(start), unsigned(stop)):
        position[unsigned(rank)] = cut  # kept only if the car is marked
        rank += at(marked, line.car[cut])
        ranks[cut + unsigned(1)] = rank
    position[end] = next_mark


@helper
def relist_ends(marks: Marks, line: Line, move: Move) -> None:
    """After an exchange of equal blocks. The marks between stay, though their ranks may change."""
    for ratio in range(len(marks.account)):
        position, ranks = marks.position[ratio], marks.rank[ratio]
        low, high = at(ranks, move.b), at(ranks, move.c)
        gain = at(ranks, move.d) - high - low + at(ranks, move.a)
        if gain:
            between, spare = position[low:high], line.scratch[: high - low]
            for k in range(len(between)):
                spare[k] = between[k]
            moved, shifted = position[low + gain : high + gain], ranks[move.b : move.c + 1]
            for k in range(len(moved)):
                moved[k] = spare[k]
            for k in range(len(shifted)):
                shifted[k] += np.int32(gain)
        _relist(marks, ratio, line, move.a, move.b)
        _relist(marks, ratio, line, move.c, move.d)


@helper
def _join(reach: Lanes, gap: Lanes, head: Lanes, tail: Lanes, size: int) -> tuple[Lanes, Lanes]:
    """The cost of laying a piece of the line after a gap, and the gap that then follows the
    piece."""
    size = min(size, LONGER_THAN_ANY_WINDOW)
    cost = where_less(head, size, greater(reach - gap - head, 0), 0)
    return cost, where_less(head, size, tail, gap + size)


@helper
def _join_piece(
    gaps: Gaps, block: int, gap: Lanes, start: int, stop: int, flip: bool
) -> tuple[Lanes, Lanes]:
    turn = flip * (stop - start)  # arithmetic, since a branch on a random flip is slow
    head, tail = (block, start + turn, AHEAD - flip), (block, stop - turn, BEHIND + flip)
    reach = load(gaps.reach, block)
    return _join(reach, gap, load(gaps.gap, head), load(gaps.gap, tail), stop - start)


@helper
def gap_delta(gaps: Gaps, block: int, move: Move) -> int:
    a, b, c, d, flip_first, flip_second = move
    reach, outside = load(gaps.reach, block), load(gaps.gap, (block, a, BEHIND))
    old, old_gap = _join_piece(gaps, block, outside, a, b, False)
    change, new_gap = 0 - old, outside
    if c < d:  # a burst's moves have the same pieces, so these branches are foreseen
        new, new_gap = _join_piece(gaps, block, new_gap, c, d, flip_second)
        change += new
    if b < c:
        old, old_gap = _join_piece(gaps, block, old_gap, b, c, False)
        new, new_gap = _join_piece(gaps, block, new_gap, b, c, False)
        change += new - old
    if c < d:
        old, old_gap = _join_piece(gaps, block, old_gap, c, d, False)
        change -= old
    new, new_gap = _join_piece(gaps, block, new_gap, a, b, flip_first)
    room = reach - load(gaps.gap, (block, d, AHEAD))
    return total(change + new + greater(room - new_gap, 0) - greater(room - old_gap, 0))


@helper
def _lay_marks(
    marks: Marks, ratio: int, piece: tuple[int, int, bool], to: int, laid: int
) -> tuple[int, int]:
    """The cost of laying a piece at `to`. `recent[laid:]` starts with the last N marks."""
    start, stop, flip = piece
    position, capacity = marks.position[ratio], marks.capacity[ratio]
    low, high = at(marks.rank[ratio], start), at(marks.rank[ratio], stop)
    edge, cost = min(high - low, capacity), 0
    step, head = 1 - 2 * flip, low + flip * (high - 1 - low)
    shift = to - start + flip * (start + stop - 1)
    for k in range(edge):
        distance = shift + step * at(position, head + step * k) - at(marks.recent, laid + k)
        cost += max(0, marks.window[ratio] - distance)
        tail = at(position, head + step * (high - low - edge + k))
        marks.recent[unsigned(laid + capacity + k)] = shift + step * tail
    return cost, laid + edge


@helper
def _marks_cost(marks: Marks, ratio: int, start: int, stop: int, pieces: tuple) -> int:
    position, capacity = marks.position[ratio], marks.capacity[ratio]
    before, after = at(marks.rank[ratio], start) - capacity, at(marks.rank[ratio], stop)
    for k in range(capacity):
        marks.recent[k] = at(position, before + k)
    cost, laid = 0, 0
    for piece in pieces:
        added, laid = _lay_marks(marks, ratio, piece, start, laid)
        cost, start = cost + added, start + piece[1] - piece[0]
    for k in range(capacity):
        cost += max(0, marks.window[ratio] - at(position, after + k) + at(marks.recent, laid + k))
    return cost


@helper
def marks_delta(marks: Marks, ratio: int, move: Move) -> int:
    a, b, c, d, flip_first, flip_second = move
    ranks = marks.rank[ratio]
    stays = middle_stays(move)
    moved = at(ranks, d) - at(ranks, a) - stays * (at(ranks, c) - at(ranks, b))
    if moved == 0 or moved == d - a - stays * (c - b):  # the cars that move are all alike
        return 0
    new = _marks_cost(marks, ratio, a, d, ((c, d, flip_second), (b, c, False), (a, b, flip_first)))
    return new - _marks_cost(marks, ratio, a, d, ((a, b, False), (b, c, False), (c, d, False)))


@helper
def list_crowded(
    gaps: Gaps, block: int, line: Line, within: tuple[int, int], faults: np.ndarray
) -> int:
    """Lists the cars that are too near another in one of the block's ratios."""
    count, reach = 0, load(gaps.reach, block)
    for position in range(within[0], within[1]):
        behind = load(gaps.gap, (block, position, BEHIND))
        ahead = load(gaps.gap, (block, position + 1, AHEAD))
        marked = load(gaps.unmarked, (block, at(line.car, position))) + 1
        faults[count] = position
        count += total(where_less(behind + ahead, reach + reach, marked, 0)) > 0
    return count


@helper
def list_overloaded(
    marks: Marks, ratio: int, line: Line, within: tuple[int, int], faults: np.ndarray
) -> int:
    count, capacity = 0, marks.capacity[ratio]
    for position in range(within[0], within[1]):
        rank, marked = marks.rank[ratio, position], marks.marked[ratio, at(line.car, position)]
        behind = position - marks.position[ratio, rank - capacity]
        ahead = marks.position[ratio, rank + capacity * marked] - position
        faults[count] = position
        count += marked == 1 and min(behind, ahead) < marks.window[ratio]
    return count
