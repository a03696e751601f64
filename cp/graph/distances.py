"""Cheapest priced walks of any length. Their work does not grow with the line.

Prices are *steady* if no cycle of the graph gains by them. Then such walks exist, and are short.
All values here are whole numbers.
"""

from typing import NamedTuple

import numpy as np

from carseq.jit import helper, kernel
from carseq.jit.casts import unsigned
from carseq.jit.lanes import WIDTH, Lanes, doubles, lane_table, lesser, load, smallest, store
from carseq.proof import PRICE_SCALE
from cp.graph.states import Graph, Moves
from cp.graph.walks import Task

NO_KIND = -1
STATES_PER_TURN = 500_000


class Distances(NamedTuple):
    """Per state, and infinite for one more that stands for the states left out."""

    before: np.ndarray  # from the start
    after: np.ndarray  # onwards, ending anywhere: so never above 0


def no_walks(graph: Graph) -> np.ndarray:
    return np.append(np.zeros(graph.states), np.inf)


def relax(
    graph: Graph,
    prices: np.ndarray,
    after: np.ndarray,
    sweeps: int,
    *,
    may_end: bool = True,
    policy: np.ndarray | None = None,
) -> Task[bool]:
    """Looks further ahead from each state, in place. True once that changes nothing.

    `policy` is given the kind by which a state's value last fell. Any cycle of it gains.
    """
    kinds = np.empty(0, np.int32) if policy is None else policy
    ahead, most = lane_table(graph.moves.tolls.shape[1:2], np.float64), 0.0 if may_end else np.inf
    ahead[...] = np.inf  # for the lanes past the last kind
    stride = max(1, STATES_PER_TURN // graph.states)
    for done in range(0, sweeps, stride):
        count = min(stride, sweeps - done)
        if _sweep_back(graph.moves, prices, most, after, kinds, ahead, ahead.ravel(), count):
            return True
        yield
    return False


def from_start(graph: Graph, prices: np.ndarray) -> Task[np.ndarray]:
    """The prices must be steady."""
    before = np.append(0.0, np.full(graph.states, np.inf))
    stale = np.arange(len(graph.moves.heads)) == 0
    ahead = lane_table(graph.moves.tolls.shape[1:2], np.float64)
    while stale.any():
        _sweep_forth(graph.moves, prices, before, stale, ahead, ahead.ravel())
        yield
    return before


def arcs_within(
    graph: Graph, prices: np.ndarray, distances: Distances, allowance: float, most: int
) -> np.ndarray | None:
    """The arcs of the walks that cost no more than `allowance`; None if there are over `most`."""
    found = np.empty(most + graph.kinds, np.int64)
    count = _list_within(graph.moves, prices, distances, float(allowance), found)
    return found[:count].copy() if count <= most else None


@helper
def toll_of(moves: Moves, state: int, kind: int) -> float:
    """Scaled. Floats are exact for whole numbers of this size, and have a quicker minimum."""
    toll = moves.toll[unsigned(state)]
    return float(moves.tolls[toll, unsigned(kind // WIDTH), unsigned(kind % WIDTH)]) * PRICE_SCALE


@helper
def _tolls(moves: Moves, toll: int, block: int) -> Lanes:
    return doubles(load(moves.tolls, (toll, block))) * PRICE_SCALE


@helper
def head_of(moves: Moves, state: int, kind: int) -> int:
    return moves.heads[moves.row[unsigned(state)], unsigned(kind)]


@kernel
def _sweep_back(
    moves: Moves,
    prices: np.ndarray,
    most: float,
    after: np.ndarray,
    policy: np.ndarray,
    lanes: np.ndarray,
    ahead: np.ndarray,
    sweeps: int,
) -> bool:
    """`ahead` is a flat view of `lanes`."""
    for _ in range(sweeps):
        changed = False
        for row in range(len(moves.heads) - 1, -1, -1):
            heads = moves.heads[unsigned(row)]
            for kind in range(len(prices)):
                ahead[kind] = after[heads[kind]] - prices[kind]
            for state in range(unsigned(moves.first[row]), unsigned(moves.first[row + 1])):
                toll = moves.toll[state]
                least = load(lanes, 0) + _tolls(moves, toll, 0)
                for block in range(1, len(lanes)):
                    least = lesser(least, load(lanes, block) + _tolls(moves, toll, block))
                value = min(smallest(least), most)
                if len(policy) and value < after[state]:
                    kind = 0
                    while ahead[kind] + toll_of(moves, state, kind) != value:
                        kind += 1
                    policy[state] = kind
                changed |= value != after[state]
                after[state] = value
        if not changed:
            return True
    return False


@kernel
def _sweep_forth(
    moves: Moves,
    prices: np.ndarray,
    before: np.ndarray,
    stale: np.ndarray,
    lanes: np.ndarray,
    ahead: np.ndarray,
) -> None:
    for row in range(len(moves.heads)):
        if not stale[row]:
            continue
        stale[row] = False
        first, last = unsigned(moves.first[row]), unsigned(moves.first[row + 1])
        for block in range(len(lanes)):
            least = _tolls(moves, moves.toll[first], block) + before[first]
            for state in range(first, last):
                least = lesser(least, _tolls(moves, moves.toll[state], block) + before[state])
            store(lanes, block, least)
        for kind, head in enumerate(moves.heads[row]):
            if head < len(moves.row) and ahead[kind] - prices[kind] < before[head]:
                before[head], stale[moves.row[head]] = ahead[kind] - prices[kind], True


@kernel
def _list_within(
    moves: Moves, prices: np.ndarray, distances: Distances, allowance: float, found: np.ndarray
) -> int:
    count = 0
    for state in range(len(moves.row)):
        if count + len(prices) > len(found):
            break
        if distances.before[state] + distances.after[state] <= allowance:
            for kind in range(len(prices)):
                onwards = toll_of(moves, state, kind) + distances.after[head_of(moves, state, kind)]
                if distances.before[state] + onwards - prices[kind] <= allowance:
                    found[count] = state * len(prices) + kind
                    count += 1
    return count
