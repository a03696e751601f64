"""Placement: each class of cars should be built between an earliest and a latest position."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carseq.terms.term import Fault, Term

TOO_EARLY, TOO_LATE = "too early", "too late"


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement(Term):
    """A unit is a car outside its class's positions, which are from `first` up to `stop`."""

    BY_CLASS = ("first", "stop")

    first: np.ndarray
    stop: np.ndarray

    def misplaced(self, order: np.ndarray) -> np.ndarray:
        positions = np.arange(len(order))
        return np.flatnonzero((positions < self.first[order]) | (positions >= self.stop[order]))

    def units(self, order: np.ndarray) -> int:
        return len(self.misplaced(order))

    def faults(self, order: np.ndarray) -> Iterator[Fault]:
        for position in self.misplaced(order).tolist():
            how = TOO_EARLY if position < self.first[order[position]] else TOO_LATE
            yield Fault(position, position + 1, 1, how, [position])

    def most_units(self, cars: int) -> int:
        return cars

    def after(self, prefix: np.ndarray) -> tuple[int, "Placement"]:
        fixed = len(prefix)
        first, stop = (np.maximum(0, ends - fixed) for ends in (self.first, self.stop))
        return self.units(prefix), replace(self, cars=self.cars - fixed, first=first, stop=stop)

    def facts(self) -> list[Any]:
        return self.traits().tolist()
