"""Finds the walks and cycles of low reduced cost, which become the master LP's columns."""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import parallel_work
from carseq.jit import helper, kernel
from carseq.jit.casts import signed
from carseq.jit.random import uniform
from cp.graph.distances import NO_KIND, arc_cost_rows, head_of
from cp.graph.states import Graph, Moves

LONGEST_WALK = 200
WALK_NANOSECONDS = 200  # for each kind


class CyclicWalks(NamedTuple):
    """Each walk goes on until it meets itself, and from `cycle_at` on it is a cycle."""

    arcs: np.ndarray  # walk, step
    length: np.ndarray
    cycle_at: np.ndarray  # the length, if it found no cycle
    gain: np.ndarray  # the cycle's, per car

    def cycle(self, walk: int) -> np.ndarray:
        return self.arcs[walk, self.cycle_at[walk] : self.length[walk]]

    @property
    def walked(self) -> np.ndarray:
        return self.arcs[np.arange(LONGEST_WALK) < self.length[:, None]]


def greedy_walks(
    graph: Graph,
    multipliers: np.ndarray,
    after: np.ndarray,
    starts: np.ndarray,
    noise: np.ndarray,
    random: np.ndarray,
) -> CyclicWalks:
    """From each start, the arcs that look cheapest when seen through that walk's own noise."""
    count = len(starts)
    length, cycle_at = np.zeros((2, count), np.int64)
    walks = CyclicWalks(
        np.empty((count, LONGEST_WALK), np.int64), length, cycle_at, np.zeros(count)
    )
    seen = np.full(graph.states, -1, np.int32)
    with parallel_work(WALK_NANOSECONDS * count * graph.kinds):
        _walk(graph.moves, multipliers, after, starts.astype(np.int64), noise, random, seen, walks)
    return walks


def opening(graph: Graph, multipliers: np.ndarray, after: np.ndarray) -> np.ndarray:
    """A cheapest walk from the start, given the settled values of walks that may end."""
    found, parent = np.empty((2, graph.states), np.int64)
    parent[:] = -1
    return found[: _open(graph.moves, multipliers, after, parent, found)][::-1].copy()


def policy_cycle(graph: Graph, policy: np.ndarray, state: int) -> np.ndarray:
    """The cycle that the policy leads to from the state, if any."""
    step_at: dict[int, int] = {}
    while state not in step_at and policy[state] != NO_KIND:
        step_at[state] = len(step_at)
        state = int(graph.moves.heads[graph.moves.row[state], policy[state]])
    states = np.fromiter(step_at, np.int64)[step_at.get(state, len(step_at)) :]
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
    least, chosen = np.inf, NO_KIND
    for kind in range(len(multipliers)):
        value = (
            arc_cost_rows(moves, state, kind)
            - multipliers[kind]
            + after[head_of(moves, state, kind)]
        )
        if value - noise < least and (value := value - noise * uniform(random)) < least:
            least, chosen = value, kind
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
    for walk, state in enumerate(starts):
        base, step = walk * LONGEST_WALK, 0
        while step < LONGEST_WALK and seen[state] < base:
            kind = _looks_cheapest(moves, multipliers, after, state, noise[walk], random)
            if kind == NO_KIND:
                break
            seen[state], walks.arcs[walk, step] = base + step, state * len(multipliers) + kind
            state, step = signed(head_of(moves, state, kind)), step + 1
        first = seen[state] - base if seen[state] >= base else step
        walks.length[walk], walks.cycle_at[walk] = step, first
        for arc in walks.arcs[walk, first:step]:
            kind = arc % len(multipliers)
            gain = multipliers[kind] - arc_cost_rows(moves, arc // len(multipliers), kind)
            walks.gain[walk] += gain / (step - first)


@kernel
def _open(
    moves: Moves, multipliers: np.ndarray, after: np.ndarray, parent: np.ndarray, found: np.ndarray
) -> int:
    """Breadth first over the arcs that lose nothing, since they have cycles. Leaves the walk in
    `found`, backwards."""
    state, queued, taken = 0, 0, 0
    while after[state] < 0:
        for kind in range(len(multipliers)):
            head = head_of(moves, state, kind)
            tight = (
                arc_cost_rows(moves, state, kind) - multipliers[kind] + after[head] == after[state]
            )
            if tight and head > 0 and parent[head] < 0:
                parent[head], found[queued] = state * len(multipliers) + kind, head
                queued += 1
        state, taken = found[taken], taken + 1
    length = 0
    while state > 0:
        found[length], state = parent[state], parent[state] // len(multipliers)
        length += 1
    return length
