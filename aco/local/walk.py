"""The search for the classic problem: a walk over moves that cost nothing."""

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

SWAP, REFLECTION, INSERTION = range(3)
SWAPS, REFLECTIONS, AT_FAULTS, SHORT = 25, 65, 25, 20  # percentages of all moves
REPLACEMENTS = 40  # percent of the swaps, which are with the backlog if there is one
SHORT_SPAN = 12
MOVES_PER_SURVEY = 8  # per car: how often the faults are listed anew
BURST = 32  # moves of one kind in a row, which spares the processor a guess per move
MAX_SPAN = 400  # of a reflection or an insertion, since making one takes that long


@kernel
def start_walk(windows: WindowLoads, line: Line) -> None:
    count_all(windows, line)


@kernel
def walk(windows: WindowLoads, line: Line, faults: np.ndarray, moves: int, floor: int) -> None:
    """Tries about `moves` moves, or stops at a cost of `floor`."""
    stop, next_survey, fault_count = line.costs[MOVES] + moves, 0, 0
    while line.costs[MOVES] < stop and line.costs[CURRENT] > floor:
        if line.costs[MOVES] >= next_survey:
            fault_count = _find_faults(windows, line, faults)
            next_survey = line.costs[MOVES] + MOVES_PER_SURVEY * len(faults)
        draw = below(line.random, 100)
        kind = SWAP if draw < SWAPS else REFLECTION if draw < SWAPS + REFLECTIONS else INSERTION
        focused = fault_count > 0 and below(line.random, 100) < AT_FAULTS
        span = len(faults) if kind == SWAP else MAX_SPAN
        span = SHORT_SPAN if below(line.random, 100) < SHORT else span
        replaces = line.dock > line.last and (
            len(faults) == 1 or (kind == SWAP and below(line.random, 100) < REPLACEMENTS)
        )
        kind, waiting = (SWAP, any_waiting(line)) if replaces else (kind, 0)
        if waiting > line.dock:
            _dock(windows, line, waiting)
        for _ in range(BURST):
            if focused:
                i = faults[below(line.random, fault_count)]
            else:
                i = line.first + below(line.random, line.last - line.first)
            low, high = max(line.first, i - span), min(line.last - 1, i + span)
            j = low + below(line.random, high - low)
            _try(windows, line, kind, i, line.dock if replaces else j + (j >= i))
        line.costs[MOVES] += BURST


@helper
def _find_faults(windows: WindowLoads, line: Line, faults: np.ndarray) -> int:
    """Lists a position in or just before each overloaded window's end."""
    count = 0
    for end in range(line.first, line.last):
        for block in range(len(windows.weight)):
            if total(window_cost(windows, load(windows.load, (block, FORWARD, end)))):
                back = below(line.random, windows.lengths[block, 0])
                faults[count] = max(line.first, end - back)
                count += 1
                break
    return count


@helper
def _try(windows: WindowLoads, line: Line, kind: int, i: int, j: int) -> None:
    low, high, delta = min(i, j), max(i, j), 0
    for block in range(len(windows.weight)):
        if kind == SWAP:
            change = swap_delta(windows, block, low, high)
        elif kind == REFLECTION:
            change = reflection_delta(windows, block, low, high)
        else:
            change = insertion_delta(windows, block, i, j)
        delta += windows.weight[block] * change
    if delta - MOST_CHANGES_SAVED * line.colour_weight > 0:
        return
    if kind == SWAP:
        move = Move(low, low + 1, high, high + 1, False, False)
    elif kind == REFLECTION:
        move = Move(low, high + 1, high + 1, high + 1, True, False)
    else:
        cut = i + 1 if i < j else i
        move = Move(low, cut, cut, high + 1, False, False)
    delta += line.colour_weight * colour_delta(line, move)
    if delta <= 0 and keeps_batch_limit(line, move):
        _make(windows, line, move, delta)


@outlined
def _dock(windows: WindowLoads, line: Line, position: int) -> None:
    _make(windows, line, docking(line, position), 0)


@helper
def _make(windows: WindowLoads, line: Line, move: Move, delta: int) -> None:
    make_move(line, move, delta)
    line.costs[CARS_MOVED] += 0 if middle_stays(move) else move.d - move.a
    if middle_stays(move):
        recount(windows, line, move.a, move.b)
    recount(windows, line, move.c if middle_stays(move) else move.a, move.d)
