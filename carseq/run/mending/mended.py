"""The incumbent of a mending, from the plan that was handed out to the result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from carseq.cars import Label, whole
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.names import nearest
from carseq.result import Improvement, Result
from carseq.rules.rule import stretches_of
from carseq.run.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.mending import moves
from carseq.run.mending.holes import with_holes_filled
from carseq.run.mending.problem import DEFAULT_WORTH, NEW, Mending, Pin
from carseq.run.replanning import ShiftLimit, updated
from carseq.run.starts import all_cars, chosen_for_line
from carseq.scoring import order_costs
from carseq.sequences import lists_vehicles, to_labels, to_vehicles


class Terms(NamedTuple):
    """What the planner asks of a mending. The names are those of `hybrid.replan`."""

    pins: Mapping[Label, int | str]
    worth: int | None = DEFAULT_WORTH
    max_moves: int | None = None
    freeze: int = 0
    max_shift: int | None = None


class Mended(Incumbent):
    """`plan` is the best by the mending's `measure`. As an incumbent it also keeps the best order
    by the objectives alone, for the jobs that bound them."""

    def __init__(
        self, instance: Instance, deadline: Deadline, old_plan: Sequence[Label], terms: Terms
    ) -> None:
        if instance.names_vehicles and not lists_vehicles(instance, old_plan):
            old_plan = to_vehicles(instance, all_cars(instance, old_plan)[: len(old_plan)])
        self.old_plan, self.update, self.terms = (
            list(old_plan),
            updated(instance, old_plan, True),
            terms,
        )
        super().__init__(instance, deadline, self.update.sequence, stops_when_proven=False)
        self.details, self.history, self.is_best = {}, [], False
        self.mending, self.names = self._mending()
        self.plan = self.mending.start
        self.measure = self.mending.measure(self.plan)
        self._note("start")
        filled = with_holes_filled(self.mending, self.update.holes)
        if filled is not None and not self.done:
            self.offer_plan(filled, "new orders in the holes")

    def _mending(self) -> tuple[Mending, list[Label]]:
        """With each car's id or label."""
        instance, terms, listed = self.instance, self.terms, self.update.sequence
        classes, old = all_cars(instance, listed), len(listed) - len(self.update.added)
        is_placed = chosen_for_line(instance, classes)
        cars = np.argsort(np.where(is_placed, -1, classes), kind="stable")
        placed_old = int(is_placed[:old].sum())
        if (
            whole(terms.freeze, "the number of frozen cars") > placed_old
            or not is_placed[: terms.freeze].all()
        ):
            raise InputError(
                f"cannot freeze {terms.freeze} cars: the plan has {placed_old} that keep a place"
            )
        limits = (
            ("worth", "a unit's worth"),
            ("max_moves", "the most moves"),
            ("max_shift", "the largest shift"),
        )
        worth, most, shift = (
            None if (n := getattr(terms, key)) is None else whole(n, what) for key, what in limits
        )
        shift_limit = ShiftLimit(classes[cars], placed_old, shift, terms.freeze)
        names = [listed[car] for car in cars]
        mending = Mending(
            instance,
            shift_limit,
            np.where(cars < old, cars, NEW),
            worth,
            most,
            (),
            instance.names_vehicles,
        )
        for name, place in terms.pins.items():
            mending = replace(mending, pins=(*mending.pins, _pin(mending, names, name, place)))
        return mending, names

    def offer_plan(self, plan: np.ndarray, source: str) -> bool:
        """Keeps the plan if it is better than the best so far, and says whether it was."""
        mending = self.mending
        if (measure := mending.measure(plan)) >= self.measure:
            return False
        if len(set(plan.tolist())) < len(plan) or not self.is_within_reach(plan):
            raise AssertionError(f"{source} repeated a car, or moved one too far")
        plan = mending.with_fewest_moves(plan)[0]
        with self._lock:
            if measure >= self.measure:
                return False
            self.plan, self.measure, self.was_searched = plan, measure, True
            if not measure[0]:
                self.offer(mending.classes[plan], source)
            self._note(source)
        return True

    def prefer_plan(self, plan: np.ndarray) -> None:
        """Breaks a tie: takes the plan if it is exactly as good as the best one."""
        if self.mending.measure(plan) == self.measure:
            self.plan = self.mending.with_fewest_moves(plan)[0]

    def force_the_pins(self) -> None:
        """For a run that ended too soon: each pinned car goes straight to its nearest place."""
        pins, plan = self.mending.pins, self.plan.tolist()
        places: dict[int, int] = {}
        for car, positions in sorted(pins, key=lambda pin: len(pin.positions)):
            now = plan.index(car) if car in plan else positions.stop
            if free := [position for position in positions if position not in places]:
                places[min(free, key=lambda position: abs(position - now))] = car
        others = iter([car for car in plan if car not in places.values()])
        forced = np.array([places[p] if p in places else next(others) for p in range(len(plan))])
        if self.is_within_reach(forced):
            self.offer_plan(forced, "pins")

    def is_within_reach(self, plan: np.ndarray) -> bool:
        """Whether it keeps the frozen cars, and the limit on shifts."""
        (first, stop), positions = self.mending.reach[plan].T, np.arange(len(plan))
        return bool(((first <= positions) & (positions < stop)).all())

    @property
    def is_at_its_bounds(self) -> bool:
        """Whether no plan can be better, but for the objectives that only break ties."""
        depth = len(self.measure) if self.mending.worth is None else self.mending.leading + 2
        return self.measure[:depth] <= (0, *self.mending.ranked(self.bounds, 0))[:depth]

    def settle(self) -> None:
        """No plan is better."""
        self.is_best = True
        self.deadline.stop()

    def _record(self, kind: str, source: str) -> None:
        if kind == "bound":
            self._note(source, kind)

    def _note(self, source: str, kind: str = "cost") -> None:
        cost = self.instance.weighted(order_costs(self.instance, self.mending.classes[self.plan]))
        self.history.append(
            Improvement(round(self.deadline.real_seconds, 4), cost, self.lower_bound, kind, source)
        )
        # Without a new car, only the old plan has no moves.
        is_only_one = not self.update.added and not self.instance.backlog
        if (
            is_only_one
            and not self.measure[0]
            and (self.is_at_its_bounds or self.mending.max_moves == 0)
        ):
            self.settle()

    def _result(self, solver: str, interrupted: bool) -> Result:
        instance, mending, result = (
            self.instance,
            self.mending,
            super()._result(solver, interrupted),
        )
        order, cars = mending.classes[self.plan], [self.names[car] for car in self.plan]
        details: dict[str, Any] = {
            key: self.details[key] for key in ("notes", "failures") if key in self.details
        }
        if self.done and not (self.is_best or self.was_searched):
            details["searched"] = False
        details |= self._broken_rules(order)
        return replace(
            result,
            sequence=to_labels(instance, order),
            vehicles=list(map(str, cars)) if instance.names_vehicles else None,
            costs=self._by_objective(order_costs(instance, order)),
            details=details | {"replan": self._account(cars)},
        )

    def _account(self, cars: list[Label]) -> dict[str, Any]:
        mending, told = self.mending, moves.account(self.old_plan, self.update.dropped, cars)
        before = order_costs(self.instance, mending.classes[mending.start])
        return told | {
            "added": [step["order"] for step in told["steps"] if step["from"] is None],
            "dropped": self.update.dropped,
            "costs_before": self._by_objective(before),
            "plan": self.old_plan,
            **self.terms._asdict()
            | {"pins": {str(name): place for name, place in self.terms.pins.items()}},
            "is_best": self.is_best,
        }


def _pin(mending: Mending, names: list[Label], name: Label, place: int | str) -> Pin:
    """Of a class, it takes the car that stands nearest."""
    instance, what = mending.instance, f"cannot pin {quoted(name)} to {quoted(place)}"
    try:
        stretches = stretches_of(
            f"position {place}" if isinstance(place, int) else str(place),
            instance.cars,
            instance.calendar,
        )
    except InputError as error:
        raise InputError(f"{what}: {error.cause}") from None
    if len(stretches) > 1:
        raise InputError(
            f"{what}: that is {len(stretches)} stretches of the line, so name the day too"
        )
    if not (positions := range(stretches[0].start, min(stretches[0].stop, instance.cars))):
        raise InputError(f"{what}: the line has {instance.cars} places")
    taken = {pin.car for pin in mending.pins}
    if not (cars := [k for k, own in enumerate(names) if str(own) == str(name) and k not in taken]):
        raise InputError(
            f"{what}: there is no such order{nearest(str(name), list(map(str, names)))}"
        )
    pin = Pin(min(cars, key=lambda car: abs(car - positions.start)), positions)
    first, stop = mending.reach[pin.car]
    is_frozen = positions.stop <= mending.shift_limit.frozen
    if (
        stop <= positions.start
        or first >= positions.stop
        or (is_frozen and pin.car not in positions)
    ):
        raise InputError(f"{what}: that would move a frozen car, or shift one too far")
    for other in (
        other for other in mending.pins if len(positions) == 1 and other.positions == positions
    ):
        raise InputError(f"{what}: {quoted(names[other.car])} is pinned there too")
    return pin
