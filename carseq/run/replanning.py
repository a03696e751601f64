"""Planning again from an earlier plan: which cars came and went, and how far the others move."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from carseq.cars import Label
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.sequences import all_orders, given_sequence, lists_vehicles

TOO_FAR = 2**40
ANYWHERE = 2**30  # a position past any line, and the backlog's too


class Update(NamedTuple):
    """An earlier plan's cars that are still ordered, and then the `added` ones. For each one that
    was `dropped`, `holes` has the number of the others that stood before it."""

    sequence: list[Label]
    added: list[Label]
    dropped: list[Label]
    holes: Sequence[int] = ()


def updated(instance: Instance, plan: Sequence[Label], expects_changes: bool = False) -> Update:
    """Unless it `expects_changes`, only an input that lists its cars, as a book does, may have
    changed since its plan.

    The classes that we make of vehicles are numbered anew each time, and so cannot be matched.
    """
    is_matched = not instance.names_vehicles or lists_vehicles(instance, plan)
    if not (is_matched and (instance.given_order or expects_changes)):
        return Update(list(plan), [], [])
    ordered = given_sequence(instance) or all_orders(instance)
    left, kept, dropped = Counter(map(str, ordered)), list[Label](), list[Label]()
    holes = []
    for position, item in enumerate(plan, 1):
        if instance.names_vehicles and left.get(str(item)) == 0:
            raise InputError(f"vehicle {quoted(item)} is repeated at position {position}")
        if left.get(str(item)):
            left[str(item)] -= 1
            kept.append(item)
        else:
            dropped.append(item)
            holes.append(len(kept))
    if not kept:
        raise InputError("none of this plan's cars is among the orders")
    added = []
    for item in ordered:
        if left[str(item)]:
            left[str(item)] -= 1
            added.append(item)
    return Update(kept + added, added, dropped, holes)


@dataclass(frozen=True, eq=False)
class ShiftLimit:
    """How far cars may move from the order `start`.

    Its first `old` cars were in the earlier plan, and may each move `max_shift` places, or any
    number for None. The first `frozen` of those may not move at all. `start` ends with the backlog,
    which the old cars may join only if their shifts are not limited.
    """

    start: np.ndarray
    old: int
    max_shift: int | None = None
    frozen: int = 0

    @property
    def binds(self) -> bool:
        return self.max_shift is not None or self.frozen > 0

    def after(self, frozen: int, max_shift: int | None) -> "ShiftLimit":
        old = max(0, self.old - frozen)
        return ShiftLimit(self.start[frozen:], old, max_shift)

    def origins(self, order: np.ndarray) -> np.ndarray:
        """Where in the start each car stood. Like cars are matched so as to move least."""
        if not len(order):
            return np.empty(0, np.int64)
        if frozen := self.frozen:
            others = self.after(frozen, self.max_shift).origins(order[frozen:])
            return np.concatenate([np.arange(frozen), frozen + others])
        left = np.bincount(self.start) - np.bincount(order, minlength=self.start.max() + 1)
        cars = np.append(order, np.repeat(np.arange(len(left)), left))
        origins = np.empty(len(cars), np.int64)
        origins[np.argsort(cars, kind="stable")] = np.argsort(self.start, kind="stable")
        for kind in np.intersect1d(self.start[: self.old], self.start[self.old :]):
            places, sources = np.flatnonzero(cars == kind), np.flatnonzero(self.start == kind)
            is_old = self._places_of_old_cars(
                np.where(places < len(order), places, ANYWHERE), sources[sources < self.old]
            )
            origins[np.concatenate([places[is_old], places[~is_old]])] = sources
        return origins[: len(order)]

    def _places_of_old_cars(self, places: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """Which of a class's places go to its old cars, so that they move least and keep their
        order.

        In this dynamic programme, `least[k][i]` is the least total shift of the first i old cars,
        with k new ones among them.
        """
        is_old, least, sums = np.zeros(len(places), bool), list[np.ndarray](), []
        for new in range(len(places) - len(sources) + 1 if len(sources) else 0):
            shifts = np.abs(places[new : new + len(sources)] - sources)
            if self.max_shift is not None:
                shifts = np.where(shifts > self.max_shift, TOO_FAR, shifts)
            sums.append(np.concatenate([[0], np.cumsum(shifts)]))
            least.append(sums[-1] + (np.minimum.accumulate(least[-1] - sums[-1]) if new else 0))
        stop = len(sources)
        for new in reversed(range(len(least))):
            first = int((least[new - 1] - sums[new])[: stop + 1].argmin()) if new else 0
            is_old[first + new : stop + new], stop = True, first
        return is_old

    def shifts(self, order: np.ndarray) -> np.ndarray:
        origins = self.origins(order)
        return np.abs(np.arange(len(order)) - origins)[origins < self.old]

    def holds(self, order: np.ndarray) -> bool:
        if not np.array_equal(order[: self.frozen], self.start[: self.frozen]):
            return False
        if self.max_shift is None:
            return True
        return len(shifts := self.shifts(order)) == self.old and all(shifts <= self.max_shift)

    def allowed_positions(self, order: np.ndarray) -> np.ndarray:
        """For the car at each position, the first and one past the last that it may take."""
        return self.reach_of(self.origins(order))

    def reach_of(self, origins: np.ndarray) -> np.ndarray:
        """The same for the cars that stand at these positions in the start."""
        reach = np.full(len(origins), 2 * ANYWHERE)
        if self.max_shift is not None:
            reach[origins < self.old] = min(self.max_shift, len(self.start))
        reach[origins < self.frozen] = 0
        return np.column_stack([origins - reach, origins + reach + 1]).clip(0, ANYWHERE)

    def summary(self, order: np.ndarray) -> dict[str, Any]:
        moved = (shifts := self.shifts(order))[shifts > 0]
        return {
            "moved": len(moved),
            "largest_shift": int(moved.max(initial=0)),
            "total_shift": int(moved.sum()),
            "max_shift": self.max_shift,
        }
