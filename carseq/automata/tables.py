"""An automaton as tables, and how a function that takes one step becomes those."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from carseq.clocks.counting import count_work

# The states times the values of an automaton that a term offers. It takes about 0.1 s to build.
MOST_CELLS = 100_000
READING_NANOSECONDS = 60  # for each car

# From a state and a car's value to the next state and the car's cost.
Step = Callable[[Any, Any], tuple[Hashable, int]]


class StateTable(NamedTuple):
    """State 0 is the start.

    Attributes:
        value_of: For each class, the value that the automaton reads of its cars.
        next: By state and value, the state that follows.
        cost: By state and value, what the car costs.
        sunk_cost: What yesterday's cars cost today, whatever follows.
        memory: After so many cars, the state depends on those alone.
        is_exact: False if it misses what only the line's end shows, such as a last run too short.
    """

    value_of: np.ndarray
    next: np.ndarray
    cost: np.ndarray
    sunk_cost: int = 0
    memory: float = math.inf
    is_exact: bool = True

    def cost_of(self, sequence: np.ndarray) -> int:
        """What the automaton makes of a line of these classes, without the sunk cost."""
        count_work(READING_NANOSECONDS * len(sequence))
        following, costs, state, total = self.next.tolist(), self.cost.tolist(), 0, 0
        for value in self.value_of[sequence].tolist():
            state, total = following[state][value], total + costs[state][value]
        return total

    def times(self, weight: int) -> "StateTable":
        """The same with all its costs multiplied."""
        return self._replace(cost=weight * self.cost, sunk_cost=weight * self.sunk_cost)


def tabulate(
    start: Hashable, values: Sequence[Any], step: Step, most_states: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The tables `next` and `cost` of all states that can be reached, or None for too many."""
    states, numbers, cells = [start], {start: 0}, []
    for state in states:
        if len(states) > most_states:
            return None
        for value in values:
            following, cost = step(state, value)
            if following not in numbers:
                numbers[following] = len(states)
                states.append(following)
            cells.append((numbers[following], cost))
    table = np.array(cells, np.int64).reshape(len(states), len(values), 2)
    return table[:, :, 0], table[:, :, 1]


def offered(
    by_class: np.ndarray,
    start: Hashable,
    step: Step,
    memory: float = math.inf,
    is_exact: bool = True,
) -> list[StateTable] | None:
    """What a term offers whose `step` reads one number of each class; None if that is too big."""
    values, value_of = np.unique(by_class, return_inverse=True)
    tables = tabulate(start, values.tolist(), step, MOST_CELLS // len(values))
    return [StateTable(value_of, *tables, memory=memory, is_exact=is_exact)] if tables else None
