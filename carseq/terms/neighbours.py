"""Neighbours: two cars in a row cost something by their values, as a change of colour does."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carseq.automata.tables import StateTable, offered
from carseq.terms.term import Fault, Term, shifted


@dataclass(frozen=True, eq=False, kw_only=True)
class Neighbours(Term):
    """Each pair of neighbours `within` the stretch costs the units that the `table` has for them.

    `values` has a number for each class, which indexes the table: first for the earlier car, and
    then for the later. Without a table, a pair costs a unit if its values differ. `previous` is the
    value of the car before the stretch, or -1 if none counts. `how` says in a word or two what a
    unit is.
    """

    BY_CLASS = ("values",)

    values: np.ndarray
    within: range
    table: np.ndarray | None = None
    previous: int = -1
    how: str = "a change"

    @property
    def counts_changes(self) -> bool:
        """Whether each change of value on the whole line costs one unit, and nothing else does."""
        return self.table is None and self.within == range(self.cars)

    def pair_units(self, sequence: np.ndarray) -> np.ndarray:
        """For each position of the stretch, what its car costs beside the one before."""
        later = self.values[sequence[self.within.start : self.within.stop]]
        earlier = np.append(self.previous, later)[:-1]
        units = earlier != later if self.table is None else self.table[earlier, later]
        return units * (earlier >= 0)  # The mask leaves out a first car that follows none.

    def units(self, sequence: np.ndarray) -> int:
        return int(self.pair_units(sequence).sum())

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        units = self.pair_units(sequence)
        for offset in np.flatnonzero(units).tolist():
            later = self.within.start + offset
            pair = range(max(0, later - 1), later + 1)
            yield Fault(pair.start, pair.stop, int(units[offset]), self.how, pair)

    @property
    def largest_step(self) -> int:
        return 1 if self.table is None else int(self.table.max())

    def most_units(self, cars: int) -> int:
        return cars * self.largest_step

    def after(self, prefix: np.ndarray) -> tuple[int, "Neighbours"]:
        fixed = len(prefix)
        previous = self.previous
        if fixed > self.within.start:
            previous = int(self.values[prefix[-1]])
        within = shifted(self.within, fixed)
        rest = replace(self, cars=self.cars - fixed, within=within, previous=previous)
        return self.units(prefix), rest

    def _make_automata(self, is_kept: bool) -> list[StateTable] | None:
        """One automaton, whose state is the last car's value."""
        if self.within != range(self.cars):
            return None

        def step(last: int, value: int) -> tuple[int, int]:
            if last < 0:
                return value, 0
            if self.table is None:
                return value, 0 if value == last else 1
            return value, int(self.table[last, value])

        return offered(self.values, self.previous, step, memory=1)

    def facts(self) -> list[Any]:
        table = None if self.table is None else self.table.tolist()
        ends = self.within.start, self.within.stop
        return ["neighbours", self.values.tolist(), table, self.previous, *ends]


@dataclass(frozen=True, eq=False, kw_only=True)
class ColourChanges(Neighbours):
    """The paint shop's own term. The engines that follow colours and batches look for this one."""
