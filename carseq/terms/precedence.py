"""Precedence: all cars of one set should come before all of another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carseq.terms.spans import Series, Spans
from carseq.terms.term import Fault, Term, shifted


@dataclass(frozen=True, eq=False, kw_only=True)
class Precedence(Term):
    """A unit is a `marked` car that follows a `later` one, both `within` the stretch.

    `earlier` says which of the earlier cars are marked. They cost nothing, but are part of the
    instance's hash in saved files.
    """

    BY_CLASS = ("marked", "later")

    marked: np.ndarray
    later: np.ndarray
    within: range
    earlier: np.ndarray

    def late_cars(self, sequence: np.ndarray) -> np.ndarray:
        """The positions of the marked cars that follow a later one."""
        cars = sequence[self.within.start : self.within.stop]
        is_later = self.later[cars]
        later_ones_before = np.cumsum(is_later) - is_later
        return self.within.start + np.flatnonzero(self.marked[cars] & (later_ones_before > 0))

    def units(self, sequence: np.ndarray) -> int:
        return len(self.late_cars(sequence))

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        for position in self.late_cars(sequence).tolist():
            yield Fault(position, position + 1, 1, "out of order", [position])

    def causes(self, sequence: np.ndarray) -> list[int]:
        """The first of the later cars, if a marked one follows it."""
        if not self.units(sequence):
            return []
        is_later = self.later[sequence[self.within.start :]]
        return [self.within.start + int(is_later.argmax())]

    def most_units(self, cars: int) -> int:
        return cars

    def after(self, prefix: np.ndarray) -> tuple[int, Term]:
        cars = self.cars - len(prefix)
        left = shifted(self.within, len(prefix))
        earlier = np.concatenate([self.earlier, self.marked[prefix]])
        later_one_has_come = self.later[prefix[self.within.start :]].any()
        if not (left and later_one_has_come):
            return self.units(prefix), replace(self, cars=cars, within=left, earlier=earlier)
        # The rest of the stretch is now one span, with room for no marked car.
        return self.units(prefix), Spans(
            name=self.name,
            objective=self.objective,
            cars=cars,
            weight=self.weight,
            rule=self.rule,
            picks=self.picks,
            amounts=self.marked.astype(np.int64),
            earlier=earlier.astype(np.int64),
            series=(Series.of_one_span(start=0, size=left.stop, least=0, most=0),),
        )

    def facts(self) -> list[Any]:
        # Saved hashes rest on this layout, which `Spans` shares. So the empty list must stay.
        marks = [self.marked.tolist(), self.earlier.tolist(), self.later.tolist()]
        return [marks, [], self.within.start, self.within.stop]
