"""Finds the walks and cycles of low reduced cost, which become the master LP's columns.

A cycle's *gain* is its reduced cost, negated. `after` has a value for each state: the reduced cost
of the best way on from it, as `distances.py` works that out.

The examples have a station for 1 of any 2 cars. Kind A needs it, and leads to the state *busy*.
Kind B leads to *free*, which is the start. An A from busy costs 1, and any other arc nothing.
"""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import parallel_work
from carseq.jit import helper, kernel
from carseq.jit.casts import signed
from carseq.jit.random import uniform
from cp.graph.distances import NO_KIND, head_of, scaled_cost
from cp.graph.states import Graph, Moves

LONGEST_WALK = 200  # in arcs. With more, longer cycles can be found, and fruitless walks cost more.
WALK_NANOSECONDS = 200  # for each walk and kind of car


class CyclicWalks(NamedTuple):
    """Walks that each go on until they meet themselves. From `cycle_at` on, a walk is a cycle."""

    arcs: np.ndarray  # by walk and step
    length: np.ndarray  # per walk
    cycle_at: np.ndarray  # per walk; its length, if it found no cycle
    gain: np.ndarray  # per walk: its cycle's scaled gain for each car

    def cycle(self, walk: int) -> np.ndarray:
        """The arcs of that walk's cycle."""
        return self.arcs[walk, self.cycle_at[walk] : self.length[walk]]

    @property
    def walked(self) -> np.ndarray:
        """The arcs of all the walks, one walk after another."""
        return self.arcs[np.arange(LONGEST_WALK) < self.length[:, None]]


def greedy_walks(
    graph: Graph,
    multipliers: np.ndarray,
    after: np.ndarray,
    starts: np.ndarray,
    noise: np.ndarray,
    random: np.ndarray,
) -> CyclicWalks:
    """A walk from each start, along the arcs that look cheapest through that walk's own noise."""
    count = len(starts)
    walks = CyclicWalks(
        arcs=np.empty((count, LONGEST_WALK), np.int64),
        length=np.zeros(count, np.int64),
        cycle_at=np.zeros(count, np.int64),
        gain=np.zeros(count),
    )
    seen = np.full(graph.states, -1, np.int32)
    with parallel_work(WALK_NANOSECONDS * count * graph.kinds):
        _walk(graph.moves, multipliers, after, starts.astype(np.int64), noise, random, seen, walks)
    return walks


def opening(graph: Graph, multipliers: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The arcs of a cheapest walk from the start. `after` must have settled for walks that may
    end."""
    found = np.empty(graph.states, np.int64)
    parent = np.full(graph.states, -1, np.int64)
    length = _find_opening(graph.moves, multipliers, after, parent, found)
    return found[:length][::-1].copy()


def policy_cycle(graph: Graph, policy: np.ndarray, state: int) -> np.ndarray:
    """The arcs of the cycle that the policy leads to from the state, or none if it leads to none.

    A *policy* names the kind of car to take in each state.
    """
    step_at: dict[int, int] = {}
    while state not in step_at and policy[state] != NO_KIND:
        step_at[state] = len(step_at)
        state = int(graph.moves.heads[graph.moves.row[state], policy[state]])
    visited = np.fromiter(step_at, np.int64)
    cycle_at = step_at.get(state, len(visited))
    states = visited[cycle_at:]
    return states * graph.kinds + policy[states]


@helper
def _looks_cheapest(
    moves: Moves,
    multipliers: np.ndarray,
    after: np.ndarray,
    state: int,
    noise: float,
    random: np.ndarray,
) -> int:
    """The kind of car with the cheapest way on, after a random discount of up to `noise` on each.

    With ways on of 0, 0.2 and 0.9 and a noise of 0.5, either of the first two may win. The third
    cannot, so no random number is drawn for it. NO_KIND means that no arc leaves the state.
    """
    least = np.inf
    chosen = NO_KIND
    for kind in range(len(multipliers)):
        value = (
            scaled_cost(moves, state, kind) - multipliers[kind] + after[head_of(moves, state, kind)]
        )
        if value - noise < least and (value := value - noise * uniform(random)) < least:
            least = value
            chosen = kind
    return chosen


@kernel
def _walk(
    moves: Moves,
    multipliers: np.ndarray,
    after: np.ndarray,
    starts: np.ndarray,
    noise: np.ndarray,
    random: np.ndarray,
    seen: np.ndarray,
    walks: CyclicWalks,
) -> None:
    """Walks greedily from each start until a state comes again, and works out the cycle's gain.

    `seen` stamps each state with the step at which it was passed, plus a base that rises from walk
    to walk. So the stamps of earlier walks lie below the base, and need no clearing.

    With multipliers of 1 for A and 0 for B, a walk from free may take A and then B, and so be back
    at step 0. That cycle has multipliers of 1 and no cost, so it gains 1/2 for each car.
    """
    for walk, state in enumerate(starts):
        base = walk * LONGEST_WALK
        step = 0
        while step < LONGEST_WALK and seen[state] < base:
            kind = _looks_cheapest(moves, multipliers, after, state, noise[walk], random)
            if kind == NO_KIND:
                break
            seen[state] = base + step
            walks.arcs[walk, step] = state * len(multipliers) + kind
            state = signed(head_of(moves, state, kind))
            step = step + 1
        cycle_at = seen[state] - base if seen[state] >= base else step
        walks.length[walk] = step
        walks.cycle_at[walk] = cycle_at
        for arc in walks.arcs[walk, cycle_at:step]:
            kind = arc % len(multipliers)
            gain = multipliers[kind] - scaled_cost(moves, arc // len(multipliers), kind)
            walks.gain[walk] += gain / (step - cycle_at)


@kernel
def _find_opening(
    moves: Moves, multipliers: np.ndarray, after: np.ndarray, parent: np.ndarray, found: np.ndarray
) -> int:
    """Leaves a cheapest walk from the start in `found`, backwards, and returns its length.

    An arc is *tight* if its reduced cost and its head's value add up to its tail's value. A
    cheapest walk follows tight arcs to a state of value 0, where it may as well end. Tight arcs can
    form cycles, so the search is breadth first. `found` is its queue until the walk is read off.

    With multipliers of 1 for A and -1 for B, free has the value -1 and busy 0. The A from free is
    tight, since -1 + 0 = -1. So the walk is that one arc.
    """
    state = 0
    queued = 0
    taken = 0
    while after[state] < 0:
        for kind in range(len(multipliers)):
            head = head_of(moves, state, kind)
            is_tight = (
                scaled_cost(moves, state, kind) - multipliers[kind] + after[head] == after[state]
            )
            if is_tight and head > 0 and parent[head] < 0:
                parent[head] = state * len(multipliers) + kind
                found[queued] = head
                queued += 1
        state = found[taken]
        taken = taken + 1
    length = 0
    while state > 0:
        found[length] = parent[state]
        state = parent[state] // len(multipliers)
        length += 1
    return length
