"""Placement: each class of cars should be built between an earliest and a latest position."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carseq.terms.term import CountLimits, Fault, Term, backlog_faults, left_after

TOO_EARLY, TOO_LATE = "too early", "too late"


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement(Term):
    """A unit is a car outside its class's positions, which are from `first` up to `stop`. So is a
    car that the line does not take of the `needed` ones of its class."""

    BY_CLASS = ("first", "stop", "needed")

    first: np.ndarray
    stop: np.ndarray
    needed: np.ndarray  # A class's whole demand, or else 0.

    @property
    def backlog_units(self) -> np.ndarray:
        return (self.needed > 0).astype(np.int64)

    def traits(self) -> np.ndarray:
        return np.column_stack([self.first, self.stop, self.backlog_units])

    def misplaced(self, sequence: np.ndarray) -> np.ndarray:
        positions = np.arange(len(sequence))
        return np.flatnonzero(
            (positions < self.first[sequence]) | (positions >= self.stop[sequence])
        )

    def units(self, sequence: np.ndarray) -> int:
        return len(self.misplaced(sequence)) + int(
            self.backlog_units @ left_after(self.needed, sequence)
        )

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        for position in self.misplaced(sequence).tolist():
            how = TOO_EARLY if position < self.first[sequence[position]] else TOO_LATE
            yield Fault(position, position + 1, 1, how, [position])
        yield from backlog_faults(self.backlog_units, self.needed, sequence)

    def most_units(self, cars: int) -> int:
        return cars + int(self.needed.sum())

    def after(self, prefix: np.ndarray) -> tuple[int, "Placement"]:
        fixed = len(prefix)
        first, stop = (np.maximum(0, ends - fixed) for ends in (self.first, self.stop))
        needed = self.backlog_units * left_after(self.needed, prefix)
        rest = replace(self, cars=self.cars - fixed, first=first, stop=stop, needed=needed)
        return len(self.misplaced(prefix)), rest

    def count_limits(self) -> CountLimits:
        def units_at(position: int) -> np.ndarray:
            return ((position < self.first) | (position >= self.stop)).astype(np.int64)

        return CountLimits(np.union1d(self.first, self.stop), units_at)

    def facts(self) -> list[Any]:
        return self.traits().tolist()
