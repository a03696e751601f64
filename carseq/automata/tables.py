"""An automaton as tables, and how a function that takes one step becomes those."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from carseq.clocks.counting import count_work

# The most states times values of an automaton that a term offers. One of this size takes about
# 0.1 s to build. If it is raised, more terms get into the graph, and take longer to get there.
MOST_CELLS = 100_000
READING_NANOSECONDS = 60  # the work of reading one car, as a repeatable run counts it

# From a state and a car's value to the next state and the car's cost.
Step = Callable[[Any, Any], tuple[Hashable, int]]


class StateTable(NamedTuple):
    """An automaton that reads one value of each car. State 0 is the start.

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
        following = self.next.tolist()
        costs = self.cost.tolist()
        state = 0
        total = 0
        for value in self.value_of[sequence].tolist():
            total += costs[state][value]
            state = following[state][value]
        return total

    def times(self, weight: int) -> "StateTable":
        """The same automaton with all its costs multiplied by the weight."""
        return self._replace(cost=weight * self.cost, sunk_cost=weight * self.sunk_cost)


def tabulate(
    start: Hashable, values: Sequence[Any], step: Step, most_states: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The tables `next` and `cost` of all states that can be reached, or None for too many."""
    states = [start]
    numbers = {start: 0}
    cells = []
    for state in states:  # The list grows as new states are found: a breadth-first search.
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
    """What `Term.automata` gives for a term with one automaton; None if that is too big.

    The `step` function reads the number that `by_class` has for each car's class. `StateTable`
    explains `memory` and `is_exact`.
    """
    values, value_of = np.unique(by_class, return_inverse=True)
    tables = tabulate(start, values.tolist(), step, MOST_CELLS // len(values))
    if not tables:
        return None
    return [StateTable(value_of, *tables, memory=memory, is_exact=is_exact)]
