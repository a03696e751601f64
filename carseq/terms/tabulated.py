"""Any cost that an automaton can tell: work overload, or a user's own rule."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from carseq.automata.tables import READING_NANOSECONDS, StateTable, offered
from carseq.clocks.counting import count_work
from carseq.terms.term import Fault, Term, shifted


@dataclass(frozen=True, eq=False, kw_only=True)
class Tabulated(Term):
    """An automaton reads the cars `within` the stretch, from the state `start` on.

    `values` has the value of each class. By state and value, `next` has the state that follows and
    `cost` has the car's units. `how` says in a word or two what a unit is.
    """

    BY_CLASS = ("values",)

    values: np.ndarray
    next: np.ndarray
    cost: np.ndarray
    within: range
    start: int = 0
    how: str = "a cost"

    @cached_property
    def _next_as_lists(self) -> list[list[int]]:
        return self.next.tolist()

    def states_along(self, values: np.ndarray) -> list[int]:
        """The state before each of these values, and the one behind the last."""
        count_work(READING_NANOSECONDS * len(values))
        following = self._next_as_lists
        state = self.start
        states = [state]
        for value in values.tolist():
            state = following[state][value]
            states.append(state)
        return states

    def _values_in(self, sequence: np.ndarray) -> np.ndarray:
        return self.values[sequence[self.within.start : self.within.stop]]

    def car_units(self, sequence: np.ndarray) -> np.ndarray:
        """For each position of the stretch, what its car costs."""
        values = self._values_in(sequence)
        states_before = np.array(self.states_along(values))[:-1]
        return self.cost[states_before, values]

    def units(self, sequence: np.ndarray) -> int:
        return int(self.car_units(sequence).sum())

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        units = self.car_units(sequence)
        for offset in np.flatnonzero(units).tolist():
            position = self.within.start + offset
            yield Fault(position, position + 1, int(units[offset]), self.how, [position])

    @cached_property
    def largest_step(self) -> int:
        return max(1, int(self.cost.max()))

    def most_units(self, cars: int) -> int:
        return cars * self.largest_step

    def after(self, prefix: np.ndarray) -> tuple[int, "Tabulated"]:
        fixed = len(prefix)
        state = self.states_along(self._values_in(prefix))[-1]
        within = shifted(self.within, fixed)
        rest = replace(self, cars=self.cars - fixed, within=within, start=state)
        return self.units(prefix), rest

    def can_bind(self, demand: np.ndarray) -> bool:
        return bool(self.within and self.cost[:, self.values[demand > 0]].any())

    def _make_automata(self, is_kept: bool) -> list[StateTable] | None:
        if self.within != range(self.cars):
            return None
        costs = self.cost.tolist()

        def step(state: int, value: int) -> tuple[int, int]:
            return self._next_as_lists[state][value], costs[state][value]

        return offered(self.values, self.start, step)

    def facts(self) -> list[Any]:
        tables = self.next.tolist(), self.cost.tolist()
        ends = self.within.start, self.within.stop
        return ["automaton", self.values.tolist(), *tables, self.start, *ends]
