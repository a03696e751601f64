"""Finds a move's delta in the ratios from the gaps at its cuts, however long the windows are.

A ratio N/P allows N cars with an option in any window of P cars. The cars too many in all windows
add up to the sum, over the cars with the option, of max(0, P - the distance to the Nth such car
before). For 1/3, two such cars side by side cost 3 - 1 = 2, and indeed two windows hold both.

That cost differs by a constant from the cost of (P - N)/P on the cars without the option. So we
*mark* whichever cars give the smaller N: 3/4 becomes 1/4 on the others.

A move keeps the distances within each of its pieces, so only those that span a cut change. `Gaps`
has the ratios with N = 1, which are worked out 16 at a time. `Marks` has the others.
"""

from collections.abc import Mapping, Sequence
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

FAR = 2**24  # a position beyond any window of any line
LONGER_THAN_ANY_WINDOW = 4000  # A piece's size is capped at this, so that it fits a 16-bit lane.

# The two sides of a cut.
BEHIND = 0  # towards the line's start
AHEAD = 1  # towards its end


class Gaps(NamedTuple):
    """The ratios with N = 1, in blocks of up to 16 of one account, with a SIMD lane for each ratio.

    A *gap* is a row of unmarked cars. Two marked cars with a gap of g cost max(0, P - 1 - g). In
    x . . | . x, where x is a marked car, the cut has a gap of 2 behind it and of 1 ahead.

    Attributes:
        unmarked: By block and car: all bits set if the car is unmarked, and else 0.
        gap: By block, cut and side: the gap on that side of the cut, capped at the reach.
        reach: By block: P - 1, the shortest gap that costs nothing.
        account: By block: the annealing's account to which its ratios add.
    """

    unmarked: np.ndarray
    gap: np.ndarray
    reach: np.ndarray
    account: np.ndarray


class Marks(NamedTuple):
    """The ratios with N > 1, each with a sorted list of its marked cars' positions.

    The marked cars of a piece [start, stop) are `position[rank[start] : rank[stop]]`. Each list
    has at least N false marks FAR beyond each end, so that no look-up needs a test.

    Attributes:
        marked: By ratio and car: 1 if the car is marked, and else 0.
        position: By ratio: the list of positions.
        rank: By ratio and cut: how many entries of the list lie before the cut.
        capacity: By ratio: its N.
        window: By ratio: its P.
        account: By ratio: the annealing's account to which it adds.
        recent: Scratch for the positions of the marks that a delta has laid down.
    """

    marked: np.ndarray
    position: np.ndarray
    rank: np.ndarray
    capacity: np.ndarray
    window: np.ndarray
    account: np.ndarray
    recent: np.ndarray


class Ratio(NamedTuple):
    """At most `most` cars in any `window` may need an option. `needs` is 1 for each that does."""

    most: int
    window: int
    needs: np.ndarray


class _MarkedRatio(NamedTuple):
    """A ratio, restated for whichever cars give the smaller N."""

    capacity: int
    window: int
    marked: np.ndarray
    account: int


def gaps_for(ratios_by_account: Mapping[int, Sequence[Ratio]], size: int) -> tuple[Gaps, Marks]:
    """Makes the tables for a line of `size` positions. `remeasure` and `relist` then fill them."""
    blocks = []
    others = []
    for account, ratios in ratios_by_account.items():
        restated = [_restate(ratio, account) for ratio in ratios]
        # A ratio with a capacity of 0 is left out, since it costs the same in every sequence.
        singles = [ratio for ratio in restated if ratio.capacity == 1]
        others += [ratio for ratio in restated if ratio.capacity > 1]
        blocks += [singles[k : k + WIDTH] for k in range(0, len(singles), WIDTH)]
    return _make_gaps(blocks, size), _make_marks(others, size)


def _restate(ratio: Ratio, account: int) -> _MarkedRatio:
    most, window, needs = ratio
    if most <= window - most:
        return _MarkedRatio(most, window, needs == 1, account)
    return _MarkedRatio(window - most, window, needs == 0, account)


def _make_gaps(blocks: list[list[_MarkedRatio]], size: int) -> Gaps:
    gaps = Gaps(
        unmarked=lane_table((len(blocks), size), np.int16),
        gap=lane_table((len(blocks), size + 1, 2), np.int16),
        reach=lane_table((len(blocks),), np.int16),
        account=np.array([ratios[0].account for ratios in blocks], np.int64),
    )
    for block, ratios in enumerate(blocks):
        for lane, ratio in enumerate(ratios):
            gaps.unmarked[block, :, lane] = np.where(ratio.marked, 0, -1)
            gaps.reach[block, lane] = ratio.window - 1
    return gaps


def _make_marks(ratios: list[_MarkedRatio], size: int) -> Marks:
    count = len(ratios)
    capacities = np.array([ratio.capacity for ratio in ratios], np.int64)
    false_marks = int(capacities.max(initial=0))  # at each end of a list
    marks = Marks(
        marked=np.array([ratio.marked for ratio in ratios], np.uint8).reshape(count, size),
        position=np.full((count, size + 2 * false_marks), FAR, np.int32),
        rank=np.full((count, size + 1), false_marks, np.int32),
        capacity=capacities,
        window=np.array([ratio.window for ratio in ratios], np.int64),
        account=np.array([ratio.account for ratio in ratios], np.int64),
        recent=np.zeros(4 * false_marks + 16, np.int64),
    )
    marks.position[:, :false_marks] = -FAR
    # `relist` needs the right ranks at the first cut and at the last.
    marks.rank[:, -1] += marks.marked.sum(axis=1, dtype=np.int32)
    return marks


@helper
def remeasure(gaps: Gaps, line: Line, start: int, stop: int) -> None:
    """Brings the gaps up to date after the cars from `start` up to `stop` have changed.

    One loop sweeps forwards for the gaps behind each cut, and backwards for those ahead. An
    unmarked car adds 1 to a gap, and the `&` with a marked car's 0 resets it.
    """
    for block in range(len(gaps.account)):
        reach = load(gaps.reach, block)
        behind = load(gaps.gap, (block, start, BEHIND))
        ahead = load(gaps.gap, (block, stop, AHEAD))
        cars = line.car[start:stop]
        unmarked = gaps.unmarked[block]
        gap = gaps.gap[block, start:]
        for k in range(len(cars)):
            back = unsigned(len(cars) - 1 - k)
            behind = lesser(behind + 1, reach) & load(unmarked, cars[k])
            ahead = lesser(ahead + 1, reach) & load(unmarked, cars[back])
            store(gap, (k + 1, BEHIND), behind)
            store(gap, (back, AHEAD), ahead)
        _ripple(gaps, line, block, BEHIND, stop)
        _ripple(gaps, line, block, AHEAD, start)


@helper
def _gap_past(gaps: Gaps, block: int, reach: Lanes, gap: Lanes, car: int) -> Lanes:
    """What a gap becomes with one more car: 0 if the car is marked, and else one longer."""
    return lesser(gap + 1, reach) & load(gaps.unmarked, (block, car))


@helper
def _ripple(gaps: Gaps, line: Line, block: int, side: int, cut: int) -> None:
    """Carries the changed gaps at a cut outwards, until they agree with those that are stored.

    The gaps BEHIND are carried towards the line's end, and those AHEAD towards its start.
    """
    reach = load(gaps.reach, block)
    gap = load(gaps.gap, (block, cut, side))
    while 0 <= cut - side < len(line.car):
        gap = _gap_past(gaps, block, reach, gap, at(line.car, cut - side))
        cut += 1 - 2 * side
        stored = load(gaps.gap, (block, cut, side))
        if matches_at_start(gap, stored) == WIDTH:
            break
        store(gaps.gap, (block, cut, side), gap)


@helper
def relist(marks: Marks, line: Line, start: int, stop: int) -> None:
    """Brings the marks up to date after the cars from `start` up to `stop` have been rearranged."""
    for ratio in range(len(marks.account)):
        _relist(marks, ratio, line, start, stop)


@helper
def _relist(marks: Marks, ratio: int, line: Line, start: int, stop: int) -> None:
    """Lists one ratio's marks in a stretch anew. The ranks at its two ends must be right."""
    marked = marks.marked[ratio]
    position = marks.position[ratio]
    ranks = marks.rank[ratio]
    rank = at(ranks, start)
    end = at(ranks, stop)
    next_mark = position[end]  # The loop may overwrite the first mark behind the stretch.
    for cut in range(unsigned(start), unsigned(stop)):
        position[unsigned(rank)] = cut  # The next car overwrites this, unless this one is marked.
        rank += at(marked, line.car[cut])
        ranks[cut + unsigned(1)] = rank
    position[end] = next_mark


@helper
def relist_ends(marks: Marks, line: Line, move: Move) -> None:
    """Brings the marks up to date after a move whose middle stays, without reading the middle.

    The middle's marks keep their positions. But if [a, b) has gained two marks from [c, d), say,
    they move up two places in the list, and the middle's ranks rise by two.
    """
    for ratio in range(len(marks.account)):
        position = marks.position[ratio]
        ranks = marks.rank[ratio]
        low = at(ranks, move.b)
        high = at(ranks, move.c)
        gain = at(ranks, move.d) - high - low + at(ranks, move.a)
        if gain:
            between = position[low:high]
            spare = line.scratch[: high - low]
            for k in range(len(between)):
                spare[k] = between[k]
            new_places = position[low + gain : high + gain]
            middle_ranks = ranks[move.b : move.c + 1]
            for k in range(len(new_places)):
                new_places[k] = spare[k]
            for k in range(len(middle_ranks)):
                middle_ranks[k] += np.int32(gain)
        _relist(marks, ratio, line, move.a, move.b)
        _relist(marks, ratio, line, move.c, move.d)


@helper
def gap_delta(gaps: Gaps, block: int, move: Move) -> int:
    """The units that the move adds to the ratios of one block.

    It lays the pieces down twice, as they are and as they will be, and prices the gaps where they
    meet. For the ratio 1/3, with x for a marked car:

        before   x . | x | . . | . | . . x    the gaps 1 and 5 cost 1 and 0
        after    x . | . | . . | x | . . x    the gaps 4 and 2 cost nothing, so the delta is -1
    """
    a, b, c, d, flip_first, flip_second = move
    reach = load(gaps.reach, block)
    gap_before = load(gaps.gap, (block, a, BEHIND))
    old, old_gap = _join_piece(gaps, block, gap_before, a, b, False)
    change = 0 - old
    new_gap = gap_before
    # A burst's moves all have the same pieces, so the processor foresees these branches.
    if c < d:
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
    # The first marked car behind the move needs a gap of this length before cut d.
    needed = reach - load(gaps.gap, (block, d, AHEAD))
    return total(change + new + greater(needed - new_gap, 0) - greater(needed - old_gap, 0))


@helper
def _join_piece(
    gaps: Gaps, block: int, gap: Lanes, start: int, stop: int, flip: bool
) -> tuple[Lanes, Lanes]:
    """Lays the piece [start, stop) behind a gap. Returns the cost, and the gap behind it."""
    # A flip exchanges the piece's two ends. A branch on a random flip would be slow.
    turn = flip * (stop - start)
    head = (block, start + turn, AHEAD - flip)
    tail = (block, stop - turn, BEHIND + flip)
    reach = load(gaps.reach, block)
    return _join(reach, gap, load(gaps.gap, head), load(gaps.gap, tail), stop - start)


@helper
def _join(reach: Lanes, gap: Lanes, head: Lanes, tail: Lanes, size: int) -> tuple[Lanes, Lanes]:
    """Does the sums of `_join_piece`, for a piece with the gaps `head` and `tail` at its ends.

    Where the head is shorter than the piece, the piece's first marked car closes a gap of
    `gap + head`. Elsewhere the piece has no marked car, and only makes the gap longer.
    """
    size = min(size, LONGER_THAN_ANY_WINDOW)
    cost = where_less(head, size, greater(reach - gap - head, 0), 0)
    return cost, where_less(head, size, tail, gap + size)


@helper
def marks_delta(marks: Marks, ratio: int, move: Move) -> int:
    """The units that the move adds to one ratio with N > 1.

    Each mark is priced by its distance to the Nth mark before it. For the ratio 2/5 and marks at
    10, 11 and 13, the last costs 5 - (13 - 10) = 2. Only the first N marks behind each cut look
    back across it, so only these are priced, before the move and after it.
    """
    a, b, c, d, flip_first, flip_second = move
    ranks = marks.rank[ratio]
    stays = middle_stays(move)
    marks_moved = at(ranks, d) - at(ranks, a) - stays * (at(ranks, c) - at(ranks, b))
    if marks_moved == 0 or marks_moved == d - a - stays * (c - b):
        return 0  # The cars that move are all unmarked, or all marked.
    new = _marks_cost(marks, ratio, a, d, ((c, d, flip_second), (b, c, False), (a, b, flip_first)))
    return new - _marks_cost(marks, ratio, a, d, ((a, b, False), (b, c, False), (c, d, False)))


@helper
def _marks_cost(marks: Marks, ratio: int, start: int, stop: int, pieces: tuple) -> int:
    """The cost of the distances that span a cut, if the pieces fill the stretch [start, stop)."""
    position = marks.position[ratio]
    capacity = marks.capacity[ratio]
    before = at(marks.rank[ratio], start) - capacity
    after = at(marks.rank[ratio], stop)
    for k in range(capacity):  # Begin with the last N marks before the stretch.
        marks.recent[k] = at(position, before + k)
    cost = 0
    laid = 0
    for piece in pieces:
        added, laid = _lay_marks(marks, ratio, piece, start, laid)
        cost = cost + added
        start = start + piece[1] - piece[0]
    for k in range(capacity):  # End with the first N marks behind it.
        cost += max(0, marks.window[ratio] - at(position, after + k) + at(marks.recent, laid + k))
    return cost


@helper
def _lay_marks(
    marks: Marks, ratio: int, piece: tuple[int, int, bool], to: int, laid: int
) -> tuple[int, int]:
    """Lays a piece at position `to`. Returns the cost of its first N marks, and the new `laid`.

    `marks.recent[laid : laid + N]` has the positions of the last N marks so far. The piece's own
    last marks are written behind them, and `laid` moves on by as many.
    """
    start, stop, flip = piece
    position = marks.position[ratio]
    capacity = marks.capacity[ratio]
    low = at(marks.rank[ratio], start)
    high = at(marks.rank[ratio], stop)
    edge = min(high - low, capacity)  # how many marks matter at each end of the piece
    cost = 0
    # The piece's kth mark is entry `head + step * k` of the list. A mark at p lands at
    # `shift + step * p`.
    step = 1 - 2 * flip
    head = low + flip * (high - 1 - low)
    shift = to - start + flip * (start + stop - 1)
    for k in range(edge):
        distance = shift + step * at(position, head + step * k) - at(marks.recent, laid + k)
        cost += max(0, marks.window[ratio] - distance)
        tail = at(position, head + step * (high - low - edge + k))
        marks.recent[unsigned(laid + capacity + k)] = shift + step * tail
    return cost, laid + edge


@helper
def list_crowded(
    gaps: Gaps, block: int, line: Line, within: tuple[int, int], faults: np.ndarray
) -> int:
    """Lists the marked cars that are too near another in a ratio of the block. Returns how many."""
    count = 0
    reach = load(gaps.reach, block)
    for position in range(within[0], within[1]):
        behind = load(gaps.gap, (block, position, BEHIND))
        ahead = load(gaps.gap, (block, position + 1, AHEAD))
        marked = load(gaps.unmarked, (block, at(line.car, position))) + 1  # 1 or 0
        faults[count] = position  # The next car overwrites this, unless this one is counted.
        # Both gaps are capped at the reach, so their sum is below twice that if either is short.
        count += total(where_less(behind + ahead, reach + reach, marked, 0)) > 0
    return count


@helper
def list_overloaded(
    marks: Marks, ratio: int, line: Line, within: tuple[int, int], faults: np.ndarray
) -> int:
    """Lists the marked cars that share a window with the Nth mark before or after them.

    Returns how many there are.
    """
    count = 0
    capacity = marks.capacity[ratio]
    for position in range(within[0], within[1]):
        rank = marks.rank[ratio, position]
        marked = marks.marked[ratio, at(line.car, position)]
        behind = position - marks.position[ratio, rank - capacity]
        ahead = marks.position[ratio, rank + capacity * marked] - position
        faults[count] = position  # The next car overwrites this, unless this one is counted.
        count += marked == 1 and min(behind, ahead) < marks.window[ratio]
    return count
