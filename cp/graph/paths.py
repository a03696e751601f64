"""Arcs joined into paths between junctions, and the circuits that take each path so many times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cp.graph.arcs import Arcs


@dataclass(frozen=True)
class Paths:
    """Junction 0 is the start."""

    arcs: Arcs
    members: list[list[int]]  # per path: its arcs
    tail: np.ndarray
    head: np.ndarray

    def summed(self, by_arc: np.ndarray) -> np.ndarray:
        path, arc = self.membership
        return np.bincount(path, by_arc[arc], len(self.members))

    @cached_property
    def membership(self) -> tuple[np.ndarray, np.ndarray]:
        """Each arc's path, and that arc."""
        path = np.repeat(np.arange(len(self.members)), [len(arcs) for arcs in self.members])
        return path, np.array([arc for arcs in self.members for arc in arcs], np.int64)

    def first_arcs(self) -> np.ndarray:
        return np.array([arcs[0] for arcs in self.members], np.int64)

    def tours(self, uses: np.ndarray, random: np.random.Generator) -> list[np.ndarray]:
        """The arcs of an Eulerian path from the start, then of a circuit for each stray part."""
        leaving: dict[int, list[int]] = {0: []}
        tail, head = self.tail.tolist(), self.head.tolist()
        for path in random.permutation(np.repeat(np.arange(len(uses)), uses)).tolist():
            leaving.setdefault(tail[path], []).append(path)
        tours = []
        for junction in leaving:
            ahead, behind = list[int](), list[int]()
            while (waiting := leaving.get(head[ahead[-1]] if ahead else junction)) or ahead:
                if waiting:
                    ahead.append(waiting.pop())
                else:
                    behind.append(ahead.pop())
            if behind or not junction:
                tours.append(np.array([a for p in reversed(behind) for a in self.members[p]], int))
        return tours


def paths_of(arcs: Arcs, may_end: np.ndarray) -> Paths:
    """A junction is a state with a choice, or one where a walk may end."""
    entering = np.bincount(arcs.head, minlength=arcs.states)
    is_junction = may_end | (entering != 1) | (np.diff(arcs.first) != 1)
    is_junction[0] = True
    first, tail, head = arcs.first.tolist(), arcs.tail.tolist(), arcs.head.tolist()
    stops, unseen, members = is_junction.tolist(), [True] * len(tail), []
    for arc in np.argsort(~is_junction[arcs.tail], kind="stable").tolist():
        if unseen[arc]:
            stops[tail[arc]] = True  # a cycle without a junction gets one
            path = [arc]
            members.append(path)
            while not stops[head[path[-1]]]:
                path.append(first[head[path[-1]]])
                unseen[path[-1]] = False
    number = np.cumsum(stops) - 1
    tails, heads = [tail[path[0]] for path in members], [head[path[-1]] for path in members]
    return Paths(arcs, members, number[tails], number[heads])


def single_arcs(arcs: Arcs) -> Paths:
    """Each arc by itself, so that a walk may end anywhere."""
    return paths_of(arcs, np.ones(arcs.states, bool))
