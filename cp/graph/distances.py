"""Shortest walks of any length, at reduced costs (Bellman-Ford). Their work does not grow with the
line.

If the multipliers are dual feasible, no cycle is negative. Then such walks exist, and are short.
All values here are whole numbers.
"""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import parallel_work
from carseq.jit import helper, kernel
from carseq.jit.casts import unsigned
from carseq.jit.lanes import WIDTH, Lanes, doubles, lane_table, lesser, load, smallest, store
from carseq.proof import MULTIPLIER_SCALE
from cp.graph.states import Graph, Moves
from cp.graph.walks import Task

NO_KIND = -1
STATES_PER_TURN = 500_000
SWEEP_NANOSECONDS, LISTING_NANOSECONDS = 1.0, 0.8  # for each arc


class Distances(NamedTuple):
    """An entry for each state, and an infinite one that stands for the states that were left
    out."""

    before: np.ndarray  # from the start
    after: np.ndarray  # onwards, ending anywhere: so never above 0


def no_walks(graph: Graph) -> np.ndarray:
    return np.append(np.zeros(graph.states), np.inf)


def relax(
    graph: Graph,
    multipliers: np.ndarray,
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
    ahead, most = (
        lane_table(graph.moves.cost_rows.shape[1:2], np.float64),
        0.0 if may_end else np.inf,
    )
    ahead[...] = np.inf  # for the lanes past the last kind
    stride = max(1, STATES_PER_TURN // graph.states)
    for done in range(0, sweeps, stride):
        count = min(stride, sweeps - done)
        with parallel_work(SWEEP_NANOSECONDS * count * graph.states * graph.kinds):
            is_settled = _sweep_back(
                graph.moves, multipliers, most, after, kinds, ahead, ahead.ravel(), count
            )
        if is_settled:
            return True
        yield
    return False


def from_start(graph: Graph, multipliers: np.ndarray) -> Task[np.ndarray]:
    """The shortest walk from the start to each state. The multipliers must be dual feasible."""
    before = np.append(0.0, np.full(graph.states, np.inf))
    stale = np.arange(len(graph.moves.heads)) == 0
    ahead = lane_table(graph.moves.cost_rows.shape[1:2], np.float64)
    while stale.any():
        with parallel_work(SWEEP_NANOSECONDS * graph.states * graph.kinds):
            _sweep_forth(graph.moves, multipliers, before, stale, ahead, ahead.ravel())
        yield
    return before


def arcs_within(
    graph: Graph, multipliers: np.ndarray, distances: Distances, allowance: float, most: int
) -> np.ndarray | None:
    """The arcs of the walks that cost no more than `allowance`; None if there are over `most`."""
    found = np.empty(most + graph.kinds, np.int64)
    with parallel_work(LISTING_NANOSECONDS * graph.states * graph.kinds):
        count = _list_within(graph.moves, multipliers, distances, float(allowance), found)
    return found[:count].copy() if count <= most else None


@helper
def arc_cost_rows(moves: Moves, state: int, kind: int) -> float:
    """The rows of costs, scaled, as floats: they are exact at this size, and have a quicker
    minimum.
    """
    cost_row = moves.cost_row[unsigned(state)]
    return (
        float(moves.cost_rows[cost_row, unsigned(kind // WIDTH), unsigned(kind % WIDTH)])
        * MULTIPLIER_SCALE
    )


@helper
def _cost_rows(moves: Moves, cost_row: int, block: int) -> Lanes:
    return doubles(load(moves.cost_rows, (cost_row, block))) * MULTIPLIER_SCALE


@helper
def head_of(moves: Moves, state: int, kind: int) -> int:
    return moves.heads[moves.row[unsigned(state)], unsigned(kind)]


@kernel
def _sweep_back(
    moves: Moves,
    multipliers: np.ndarray,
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
            for kind in range(len(multipliers)):
                ahead[kind] = after[heads[kind]] - multipliers[kind]
            for state in range(unsigned(moves.first[row]), unsigned(moves.first[row + 1])):
                cost_row = moves.cost_row[state]
                least = load(lanes, 0) + _cost_rows(moves, cost_row, 0)
                for block in range(1, len(lanes)):
                    least = lesser(least, load(lanes, block) + _cost_rows(moves, cost_row, block))
                value = min(smallest(least), most)
                if len(policy) and value < after[state]:
                    kind = 0
                    while ahead[kind] + arc_cost_rows(moves, state, kind) != value:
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
    multipliers: np.ndarray,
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
            least = _cost_rows(moves, moves.cost_row[first], block) + before[first]
            for state in range(first, last):
                least = lesser(
                    least, _cost_rows(moves, moves.cost_row[state], block) + before[state]
                )
            store(lanes, block, least)
        for kind, head in enumerate(moves.heads[row]):
            if head < len(moves.row) and ahead[kind] - multipliers[kind] < before[head]:
                before[head], stale[moves.row[head]] = ahead[kind] - multipliers[kind], True


@kernel
def _list_within(
    moves: Moves, multipliers: np.ndarray, distances: Distances, allowance: float, found: np.ndarray
) -> int:
    count = 0
    for state in range(len(moves.row)):
        if count + len(multipliers) > len(found):
            break
        if distances.before[state] + distances.after[state] <= allowance:
            for kind in range(len(multipliers)):
                onwards = (
                    arc_cost_rows(moves, state, kind) + distances.after[head_of(moves, state, kind)]
                )
                if distances.before[state] + onwards - multipliers[kind] <= allowance:
                    found[count] = state * len(multipliers) + kind
                    count += 1
    return count
