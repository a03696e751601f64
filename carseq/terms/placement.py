"""Placement: each class of cars should be built between an earliest and a latest position."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carseq.terms.term import CountLimits, Fault, Term, backlog_faults, left_after

TOO_EARLY = "too early"
TOO_LATE = "too late"


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement(Term):
    """A unit is a car outside its class's positions, which are from `first` up to `stop`.

    A car in the backlog is a unit too, if its class is `needed` on the line.
    """

    BY_CLASS = ("first", "stop", "needed")

    first: np.ndarray
    stop: np.ndarray
    needed: np.ndarray  # a class's whole demand if it is needed, and else 0

    @property
    def backlog_units(self) -> np.ndarray:
        return (self.needed > 0).astype(np.int64)

    def traits(self) -> np.ndarray:
        return np.column_stack([self.first, self.stop, self.backlog_units])

    def misplaced(self, sequence: np.ndarray) -> np.ndarray:
        """The positions of the cars that stand outside their class's positions."""
        positions = np.arange(len(sequence))
        is_early = positions < self.first[sequence]
        is_late = positions >= self.stop[sequence]
        return np.flatnonzero(is_early | is_late)

    def units(self, sequence: np.ndarray) -> int:
        in_the_backlog = int(self.backlog_units @ left_after(self.needed, sequence))
        return len(self.misplaced(sequence)) + in_the_backlog

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        for position in self.misplaced(sequence).tolist():
            how = TOO_EARLY if position < self.first[sequence[position]] else TOO_LATE
            yield Fault(position, position + 1, 1, how, [position])
        yield from backlog_faults(self.backlog_units, self.needed, sequence)

    def most_units(self, cars: int) -> int:
        return cars + int(self.needed.sum())

    def after(self, prefix: np.ndarray) -> tuple[int, "Placement"]:
        fixed = len(prefix)
        rest = replace(
            self,
            cars=self.cars - fixed,
            first=np.maximum(0, self.first - fixed),
            stop=np.maximum(0, self.stop - fixed),
            needed=np.where(self.needed > 0, left_after(self.needed, prefix), 0),
        )
        return len(self.misplaced(prefix)), rest

    def count_limits(self) -> CountLimits:
        def units_at(position: int) -> np.ndarray:
            return ((position < self.first) | (position >= self.stop)).astype(np.int64)

        return CountLimits(np.union1d(self.first, self.stop), units_at)

    def facts(self) -> list[Any]:
        return self.traits().tolist()
