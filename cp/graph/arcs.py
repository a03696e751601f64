"""Some of a graph's arcs, listed one by one."""

from typing import NamedTuple

import numpy as np


class Arcs(NamedTuple):
    """Arcs sorted by their tails, which are the states that they leave. State 0 is the start."""

    first: np.ndarray  # per state: its first arc; and one past the last
    tail: np.ndarray  # per arc
    head: np.ndarray  # per arc
    kind: np.ndarray  # per arc: the kind of car that it places
    cost: np.ndarray  # per arc

    @property
    def states(self) -> int:
        """The number of states."""
        return len(self.first) - 1

    def subset(self, keep: np.ndarray) -> "Arcs":
        """The arcs that the mask marks, as a graph of their own."""
        return renumbered(self.tail[keep], self.head[keep], self.kind[keep], self.cost[keep])


def sorted_arcs(
    states: int, tail: np.ndarray, head: np.ndarray, kind: np.ndarray, cost: np.ndarray
) -> Arcs:
    """Packs arcs between so many states, which are already sorted by their tails."""
    first = np.searchsorted(tail, np.arange(states + 1))
    columns = (first, tail, head, kind, cost)
    # Unsigned indices spare the kernels a test for negative ones.
    return Arcs(*(np.ascontiguousarray(column, np.uint32) for column in columns))


def renumbered(tail: np.ndarray, head: np.ndarray, kind: np.ndarray, cost: np.ndarray) -> Arcs:
    """Packs arcs that are sorted by their tails, and numbers the states that they touch afresh."""
    # The start is listed too, so that it stays state 0 even if no arc touches it.
    states, new_number = np.unique(np.concatenate([[0], tail, head]), return_inverse=True)
    new_tail, new_head = np.split(new_number[1:], 2)
    return sorted_arcs(len(states), new_tail, new_head, kind, cost)
