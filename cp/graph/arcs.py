"""Some of a graph's arcs, listed one by one."""

from typing import NamedTuple

import numpy as np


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
        return renumbered(*(column[keep] for column in self[1:]))


def sorted_arcs(states: int, tail: np.ndarray, *others: np.ndarray) -> Arcs:
    first = np.searchsorted(tail, np.arange(states + 1))
    # Unsigned indices spare the kernels a test for negative ones.
    return Arcs(*(np.ascontiguousarray(column, np.uint32) for column in (first, tail, *others)))


def renumbered(tail: np.ndarray, head: np.ndarray, *others: np.ndarray) -> Arcs:
    """Arcs in the order of their tails, with the states that they touch numbered afresh."""
    states, number = np.unique(np.concatenate([[0], tail, head]), return_inverse=True)
    return sorted_arcs(len(states), *np.split(number[1:], 2), *others)
