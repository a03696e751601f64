"""The search for the classic problem: a random walk that makes every move which is no worse.

It tries swaps, reflections and insertions. It needs no temperature, since so many moves leave the
cost as it is that the walk drifts along a plateau until it finds a way down.
"""

import numpy as np

from aco.local.line import (
    CARS_MOVED,
    CURRENT,
    MOST_CHANGES_SAVED,
    MOVES,
    Line,
    Move,
    any_waiting,
    colour_delta,
    docking,
    keeps_batch_limit,
    make_move,
    middle_stays,
)
from aco.local.windows import (
    FORWARD,
    WindowLoads,
    count_all,
    insertion_delta,
    recount,
    reflection_delta,
    swap_delta,
    window_cost,
)
from carseq.jit import helper, kernel, outlined
from carseq.jit.lanes import load, total
from carseq.jit.random import below

# The kinds of move.
SWAP = 0
REFLECTION = 1
INSERTION = 2

# These are percentages of all moves. What the swaps and reflections leave goes to insertions.
SWAP_PERCENT = 25
REFLECTION_PERCENT = 65
AT_FAULT_PERCENT = 25  # These start in a conflict. With more, the rest of the line drifts less.
SHORT_PERCENT = 20  # These keep within SHORT_SPAN. With more, cars travel less far.
# The percentage of the swaps that are with the backlog, if there is one. With more, the line's own
# cars are swapped less.
REPLACEMENT_PERCENT = 40

# In positions: how far a short move reaches. If it is raised, fewer short moves are accepted.
SHORT_SPAN = 12
# In positions: how far a reflection or an insertion reaches. Making one takes time in proportion.
MAX_SPAN = 400
# In moves per car: how often the conflicts are listed anew. If it is raised, the list gets staler.
MOVES_PER_SURVEY = 8
# So many moves of one kind come in a row, which spares the processor a wrong guess for each. With
# more, the kinds of move mix less well.
BURST = 32


@kernel
def start_walk(windows: WindowLoads, line: Line) -> None:
    """Fills the tables from scratch, for the line as it is now."""
    count_all(windows, line)


@kernel
def walk(windows: WindowLoads, line: Line, faults: np.ndarray, moves: int, floor: int) -> None:
    """Tries about `moves` moves, or stops at a cost of `floor`.

    `faults` is scratch for the positions of conflicts, and has an entry for each car of the line.
    """
    stop = line.costs[MOVES] + moves
    next_survey = 0
    fault_count = 0
    while line.costs[MOVES] < stop and line.costs[CURRENT] > floor:
        if line.costs[MOVES] >= next_survey:
            fault_count = _find_faults(windows, line, faults)
            next_survey = line.costs[MOVES] + MOVES_PER_SURVEY * len(faults)

        # Draw what the burst's moves have in common.
        draw = below(line.random, 100)
        kind_of_move = (
            SWAP
            if draw < SWAP_PERCENT
            else (REFLECTION if draw < SWAP_PERCENT + REFLECTION_PERCENT else INSERTION)
        )
        starts_at_faults = fault_count > 0 and below(line.random, 100) < AT_FAULT_PERCENT
        span = len(faults) if kind_of_move == SWAP else MAX_SPAN
        span = SHORT_SPAN if below(line.random, 100) < SHORT_PERCENT else span
        # On a line of one car, the only move is a swap with the backlog.
        replaces = line.dock > line.last and (
            len(faults) == 1
            or (kind_of_move == SWAP and below(line.random, 100) < REPLACEMENT_PERCENT)
        )
        kind_of_move, waiting = (SWAP, any_waiting(line)) if replaces else (kind_of_move, 0)
        if waiting > line.dock:
            _bring_to_dock(windows, line, waiting)

        for _ in range(BURST):
            if starts_at_faults:
                i = faults[below(line.random, fault_count)]
            else:
                i = line.first + below(line.random, line.last - line.first)
            low = max(line.first, i - span)
            high = min(line.last - 1, i + span)
            j = low + below(line.random, high - low)
            # `j + (j >= i)` skips i, so it is any other position from `low` to `high`.
            _try_move(windows, line, kind_of_move, i, line.dock if replaces else j + (j >= i))
        line.costs[MOVES] += BURST


@helper
def _find_faults(windows: WindowLoads, line: Line, faults: np.ndarray) -> int:
    """Lists a random position in or just before each overloaded window. Returns how many."""
    count = 0
    for end in range(line.first, line.last):
        for block in range(len(windows.weight)):
            if total(window_cost(windows, load(windows.excess, (block, FORWARD, end)))):
                back = below(line.random, windows.lengths[block, 0])
                faults[count] = max(line.first, end - back)
                count += 1
                break
    return count


@helper
def _try_move(windows: WindowLoads, line: Line, kind_of_move: int, i: int, j: int) -> None:
    """Makes the move between positions i and j, if it is no worse and keeps the batch limit."""
    low = min(i, j)
    high = max(i, j)
    delta = 0
    for block in range(len(windows.weight)):
        if kind_of_move == SWAP:
            change = swap_delta(windows, block, low, high)
        elif kind_of_move == REFLECTION:
            change = reflection_delta(windows, block, low, high)
        else:
            change = insertion_delta(windows, block, i, j)
        delta += windows.weight[block] * change
    if delta - MOST_CHANGES_SAVED * line.colour_weight > 0:
        return  # No saving in the colours could repay that.
    if kind_of_move == SWAP:
        move = Move(low, low + 1, high, high + 1, False, False)
    elif kind_of_move == REFLECTION:
        move = Move(low, high + 1, high + 1, high + 1, True, False)
    else:
        cut = i + 1 if i < j else i  # between the car at i and the cars that it passes
        move = Move(low, cut, cut, high + 1, False, False)
    delta += line.colour_weight * colour_delta(line, move)
    if delta <= 0 and keeps_batch_limit(line, move):
        _accept(windows, line, move, delta)


@outlined
def _bring_to_dock(windows: WindowLoads, line: Line, position: int) -> None:
    _accept(windows, line, docking(line, position), 0)


@helper
def _accept(windows: WindowLoads, line: Line, move: Move, delta: int) -> None:
    """Makes the move, and recounts the windows around the cars that have moved."""
    make_move(line, move, delta)
    line.costs[CARS_MOVED] += 0 if middle_stays(move) else move.d - move.a
    if middle_stays(move):
        recount(windows, line, move.a, move.b)
    recount(windows, line, move.c if middle_stays(move) else move.a, move.d)
