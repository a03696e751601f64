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
        cars = sequence[self.within.start : self.within.stop]
        follows = np.cumsum(self.later[cars]) > self.later[cars]
        return self.within.start + np.flatnonzero(follows & self.marked[cars])

    def units(self, sequence: np.ndarray) -> int:
        return len(self.late_cars(sequence))

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        for position in self.late_cars(sequence).tolist():
            yield Fault(position, position + 1, 1, "out of order", [position])

    def causes(self, sequence: np.ndarray) -> list[int]:
        """The first of the later cars, if a marked one follows it."""
        later = self.within.start + np.flatnonzero(self.later[sequence[self.within.start :]])
        return later[:1].tolist() if self.units(sequence) else []

    def most_units(self, cars: int) -> int:
        return cars

    def after(self, prefix: np.ndarray) -> tuple[int, Term]:
        cars, left = self.cars - len(prefix), shifted(self.within, len(prefix))
        earlier = np.concatenate([self.earlier, self.marked[prefix]])
        if not (left and self.later[prefix[self.within.start :]].any()):
            return self.units(prefix), replace(self, cars=cars, within=left, earlier=earlier)
        # A later car has come, so the rest of the stretch has room for no marked one.
        return self.units(prefix), Spans(
            name=self.name,
            objective=self.objective,
            cars=cars,
            weight=self.weight,
            rule=self.rule,
            picks=self.picks,
            amounts=self.marked.astype(np.int64),
            earlier=earlier.astype(np.int64),
            series=(Series(0, 1, left.stop, left.stop, 0, 0),),
        )

    def facts(self) -> list[Any]:
        marks = [self.marked.tolist(), self.earlier.tolist(), self.later.tolist()]
        return [marks, [], self.within.start, self.within.stop]
