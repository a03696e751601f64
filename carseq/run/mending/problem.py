"""Mending a plan in few moves: the problem, and the best answer so far."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import gcd
from typing import Any, NamedTuple

import numpy as np

from carseq.model import Instance
from carseq.run.mending.moves import DEFAULT_WORTH, kept_in_order
from carseq.run.replanning import ShiftLimit
from carseq.scoring import order_costs
from carseq.terms import of_day

NEW = -1


class Pin(NamedTuple):
    car: int
    positions: range


@dataclass(frozen=True, eq=False)
class Mending:
    """A *car* is an index into the start of the `shift_limit`, and a *plan* lists the line's cars.

    `rank` has each car's place among the old ones, or NEW. A unit of the leading objective is
    `worth` so many moves; for None, moves only break ties.
    """

    instance: Instance
    shift_limit: ShiftLimit
    rank: np.ndarray
    worth: int | None = DEFAULT_WORTH
    max_moves: int | None = None
    pins: tuple[Pin, ...] = ()
    has_ids: bool = True  # If not, any car of a class can stand for any other.

    @classmethod
    def within(cls, instance: Instance, shift_limit: ShiftLimit) -> "Mending":
        """For a start whose old cars all stand on the line."""
        cars = np.arange(len(shift_limit.start))
        return cls(instance, shift_limit, np.where(cars < shift_limit.old, cars, NEW))

    @property
    def classes(self) -> np.ndarray:
        return self.shift_limit.start

    @property
    def start(self) -> np.ndarray:
        return np.arange(self.instance.cars)

    @cached_property
    def old_cars(self) -> np.ndarray:
        """In their old order."""
        return np.argsort(self.rank, kind="stable")[np.count_nonzero(self.rank == NEW) :]

    @cached_property
    def reach(self) -> np.ndarray:
        """For each car, the first position that it may take, and one past the last."""
        return self.shift_limit.reach_of(np.arange(len(self.classes)))

    @cached_property
    def kinds(self) -> np.ndarray:
        """A number for each car. Cars with the same one can stand for each other."""
        pinned = np.zeros(len(self.classes), np.int64)
        pinned[[pin.car for pin in self.pins]] = 1 + np.arange(len(self.pins))
        rows = np.column_stack([self.classes, self.reach, pinned])
        return np.unique(rows, axis=0, return_inverse=True)[1].ravel()

    @property
    def looks(self) -> np.ndarray:
        """What tells cars apart when moves and pins are counted."""
        return self.kinds if self.has_ids else self.classes

    @cached_property
    def search_worth(self) -> int | None:
        """The least worth that ranks all plans as `worth` does, to keep the numbers small. Once the
        smallest change of the leading cost outweighs all moves, more makes no difference."""
        objectives = list(self.instance.ranking.values())[self.leading :]
        if self.worth is None or not objectives:
            return self.worth
        smallest_change = gcd(*(term.weight for term in objectives[0].terms)) or 1
        return min(self.worth, max(DEFAULT_WORTH, len(self.classes) // smallest_change + 1))

    @property
    def leading(self) -> int:
        """The rank of the first objective behind the musts, if there is one."""
        return int(next(iter(self.instance.ranking.values())).is_must)

    def moves(self, plan: np.ndarray) -> int:
        old, new = (self.looks[cars].tolist() for cars in (self.old_cars, plan))
        return len(old) - len(kept_in_order(old, new))

    def with_fewest_moves(self, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The plan with like cars exchanged so that most keep their old order, and those cars."""
        kept = kept_in_order(self.kinds[self.old_cars].tolist(), self.kinds[plan].tolist())
        named = np.full(len(plan), NEW)
        named[list(kept)] = staying = self.old_cars[list(kept.values())]
        others = np.setdiff1d(np.arange(len(self.classes)), staying)
        others = others[np.lexsort((self.rank[others] == NEW, self.kinds[others]))]
        open_places = np.flatnonzero(named == NEW)
        open_places = open_places[np.argsort(self.kinds[plan[open_places]], kind="stable")]
        wanted = self.kinds[plan[open_places]]
        turn = np.arange(len(wanted)) - np.searchsorted(wanted, wanted)
        named[open_places] = others[np.searchsorted(self.kinds[others], wanted) + turn]
        return named, staying

    def missed_pins(self, plan: np.ndarray) -> list[Pin]:
        looks = self.looks[plan]
        return [
            pin
            for pin in self.pins
            if self.looks[pin.car] not in looks[pin.positions.start : pin.positions.stop]
        ]

    def measure(self, plan: np.ndarray) -> tuple[int, ...]:
        """Lower is better. Its first entry counts what makes a plan no answer at all: missed pins,
        moves past the limit, and cars past the batch limit."""
        order, moves, limit = (
            self.classes[plan],
            self.moves(plan),
            of_day.batch_limit(self.instance),
        )
        faults = len(self.missed_pins(plan)) + (limit.units(order) if limit else 0)
        faults += max(0, moves - self.max_moves) if self.max_moves is not None else 0
        return faults, *self.ranked(order_costs(self.instance, order), moves)

    def ranked(self, costs: Sequence[Any], moves: Any) -> list[Any]:
        """The parts of the measure, from the objectives' costs and the moves."""
        parts = list(costs)
        if self.search_worth is None or self.leading == len(parts):
            return [*parts, moves]
        parts[self.leading] = self.search_worth * parts[self.leading] + moves
        return parts
