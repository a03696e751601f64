"""Joins arcs into paths between junctions, and turns the paths' numbers of uses into a walk.

A *junction* is a state where walks can part, meet or end. Between two junctions a walk has no
choice, so the flow model needs only one variable for the whole path.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cp.graph.arcs import Arcs


@dataclass(frozen=True)
class Paths:
    """A graph's arcs, each in exactly one path between junctions. Junction 0 is the start."""

    arcs: Arcs
    members: list[list[int]]  # per path: its arcs
    tail: np.ndarray  # per path: the junction that it leaves
    head: np.ndarray  # per path: the junction that it enters

    def summed(self, by_arc: np.ndarray) -> np.ndarray:
        """For each path, the sum of its arcs' entries."""
        path, arc = self.membership
        return np.bincount(path, by_arc[arc], len(self.members))

    @cached_property
    def membership(self) -> tuple[np.ndarray, np.ndarray]:
        """Two arrays side by side, with an entry for each arc: its path, and the arc itself."""
        lengths = [len(arcs) for arcs in self.members]
        path = np.repeat(np.arange(len(self.members)), lengths)
        return path, np.array([arc for arcs in self.members for arc in arcs], np.int64)

    def first_arcs(self) -> np.ndarray:
        """For each path, the arc with which it begins."""
        return np.array([arcs[0] for arcs in self.members], np.int64)

    def tours(self, uses: np.ndarray, random: np.random.Generator) -> list[np.ndarray]:
        """Random tours that together take each path as often as `uses` says, each as its arcs.

        The first is an Eulerian path from the start. Any others are *stray circuits*: one for each
        part of the used paths that is not connected to the start.
        """
        tail = self.tail.tolist()
        head = self.head.tolist()
        leaving: dict[int, list[int]] = {0: []}
        for path in random.permutation(np.repeat(np.arange(len(uses)), uses)).tolist():
            leaving.setdefault(tail[path], []).append(path)
        tours = []
        for junction in leaving:
            paths = _eulerian_path(junction, leaving, head)
            if paths or junction == 0:
                tours.append(np.array([arc for path in paths for arc in self.members[path]], int))
        return tours


def _eulerian_path(start: int, leaving: dict[int, list[int]], head: list[int]) -> list[int]:
    """Hierholzer's algorithm. It removes the paths that it takes from the lists in `leaving`."""
    stack: list[int] = []
    backwards: list[int] = []
    while True:
        junction = head[stack[-1]] if stack else start
        untaken = leaving.get(junction)
        if untaken:
            stack.append(untaken.pop())
        elif stack:
            backwards.append(stack.pop())
        else:
            return backwards[::-1]


def paths_of(arcs: Arcs, may_end: np.ndarray) -> Paths:
    """Joins the arcs into paths. `may_end` marks the states in which a walk must be able to end."""
    entering = np.bincount(arcs.head, minlength=arcs.states)
    leaving = np.diff(arcs.first)
    is_junction = may_end | (entering != 1) | (leaving != 1)
    is_junction[0] = True
    from_junctions_first = np.argsort(~is_junction[arcs.tail], kind="stable")

    # Plain lists are quicker than arrays in the loop below.
    first = arcs.first.tolist()
    tail = arcs.tail.tolist()
    head = arcs.head.tolist()
    ends_paths = is_junction.tolist()
    is_unseen = [True] * len(tail)
    members = []
    for arc in from_junctions_first.tolist():
        if is_unseen[arc]:
            ends_paths[tail[arc]] = True  # A cycle without a junction gets one here.
            path = [arc]
            members.append(path)
            while not ends_paths[head[path[-1]]]:
                only_way_on = first[head[path[-1]]]
                path.append(only_way_on)
                is_unseen[only_way_on] = False

    junction_of = np.cumsum(ends_paths) - 1
    tails = [tail[path[0]] for path in members]
    heads = [head[path[-1]] for path in members]
    return Paths(arcs, members, junction_of[tails], junction_of[heads])


def single_arcs(arcs: Arcs) -> Paths:
    """Makes each arc a path by itself, so that a walk may end anywhere."""
    return paths_of(arcs, np.ones(arcs.states, bool))
