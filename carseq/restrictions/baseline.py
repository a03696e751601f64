"""The baseline: the plan that was handed out, and where each of its cars may stand now.

This is all that solvers know of restrictions. A *car* is an index into the baseline, and a *plan*
lists the cars on the line. The baseline's own plan is 0, 1, 2 and so on, and the cars behind those
are in the backlog.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from carseq.model import Instance
from carseq.restrictions.matching import IN_THE_BACKLOG, assigned, places_of_old_cars
from carseq.restrictions.moves import kept_in_order
from carseq.sequences import backlog_of

NEW = -1  # in the place of a rank or an origin
ANYWHERE = (0, IN_THE_BACKLOG)  # as a car's reach


class Pin(NamedTuple):
    """The car must stand in one of these positions."""

    car: int
    positions: range


@dataclass(frozen=True, eq=False)
class Baseline:
    """The first five have an entry for each car.

    Attributes:
        classes: Its class.
        rank: Its place among the old plan's cars, or NEW. Moves are counted by these.
        origin: The position that it had, or NEW. Shifts are counted from there.
        reach: The first position that it may take, and one past the last, leaving pins aside.
        may_leave: Whether it may join the backlog, as far as the restrictions go.
        places: The line's length.
        has_ids: If not, any car of a class can stand for any other in pins and moves.
        holes: For each cancelled order, the number of old cars that stood before it.
        old_days: For each car, the number of the day that it had, or 0. Empty if no car had one.
    """

    classes: np.ndarray
    rank: np.ndarray
    origin: np.ndarray
    reach: np.ndarray
    may_leave: np.ndarray
    places: int
    pins: tuple[Pin, ...] = ()
    max_moves: int | None = None
    has_ids: bool = True
    holes: Sequence[int] = ()
    old_days: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))

    @classmethod
    def of(cls, instance: Instance, sequence: np.ndarray) -> "Baseline":
        """One that allows anything, and has these cars for its old ones."""
        classes = np.append(sequence, backlog_of(instance, sequence))
        cars = np.arange(len(classes))
        old = np.where(cars < len(sequence), cars, NEW)
        return cls(classes, old, old, np.tile(ANYWHERE, (len(cars), 1)), cars >= 0, len(sequence))

    @property
    def own_plan(self) -> np.ndarray:
        return np.arange(self.places)

    @cached_property
    def limits_shifts(self) -> bool:
        """Whether some car's reach is less than the whole line, or it may not leave that."""
        return self.limits_old_cars or bool(self.held_classes)

    @cached_property
    def held_classes(self) -> list[int]:
        """The class of each car that must stay in the backlog."""
        return self.classes[self.reach[:, 1] == 0].tolist()

    @cached_property
    def limits_old_cars(self) -> bool:
        """Whether it `limits_shifts` by more than holding some cars back."""
        first, stop = self.reach[self.reach[:, 1] > 0].T
        must_stay = len(self.classes) > self.places and not self.may_leave.all()
        return bool(first.any() or (stop < self.places).any() or must_stay)

    @property
    def binds(self) -> bool:
        """Whether it rules out any plan."""
        return self.limits_shifts or bool(self.pins) or self.max_moves is not None

    @property
    def has_new_cars(self) -> bool:
        """Whether its own plan has any that had no position."""
        return bool((self.origin[: self.places] == NEW).any())

    @cached_property
    def old_cars(self) -> np.ndarray:
        """In their old order."""
        return np.argsort(self.rank, kind="stable")[np.count_nonzero(self.rank == NEW) :]

    @cached_property
    def kinds(self) -> np.ndarray:
        """A number for each car. Cars with the same one can stand for each other."""
        pinned = np.zeros(len(self.classes), np.int64)
        pinned[[pin.car for pin in self.pins]] = 1 + np.arange(len(self.pins))
        columns = [self.classes, self.reach, self.may_leave, pinned]
        if self.has_ids and self.old_days.any():
            columns.append(self.old_days)
        rows = np.column_stack(columns)
        return np.unique(rows, axis=0, return_inverse=True)[1].ravel()

    @property
    def looks(self) -> np.ndarray:
        """What tells cars apart when moves and pins are counted."""
        return self.kinds if self.has_ids else self.classes

    def with_pins(self, pins: Sequence[Pin]) -> tuple[np.ndarray, np.ndarray]:
        """Each car's reach, and whether it may leave, once these pins hold their very cars."""
        reach, may_leave = self.reach.copy(), self.may_leave.copy()
        for car, positions in pins:
            reach[car] = max(reach[car, 0], positions.start), min(reach[car, 1], positions.stop)
            may_leave[car] = False
        return reach, may_leave

    @cached_property
    def windows(self) -> tuple[np.ndarray, np.ndarray]:
        """The same for the pins that do: a pin without an id is on no one car."""
        return self.with_pins(self.pins if self.has_ids else ())

    def windows_in(self, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same for a search from that plan. There, each pin keeps the car that now meets it."""
        pins = []
        for car, positions in self.pins:
            there = plan[positions.start : positions.stop]
            alike = there[self.looks[there] == self.looks[car]]
            pins.append(Pin(int(alike[0]) if len(alike) else car, positions))
        return self.with_pins(pins)

    def cars_for(self, sequence: np.ndarray) -> np.ndarray:
        """The plan with these classes, and then its backlog. Like cars are matched so as to keep
        their windows, if they can, and to move least."""
        left = np.bincount(self.classes) - np.bincount(sequence, minlength=self.classes.max() + 1)
        wanted = np.append(sequence, np.repeat(np.arange(len(left)), left))
        places = np.where(
            np.arange(len(wanted)) < len(sequence), np.arange(len(wanted)), IN_THE_BACKLOG
        )
        is_old = self.origin != NEW
        by_age = np.lexsort((self.origin, ~is_old, self.classes))
        cars = np.empty(len(wanted), np.int64)
        cars[np.argsort(wanted, kind="stable")] = by_age
        for own in np.intersect1d(self.classes[is_old], self.classes[~is_old]):
            slots, alike = np.flatnonzero(wanted == own), by_age[self.classes[by_age] == own]
            for_old = places_of_old_cars(places[slots], self.origin[alike[is_old[alike]]])
            cars[np.concatenate([slots[for_old], slots[~for_old]])] = alike
        for own in np.unique(wanted[~self._fit(cars, places)]):
            slots = np.flatnonzero(wanted == own)
            alike = cars[slots]
            fits = self._fit(alike[:, None], places[slots])
            cars[slots[assigned(places[slots], self.origin[alike], fits)]] = alike
        return cars

    def _fit(self, cars: np.ndarray, places: np.ndarray) -> np.ndarray:
        reach, may_leave = self.windows
        is_within = (reach[cars, 0] <= places) & (places < reach[cars, 1])
        return np.where(places == IN_THE_BACKLOG, may_leave[cars], is_within)

    def plan_for(self, sequence: np.ndarray) -> np.ndarray:
        """The plan with these classes. Where moves are limited, it has as few as it can."""
        plan = self.cars_for(sequence)[: self.places]
        return plan if self.max_moves is None else self.with_fewest_moves(plan)[0]

    def with_backlog(self, plan: np.ndarray) -> np.ndarray:
        """The plan's cars, and then all the others."""
        return np.append(plan, np.setdiff1d(np.arange(len(self.classes)), plan))

    def is_within_reach(self, plan: np.ndarray) -> bool:
        """Whether it keeps the limits on shifts."""
        (first, stop), positions = self.reach[plan].T, np.arange(len(plan))
        stay = np.count_nonzero(~self.may_leave[plan]) == np.count_nonzero(~self.may_leave)
        return bool(stay and ((first <= positions) & (positions < stop)).all())

    def missed_pins(self, plan: np.ndarray) -> list[Pin]:
        looks = self.looks
        return [
            pin
            for pin in self.pins
            if looks[pin.car] not in looks[plan[pin.positions.start : pin.positions.stop]]
        ]

    def moves(self, plan: np.ndarray) -> int:
        """How many old cars leave their old order."""
        old, new = (self.looks[cars].tolist() for cars in (self.old_cars, plan))
        return len(old) - len(kept_in_order(old, new))

    def day_changes(self, plan: np.ndarray, days: np.ndarray) -> int:
        """How many cars are not built on the day that they had, given the day of each position.
        Cars that look alike can stand for each other."""
        dated = np.flatnonzero(self.old_days)
        old = Counter(zip(self.looks[dated].tolist(), self.old_days[dated].tolist(), strict=True))
        return (old - Counter(zip(self.looks[plan].tolist(), days.tolist(), strict=True))).total()

    def allows(self, plan: np.ndarray) -> bool:
        """Whether it keeps every restriction."""
        if not self.is_within_reach(plan) or self.missed_pins(plan):
            return False
        return self.max_moves is None or self.moves(plan) <= self.max_moves

    def holds(self, sequence: np.ndarray) -> bool:
        """The same for a plan with these classes."""
        return not self.binds or self.allows(self.plan_for(sequence))

    def shifts(self, plan: np.ndarray) -> np.ndarray:
        """By how many places each old car on the line has moved."""
        origins = self.origin[plan]
        return np.abs(np.arange(len(plan)) - origins)[origins != NEW]

    def with_fewest_moves(self, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The plan with like cars exchanged so that most keep their old order, and those cars."""
        kept = kept_in_order(self.kinds[self.old_cars].tolist(), self.kinds[plan].tolist())
        staying = self.old_cars[list(kept.values())]
        named = np.full(len(plan), NEW)
        named[list(kept)] = staying
        others = np.setdiff1d(np.arange(len(self.classes)), staying)
        others = others[np.lexsort((self.rank[others] == NEW, self.kinds[others]))]
        open_places = np.flatnonzero(named == NEW)
        open_places = open_places[np.argsort(self.kinds[plan[open_places]], kind="stable")]
        wanted = self.kinds[plan[open_places]]
        turn = np.arange(len(wanted)) - np.searchsorted(wanted, wanted)
        named[open_places] = others[np.searchsorted(self.kinds[others], wanted) + turn]
        return named, staying
