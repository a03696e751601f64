"""Shortest walks of any length on the state graph, at reduced costs, by Bellman-Ford sweeps.

If the multipliers are dual feasible, no cycle is negative. Then such walks exist and are short, so
the work does not grow with the line. All values here are scaled, and whole numbers. They are held
as floats, which are exact at this size and have a quicker minimum.

The examples have a station for 1 of any 2 cars. Kind A needs it, and leads to the state *busy*.
Kind B leads to *free*, which is the start. With multipliers of 1 for A and -1 for B, the reduced
costs are -1 for an A from free, 0 for an A from busy, and 1 for any B.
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

NO_KIND = -1  # in the place of a kind of car
STATES_PER_TURN = 500_000  # that one call sweeps. With more, other jobs wait longer for their turn.
SWEEP_NANOSECONDS = 1.0  # for each arc
LISTING_NANOSECONDS = 0.8  # for each arc


class Distances(NamedTuple):
    """The least reduced costs of the walks to and from each state.

    Each array has a last, infinite entry, which stands for the states that were left out.
    """

    before: np.ndarray  # from the start
    after: np.ndarray  # onwards, ending anywhere: so never above 0


def no_walks(graph: Graph) -> np.ndarray:
    """The values `after` of walks without any arcs, from which `relax` starts."""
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
    """Updates `after` in place, by up to so many sweeps. Returns True once one changes nothing.

    Each sweep looks further ahead from each state. If walks `may_end` anywhere, no value is above
    0. `policy` is given the kind of car by which each state's value last fell. Any cycle that those
    kinds close has a negative reduced cost.
    """
    kinds = np.empty(0, np.int32) if policy is None else policy
    ceiling = 0.0 if may_end else np.inf
    ahead = _lanes_by_kind(graph)
    ahead[...] = np.inf  # The lanes past the last kind of car must never be the least.
    sweeps_per_turn = max(1, STATES_PER_TURN // graph.states)
    for done in range(0, sweeps, sweeps_per_turn):
        count = min(sweeps_per_turn, sweeps - done)
        with parallel_work(SWEEP_NANOSECONDS * count * graph.states * graph.kinds):
            is_settled = _sweep_back(
                graph.moves, multipliers, ceiling, after, kinds, ahead, ahead.ravel(), count
            )
        if is_settled:
            return True
        yield
    return False


def from_start(graph: Graph, multipliers: np.ndarray) -> Task[np.ndarray]:
    """The least reduced cost of a walk from the start to each state. The multipliers must be dual
    feasible."""
    before = np.append(0.0, np.full(graph.states, np.inf))
    stale = np.arange(len(graph.moves.heads)) == 0  # At first, only the start's row has work to do.
    ahead = _lanes_by_kind(graph)
    while stale.any():
        with parallel_work(SWEEP_NANOSECONDS * graph.states * graph.kinds):
            _sweep_forth(graph.moves, multipliers, before, stale, ahead, ahead.ravel())
        yield
    return before


def arcs_within(
    graph: Graph, multipliers: np.ndarray, distances: Distances, allowance: float, most: int
) -> np.ndarray | None:
    """The arcs of the walks whose reduced cost is within the allowance; None for over `most`."""
    found = np.empty(most + graph.kinds, np.int64)
    with parallel_work(LISTING_NANOSECONDS * graph.states * graph.kinds):
        count = _list_within(graph.moves, multipliers, distances, float(allowance), found)
    return found[:count].copy() if count <= most else None


def _lanes_by_kind(graph: Graph) -> np.ndarray:
    """Scratch space with a lane for each kind of car."""
    blocks = graph.moves.cost_rows.shape[1]
    return lane_table((blocks,), np.float64)


@helper
def scaled_cost(moves: Moves, state: int, kind: int) -> float:
    """The scaled cost of placing that kind of car in the state."""
    cost_row = moves.cost_row[unsigned(state)]
    return (
        float(moves.cost_rows[cost_row, unsigned(kind // WIDTH), unsigned(kind % WIDTH)])
        * MULTIPLIER_SCALE
    )


@helper
def _scaled_costs(moves: Moves, cost_row: int, block: int) -> Lanes:
    """The scaled costs of one block of 16 kinds of car, in a cost row."""
    return doubles(load(moves.cost_rows, (cost_row, block))) * MULTIPLIER_SCALE


@helper
def head_of(moves: Moves, state: int, kind: int) -> int:
    """The state to which that kind of car leads."""
    return moves.heads[moves.row[unsigned(state)], unsigned(kind)]


@kernel
def _sweep_back(
    moves: Moves,
    multipliers: np.ndarray,
    ceiling: float,
    after: np.ndarray,
    policy: np.ndarray,
    lanes: np.ndarray,
    ahead: np.ndarray,
    sweeps: int,
) -> bool:
    """Sets each state's value to its cheapest way on, or to the `ceiling` if that is lower.

    A way on is an arc's cost, less its multiplier, plus its head's value. All but the cost is the
    same for the states of a row. So it is put into `ahead` once, which is a flat view of `lanes`.
    Each state then adds its costs, for 16 kinds of car at a time, and takes the least.

    From values of 0, `ahead` is -1 for A and 1 for B. Free has the costs (0, 0), and gets -1. Busy
    has (1, 0), and gets 0. The second sweep changes nothing, so the result is True.
    """
    for _ in range(sweeps):
        changed = False
        for row in range(len(moves.heads) - 1, -1, -1):
            heads = moves.heads[unsigned(row)]
            for kind in range(len(multipliers)):
                ahead[kind] = after[heads[kind]] - multipliers[kind]
            for state in range(unsigned(moves.first[row]), unsigned(moves.first[row + 1])):
                cost_row = moves.cost_row[state]
                least = load(lanes, 0) + _scaled_costs(moves, cost_row, 0)
                for block in range(1, len(lanes)):
                    least = lesser(
                        least, load(lanes, block) + _scaled_costs(moves, cost_row, block)
                    )
                value = min(smallest(least), ceiling)
                if len(policy) and value < after[state]:
                    kind = 0
                    while ahead[kind] + scaled_cost(moves, state, kind) != value:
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
    """Passes the distances from the start on, from each *stale* row: one where a distance fell.

    A row's states share their heads. So for each kind of car, only the least of their distances
    plus costs matters. That is put into `lanes`, of which `ahead` is a flat view.

    At first free has 0 and busy infinity, so `ahead` is 0 for A and B. Less the multipliers, that
    offers -1 to busy, which takes it and makes its row stale, and 1 to free, which stays at 0.
    """
    for row in range(len(moves.heads)):
        if not stale[row]:
            continue
        stale[row] = False
        first = unsigned(moves.first[row])
        last = unsigned(moves.first[row + 1])
        for block in range(len(lanes)):
            least = _scaled_costs(moves, moves.cost_row[first], block) + before[first]
            for state in range(first, last):
                least = lesser(
                    least, _scaled_costs(moves, moves.cost_row[state], block) + before[state]
                )
            store(lanes, block, least)
        for kind, head in enumerate(moves.heads[row]):
            if head < len(moves.row) and ahead[kind] - multipliers[kind] < before[head]:
                before[head] = ahead[kind] - multipliers[kind]
                stale[moves.row[head]] = True


@kernel
def _list_within(
    moves: Moves, multipliers: np.ndarray, distances: Distances, allowance: float, found: np.ndarray
) -> int:
    """Lists the arcs whose cheapest walk is within the allowance, as far as `found` has room.

    That walk is the way to the arc's tail, the arc, and the way on from its head. For the B from
    free it costs 0 + 1 - 1 = 0, so an allowance of -1 drops that arc. The other three have -1.
    """
    count = 0
    for state in range(len(moves.row)):
        if count + len(multipliers) > len(found):
            break
        if distances.before[state] + distances.after[state] <= allowance:
            for kind in range(len(multipliers)):
                onwards = (
                    scaled_cost(moves, state, kind) + distances.after[head_of(moves, state, kind)]
                )
                if distances.before[state] + onwards - multipliers[kind] <= allowance:
                    found[count] = state * len(multipliers) + kind
                    count += 1
    return count
