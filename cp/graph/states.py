"""The state graph: the product of some options' automata, as far as the classes reach."""

from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from carseq.automaton import Automaton, automaton
from carseq.model import Instance
from carseq.run.deadline import Deadline

OVERESTIMATE = 100  # the classes seldom reach less than a hundredth of the estimated states


class Arcs(NamedTuple):
    """Arcs sorted by the state that they leave. State 0 is the start."""

    first: np.ndarray  # per state, and one past the last
    tail: np.ndarray
    head: np.ndarray
    kind: np.ndarray
    cost: np.ndarray

    @property
    def states(self) -> int:
        return len(self.first) - 1

    def subset(self, keep: np.ndarray) -> "Arcs":
        """The arcs that `keep` marks, with the states that they touch numbered afresh."""
        tail, head = self.tail[keep], self.head[keep]
        touched = np.zeros(self.states, bool)
        touched[0] = touched[tail] = touched[head] = True
        number = np.cumsum(touched) - 1
        return _arcs(
            int(touched.sum()), number[tail], number[head], self.kind[keep], self.cost[keep]
        )


def _arcs(states: int, tail: np.ndarray, *others: np.ndarray) -> Arcs:
    first = np.searchsorted(tail, np.arange(states + 1))
    # Unsigned indices spare the kernels a test for negative ones.
    return Arcs(*(np.ascontiguousarray(column, np.uint32) for column in (first, tail, *others)))


@dataclass(frozen=True)
class Graph:
    """A sequence is a walk of `cars` arcs that uses each kind exactly its demand.

    A *kind* merges the classes that `options` cannot tell apart. A walk's cost, plus `sunk_cost`,
    is the sequence's cost on those options.
    """

    options: tuple[int, ...]
    arcs: Arcs
    kind_of: np.ndarray  # per class; -1 without demand
    demand: np.ndarray  # per kind
    sunk_cost: int

    @property
    def cars(self) -> int:
        return int(self.demand.sum())

    def order_of(self, kinds: np.ndarray, like: np.ndarray) -> np.ndarray:
        """Classes for a sequence of kinds; those of one kind keep their order in `like`."""
        order = np.empty_like(like)
        order[np.argsort(kinds, kind="stable")] = like[
            np.argsort(self.kind_of[like], kind="stable")
        ]
        return order

    def walk_of(self, order: np.ndarray) -> np.ndarray:
        """The arcs that an order takes."""
        state, walk = 0, []
        for kind in self.kind_of[order].tolist():
            walk.append(state * len(self.demand) + kind)
            state = int(self.arcs.head[walk[-1]])
        return np.array(walk)


def kinds_of(instance: Instance, options: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Each kind's needs among the options, and each class's kind."""
    used = instance.demand > 0
    needs, kinds = np.unique(instance.needs[used][:, options], axis=0, return_inverse=True)
    kind_of = np.full(len(used), -1)
    kind_of[used] = kinds.ravel()
    return needs, kind_of


def estimate_states(instance: Instance, options: tuple[int, ...]) -> float:
    """An upper limit on the graph's states, found without building it."""
    machines = [automaton(instance, j) for j in options]
    product = prod(len(machine.next) if machine else float("inf") for machine in machines)
    if product >= 2**62:  # states are numbered by one machine word
        return float("inf")
    memory = max(instance.options[j].window for j in options) - 1
    return min(product, 1 + memory * len(kinds_of(instance, options)[0]) ** min(memory, 62))


def build(
    instance: Instance, options: tuple[int, ...], max_arcs: int, deadline: Deadline
) -> Graph | None:
    """The graph, or None if it would have more than `max_arcs` arcs or time runs out."""
    needs, kind_of = kinds_of(instance, options)
    max_states = max_arcs // len(needs)
    if estimate_states(instance, options) > OVERESTIMATE * max_states:
        return None
    machines = [machine for j in options if (machine := automaton(instance, j))]
    known = frontier = np.zeros(1, np.int64)
    layers = []
    while len(frontier):
        if len(known) > max_states or deadline.expired:
            return None
        layers.append((frontier, *_successors(machines, needs, frontier)))
        reached = np.sort(layers[-1][1], axis=None)
        reached = reached[np.diff(reached, prepend=-1) > 0]
        frontier = np.setdiff1d(reached, known, assume_unique=True)
        known = np.sort(np.concatenate([known, frontier]), kind="stable")
    codes, heads, costs = map(np.concatenate, zip(*layers, strict=True))
    by_code = np.argsort(codes)
    tail, kind = np.divmod(np.arange(heads.size), len(needs))
    head = np.searchsorted(known, heads[by_code].ravel())
    arcs = _arcs(len(known), tail, head, kind, costs[by_code].ravel())
    demand = np.bincount(kind_of + 1, instance.demand)[1:].astype(np.int64)
    return Graph(options, arcs, kind_of, demand, sum(machine.sunk_cost for machine in machines))


def _successors(
    machines: list[Automaton], needs: np.ndarray, codes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The next state and the cost per state and kind. A code has a digit for each machine."""
    heads, costs = np.zeros((2, len(codes), len(needs)), np.int64)
    place = 1
    for machine, bits in zip(machines, needs.T, strict=True):
        state = codes // place % len(machine.next)
        heads += (machine.next[:, bits] * place)[state]
        costs += machine.cost[:, bits][state]
        place *= len(machine.next)
    return heads, costs
