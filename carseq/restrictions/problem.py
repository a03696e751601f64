"""One problem: an instance, the plan that was handed out, and the restrictions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from carseq.cars import Label, is_empty_name
from carseq.errors import InputError, NoPlanError, quoted
from carseq.model import Instance
from carseq.paint import batch_obstacle, require_feasible_batches
from carseq.restrictions.baseline import ANYWHERE, NEW, Baseline
from carseq.restrictions.changes import Update, updated
from carseq.restrictions.freezing import remainder
from carseq.restrictions.moves import DEFAULT_WORTH, still_ordered
from carseq.restrictions.old_plan import OldPlan, Slot
from carseq.restrictions.pins import frozen_count, pins_on, why_unknown
from carseq.restrictions.restrictions import Restrictions
from carseq.scoring import batch_fault
from carseq.sequences import backlog_of, given_sequence, lists_vehicles, to_labels, to_vehicles
from carseq.starts.first_sequence import all_cars, chosen_for_line, first_sequence
from carseq.what_if.levers import most_deferred


class Reduction(NamedTuple):
    """A problem as solvers know it.

    Attributes:
        frozen: The classes of the frozen cars.
        instance: The day of the other cars, with those as its earlier ones. None if all are frozen.
        baseline: That of the other cars.
        names: The ids or labels of the frozen cars, and then of the baseline's.
        empty_names: Those of the empty places, which are handed out from the front of the line.
    """

    frozen: np.ndarray
    instance: Instance | None
    baseline: Baseline
    names: list[Label]
    empty_names: Sequence[Label] = ()

    def whole_sequence(self, sequence: np.ndarray) -> np.ndarray:
        """The classes of the whole line, from those of the other cars."""
        return np.concatenate([self.frozen, sequence]).astype(np.int32)

    @property
    def unchanged_sequence(self) -> np.ndarray:
        """The classes of the whole line if no car moves, and the new ones follow the old."""
        return self.whole_sequence(self.baseline.classes[self.baseline.own_plan])

    def cars_of(self, plan: np.ndarray) -> list[Label]:
        """The ids or labels of the whole line, from the baseline's cars."""
        frozen = len(self.frozen)
        cars = self.names[:frozen] + [self.names[frozen + car] for car in plan.tolist()]
        empty = iter(self.empty_names)
        return [next(empty) if is_empty_name(car) else car for car in cars]


class _Listing(NamedTuple):
    """All the cars: those of the start that are still ordered, and then the others."""

    classes: np.ndarray
    names: list[Label]
    old: int
    is_placed: np.ndarray  # whether each has a place on the day's whole line
    is_held: np.ndarray  # whether each is pinned to the backlog


@dataclass(frozen=True, eq=False)
class Problem:
    """Each entry point makes one with `of`, and hands on only that.

    Attributes:
        instance: The day, at its whole length.
        start: The plan that was handed out, if any, as class labels or vehicle ids.
        deferred: By how many places the line is shorter in this try.
        with_own_empty_places: The start as it was given, where `start` has been fitted to this
            day's number of empty places.
    """

    instance: Instance
    start: OldPlan | None = None
    restrictions: Restrictions = Restrictions()  # noqa: RUF009
    deferred: int = 0
    with_own_empty_places: OldPlan | None = None

    @classmethod
    def of(
        cls,
        instance: Instance,
        start: Sequence[Label] | None,
        freeze: int | str | date = 0,
        **keywords: Any,
    ) -> "Problem":
        """From a solver's keywords. Without a start, restrictions refer to the cars as listed."""
        restrictions = Restrictions(**keywords)
        if start is None and (restrictions.needs_a_start or freeze):
            if not instance.given_order:
                raise InputError(
                    "to freeze cars, or to limit their shifts or moves, give their sequence as the "
                    "start"
                )
            start = given_sequence(instance)
        problem = cls(
            instance,
            None if start is None else _as_old_plan(instance, start, restrictions),
            restrictions,
        )
        if isinstance(freeze, date):
            freeze = freeze.isoformat()
        if isinstance(freeze, str):
            freeze = frozen_count(instance, freeze, [slot for _, slot in problem._still_there()])
        problem = replace(problem, restrictions=replace(restrictions, freeze=freeze))
        return problem if instance.allows_empty_places else problem.with_empty(instance.empty)

    def _still_there(self) -> list[tuple[Label, Slot]]:
        """The start's entries without its cancelled orders."""
        if self.start is None:
            return []
        cars = [car for car in self.start if not is_empty_name(car)]
        dropped = updated(self.instance, cars, self.restrictions.counts_moves).dropped
        return [(self.start[k], self.start.slots[k]) for k in still_ordered(self.start, dropped)]

    @cached_property
    def frozen_empty_places(self) -> int:
        """How many of the frozen places are empty."""
        if not any(map(is_empty_name, self.start or ())):
            return 0
        return sum(is_empty_name(car) for car, _ in self._still_there()[: self.restrictions.freeze])

    def with_empty(self, count: int, is_fixed: bool = False) -> "Problem":
        """The same with just so many empty places, which no objective counts if the number
        `is_fixed`. Its line is also made short enough for the orders that are held back."""
        day = self.instance.with_fixed_empty(count) if is_fixed else self.instance.with_empty(count)
        lacking = len(self.restrictions.held_back) - day.backlog
        if lacking >= day.cars:
            raise InputError("every order is pinned to the backlog")
        day = day.deferring(max(0, lacking))
        start = None if self.start is None else self.start.with_empty_places(day.empty_names)
        freeze = self.restrictions.freeze - max(0, self.frozen_empty_places - count)
        restrictions = replace(self.restrictions, freeze=freeze)
        return Problem(day, start, restrictions, self.deferred, self.handed_out)

    @property
    def handed_out(self) -> OldPlan | None:
        """The start with the empty places that it had itself."""
        if self.with_own_empty_places is None:
            return self.start
        return self.with_own_empty_places

    @cached_property
    def unchanged(self) -> tuple[Instance, np.ndarray]:
        """The day and the sequence if the plan stays as it was handed out, with the new orders
        behind it. A mending is compared with this."""
        own = min(sum(map(is_empty_name, self.handed_out or ())), self.instance.most_empty)
        if self.instance.allows_empty_places and own != self.instance.empty:
            restrictions = Restrictions(worth=DEFAULT_WORTH)
            as_it_was = Problem(self.instance, self.handed_out, restrictions).with_empty(own)
            try:
                return as_it_was.line, as_it_was.reduced().unchanged_sequence
            except NoPlanError:  # Today's orders keep the batch limit only with other empty places.
                pass
        return self.line, self.reduced().unchanged_sequence

    def only_frozen(self) -> "Problem":
        """The same without the limits that pins, shifts and moves set."""
        worth = DEFAULT_WORTH if self.restrictions.counts_moves else None
        return replace(self, restrictions=Restrictions(self.restrictions.freeze, worth=worth))

    def for_day(self, instance: Instance) -> "Problem":
        """The same for a day with the same cars, and other rules or objectives."""
        return replace(self, instance=instance)

    def deferring(self, orders: int) -> "Problem":
        """The same on a line that is shorter by so many places."""
        return replace(self, deferred=orders)

    @cached_property
    def line(self) -> Instance:
        """The day at this try's length."""
        return self.instance.deferring(self.deferred)

    @cached_property
    def update(self) -> Update | None:
        """Which cars have come and gone since the start."""
        if self.start is None:
            return None
        return updated(self.instance, self.start, self.restrictions.counts_moves)

    @property
    def gains_by_deferring(self) -> bool:
        """Whether dropping a line's last car never makes it worse. That is not so where a rule may
        ask for a least number of cars, or that car may be pinned, or cost a move."""
        restrictions = self.restrictions
        return not (self.instance.has_rules or restrictions.pins or restrictions.counts_moves)

    @property
    def most_deferred(self) -> int:
        """By how many places the line can be shortened."""
        count = self.restrictions.freeze
        frozen = self._listing.classes[:count] if count else np.zeros(0, np.int64)
        return most_deferred(self.instance, frozen)

    @cached_property
    def _listing(self) -> _Listing:
        instance, update = self.instance, self.update
        if update:
            classes, old = (
                all_cars(instance, update.sequence),
                len(update.sequence) - len(update.added),
            )
            is_placed = chosen_for_line(instance, classes)
        else:
            sequence, old = first_sequence(self.line), 0
            classes = np.append(sequence, backlog_of(instance, sequence))
            is_placed = np.arange(len(classes)) < len(sequence)
        if instance.names_vehicles:
            names: list[Label] = [
                *to_vehicles(instance, classes, update.sequence if update else ())
            ]
        else:
            names = to_labels(instance, classes)
        is_held = self._held_back(classes, names)
        if is_held.any():
            turn = np.argsort(is_held, kind="stable")
            is_placed[turn] = chosen_for_line(self.instance if update else self.line, classes[turn])
            if (is_placed & is_held).any():
                raise NoPlanError("with those orders held back, the batch limit cannot be met")
        return _Listing(classes, names, old, is_placed, is_held)

    def _held_back(self, classes: np.ndarray, names: list[Label]) -> np.ndarray:
        """For each of these cars, whether it is pinned to the backlog. Of a class, the last one
        is."""
        is_held = np.zeros(len(names), bool)
        last_of = (
            {str(name): car for car, name in enumerate(names)}
            if self.restrictions.held_back
            else {}
        )
        for name in self.restrictions.held_back:
            what, car = f"cannot pin {quoted(name)} to the backlog", last_of.get(str(name))
            if car is None:
                raise InputError(f"{what}: {why_unknown(self.instance, name, names)}")
            if not self.instance.may_wait[classes[car]]:
                raise InputError(f"{what}: it has a latest position")
            if car < self.restrictions.freeze:
                raise InputError(f"{what}: it is frozen")
            is_held[car] = True
        return is_held

    def _require_moves_for_those_held_back(self) -> None:
        most = self.restrictions.max_moves
        leaving = int(self._listing.is_held[: self._listing.old].sum())
        if most is not None and leaving > most:
            raise NoPlanError(
                f"each order that is pinned to the backlog is a move, so {most} are too few: allow "
                f"{leaving} or more"
            )

    def reduced(self) -> Reduction:
        """Raises NoPlanError where it is plain that no sequence keeps the restrictions."""
        require_feasible_batches(self.line)
        self._require_moves_for_those_held_back()
        listing, restrictions = self._listing, self.restrictions
        frozen = self._frozen_classes()
        free = self._free_instance(frozen)
        others = np.arange(len(frozen), len(listing.classes))
        others = others[np.argsort(~listing.is_placed[others], kind="stable")]
        stays = listing.is_placed[others]
        if self.deferred and self.update:
            stays = chosen_for_line(free, listing.classes[others]) if free else others < 0
        cars = others[np.argsort(np.where(stays, -1, listing.classes[others]), kind="stable")]
        baseline = self._baseline(cars, self.line.cars - len(frozen))
        frozen_names, names = listing.names[: len(frozen)], [listing.names[car] for car in cars]
        pins = pins_on(baseline, restrictions.pins, self.instance, frozen_names, names)
        baseline = replace(baseline, pins=pins)
        return Reduction(frozen, free, baseline, frozen_names + names, self.instance.empty_names)

    def _frozen_classes(self) -> np.ndarray:
        listing, count = self._listing, self.restrictions.freeze
        if count > self.line.cars:
            raise InputError(f"cannot freeze {count} cars of {self.line.cars}")
        placed = int(listing.is_placed[: listing.old].sum())
        is_too_many = self.restrictions.counts_moves and count > placed
        if is_too_many or not listing.is_placed[:count].all():
            raise InputError(f"cannot freeze {count} cars: the plan has {placed} that keep a place")
        return listing.classes[:count]

    def _free_instance(self, frozen: np.ndarray) -> Instance | None:
        line = self.line
        if not len(frozen):
            return line
        free = remainder(line, frozen) if len(frozen) < line.cars else None
        if batch_fault(line, frozen) or (free and batch_obstacle(free)):
            raise NoPlanError(
                f"with the first {len(frozen)} cars frozen, the batch limit cannot be met"
            )
        return free

    def _baseline(self, cars: np.ndarray, places: int) -> Baseline:
        """For these cars of the listing. Under a limit on shifts, an old car may leave the line
        only by being deferred."""
        listing, frozen = self._listing, self.restrictions.freeze
        shift = self.restrictions.max_shift
        is_old = (cars < listing.old) & ~self.instance.is_empty[listing.classes[cars]]
        has_origin = is_old & listing.is_placed[cars]
        origin = np.where(has_origin, np.cumsum(listing.is_placed)[cars] - 1 - frozen, NEW)
        reach, may_leave = np.tile(ANYWHERE, (len(cars), 1)), np.ones(len(cars), bool)
        if shift is not None:
            shift = min(shift, len(cars))
            reach[has_origin] = np.maximum(0, origin[has_origin, None] + [-shift, shift + 1])
            may_leave[has_origin] = self.deferred > 0
        reach[listing.is_held[cars]] = 0
        holes = self.update.holes if self.update else ()
        return Baseline(
            classes=listing.classes[cars],
            rank=np.where(is_old, cars - frozen, NEW),
            origin=origin,
            reach=reach,
            may_leave=may_leave,
            places=places,
            max_moves=self.restrictions.max_moves,
            has_ids=self.instance.names_vehicles,
            holes=[hole - frozen for hole in holes if hole >= frozen],
            old_days=np.where(is_old, self._old_days[cars], 0),
        )

    @cached_property
    def _old_days(self) -> np.ndarray:
        """For each car of the listing, the number of its day in the plan that is mended, or 0."""
        days = np.zeros(len(self._listing.classes), np.int64)
        if self.start and self.update and self.restrictions.counts_moves and self.instance.calendar:
            slots = [self.start.slots[k] for k in still_ordered(self.start, self.update.dropped)]
            days[: len(slots)] = [slot.day.toordinal() if slot.day else 0 for slot in slots]
        return days

    @property
    def placed_old_cars(self) -> list[Label]:
        """The start's cars that are still ordered, and have a place on the day's whole line."""
        listed = self.update.sequence[: self._listing.old] if self.update else []
        return [
            car
            for car, is_placed in zip(listed, self._listing.is_placed, strict=False)
            if is_placed
        ]

    def to_json(self) -> dict[str, Any]:
        """What an answer saves as its `restrictions`."""
        listing = self._listing
        data = self.restrictions.to_json() | {"baseline": listing.names[: listing.old]}
        without_a_place = np.flatnonzero(~listing.is_placed[: listing.old])
        if len(without_a_place):
            data["without_a_place"] = (without_a_place + 1).tolist()
        return data


def _as_old_plan(instance: Instance, start: Sequence[Label], restrictions: Restrictions) -> OldPlan:
    """Moves are counted by ids where the day has any. Without days of its own, a plan is taken to
    begin with the day's first place."""
    plan = OldPlan.of(start).with_days_of(instance)
    cars = [car for car in plan if not is_empty_name(car)]
    if (
        restrictions.counts_moves
        and instance.names_vehicles
        and cars
        and not lists_vehicles(instance, cars)
    ):
        ids = iter(to_vehicles(instance, all_cars(instance.with_empty(0), cars)[: len(cars)]))
        return plan.with_entries(
            [car if is_empty_name(car) else next(ids) for car in plan], plan.slots
        )
    return plan
