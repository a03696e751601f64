"""The line at hand on today's day: its costs, its frozen cars, and its steps from the plan that was
handed out."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

from carseq import InputError, Instance, Result
from carseq.cars import Label, is_empty_name
from carseq.errors import Finding, Remedy
from carseq.restrictions.changes import updated
from carseq.restrictions.old_plan import OldPlan, Slot, slots_of
from carseq.restrictions.pins import frozen_count
from carseq.restrictions.restrictions import Restrictions
from carseq.rules.shifts import BACKLOG
from carseq.run import released_keys
from carseq.scoring import batch_fault
from carseq.sequences import to_classes
from workbench.scored import scored
from workbench.serving.derived import fitting
from workbench.serving.derived.fitting import Fit
from workbench.serving.derived.issues import Issue
from workbench.serving.derived.morning import Morning, morning_of
from workbench.serving.document.document import EMPTY_PLACE, Document, Pin

BY_HAND = "serve"  # A line that is no search's answer names this as its solver.
LINES_KEPT = 6  # If it is raised, more undos are quick, and more memory is used.


def as_stored(cars: Sequence[Label]) -> tuple[str, ...]:
    """A solver's line as a document holds it."""
    return tuple(EMPTY_PLACE if is_empty_name(car) else str(car) for car in cars)


def with_empty_names(cars: Sequence[str], instance: Instance) -> list[Label]:
    """A document's line as a solver takes it."""
    names = iter(instance.empty_names)
    return [next(names) if car == EMPTY_PLACE else car for car in cars]


@dataclass(frozen=True, eq=False)
class Line:
    """The line at hand. `stored` is how the document has it, and `fit` what that means today."""

    morning: Morning
    stored: tuple[str, ...]
    fit: Fit
    freeze: str
    lapsed_pins: list[Pin]  # These are for orders that are still to be built, but cannot hold.

    @cached_property
    def _frozen_or_fault(self) -> int | InputError:
        if not self.freeze:
            return 0
        plan = self.morning.plan
        counts = fitting.facts_of(self.morning).counts
        slots = [Slot()] * len(self.fit.cars)
        if plan is not None:
            entries = zip(plan, plan.slots, strict=True)
            slots = [slot for car, slot in entries if str(car) in counts or is_empty_name(car)]
        try:
            return min(frozen_count(self.fit.instance, self.freeze, slots), len(self.fit.cars))
        except InputError as error:
            return error

    @property
    def frozen(self) -> int:
        """How many of the first places are frozen."""
        found = self._frozen_or_fault
        return found if isinstance(found, int) else 0

    @property
    def issues(self) -> list[Issue]:
        """The fault of a text for the frozen cars that means nothing on this line."""
        found = self._frozen_or_fault
        if isinstance(found, int):
            return []
        finding = found.as_finding()
        return [Issue(Finding(finding.what, "", *finding.remedies, Remedy("--freeze")), True)]

    @cached_property
    def pins(self) -> dict[Label, int | str]:
        """The pins as a solver takes them. Held cars without ids lower the demand instead."""
        held = self.fit.held if self.fit.instance.names_vehicles else []
        pins: dict[Label, int | str] = dict.fromkeys(held, BACKLOG)
        pins.update(self.fit.pins.items())
        return pins

    @cached_property
    def result(self) -> Result:
        """The line with its costs, and with what restricts it."""
        instance = self.fit.instance
        result = scored(instance, with_empty_names(self.fit.cars, instance), BY_HAND)
        if self.pins or self.frozen:
            result.details["restrictions"] = Restrictions(self.frozen, self.pins).to_json()
        return result

    @cached_property
    def backlog(self) -> list[str]:
        """The orders without a place."""
        return list(map(str, self.result.deferred)) if self.fit.instance.backlog else []

    @cached_property
    def positions_of_fillers(self) -> set[int]:
        """Where the orders stand that no plan has had yet. They are the last ones without a pin."""
        pinned = set(self.fit.pins.values())
        unpinned = [
            position for position in range(len(self.fit.cars), 0, -1) if position not in pinned
        ]
        return set(unpinned[: len(self.fit.fillers)])

    @cached_property
    def slots(self) -> list[Slot]:
        """The day, the shift and the time of each position."""
        return slots_of(self.fit.instance)

    @cached_property
    def reasons(self) -> dict[str, str]:
        """Why each order of a week is late, or in the backlog."""
        return self.result.why

    @cached_property
    def batch_fault(self) -> str | None:
        """Where the line passes the batch limit, if it does."""
        return batch_fault(self.fit.instance, to_classes(self.fit.instance, self.result.line))

    @cached_property
    def changes(self) -> dict[str, Any] | None:
        """How the line differs from the plan that was handed out, as a mending's `replan` has it.
        It is None if there is no such plan."""
        plan, day = self.morning.plan, self.morning.day
        if plan is None or not day:
            return None
        cars = [car for car in plan if not is_empty_name(car)]
        dropped = updated(day, cars, expects_changes=True).dropped
        changes = released_keys.of_changes(plan, dropped, self.fit.instance, self.result.line)
        return changes | {"costs_before": self.as_handed_out.result.costs}

    @cached_property
    def as_handed_out(self) -> "Line":
        """The plan that was handed out, on today's day. There must be such a plan."""
        line = _line(self.morning, None, (), (), places_left_unused(self.morning), "")
        assert line
        return line

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """All that a search's claims about this line rest on."""
        instance = self.fit.instance
        problem = instance.fingerprint, instance.rule, instance.objectives
        return *problem, tuple(self.fit.cars), tuple(sorted(self.pins.items())), self.frozen

    def with_steps(self, result: Result) -> Result:
        """A result for this very line, which lists the steps from the plan that was handed out."""
        details = {name: value for name, value in result.details.items() if name != "replan"}
        if self.changes:
            details["replan"] = self.changes
        return replace(result, details=details)

    def as_a_start(self) -> OldPlan:
        """The line as a solver goes on from it. The solver finds the cancelled orders gone, and so
        can put new ones in their places, and it places any fillers as new."""
        cars = self.restated(self.fit.cars, self.fit.pins, at_least=self.frozen)
        cars = [car for car in cars if car not in self.morning.built]
        plan = self.morning.plan
        slots = dict(zip(map(str, plan), plan.slots, strict=True)) if plan is not None else {}
        has_days = self.fit.instance.names_vehicles and plan is not None
        return OldPlan(
            with_empty_names(cars, self.fit.instance),
            [slots.get(car, Slot()) for car in cars] if has_days else None,
        )

    def restated(
        self, cars: Sequence[str], pins: Mapping[str, int], at_least: int = 0
    ) -> list[str]:
        """What a document must hold for its line to be these cars, under these pins.

        Fillers at the end are left out, but for the first so many places. The orders that are gone
        or have no room stay in it, since an edit may bring them back.
        """
        fillers = Counter(self.fit.fillers)
        stop = len(cars)
        pinned_behind: list[str] = []
        while stop > at_least:
            car = cars[stop - 1]
            if pins.get(car) == stop:
                pinned_behind.insert(0, car)
            elif fillers[car] > 0:
                fillers[car] -= 1
            else:
                break
            stop -= 1
        overflow = Counter(self.fit.overflow) - (Counter(cars) - Counter(self.fit.cars))
        return self._with_gone_orders([*cars[:stop], *pinned_behind, *overflow.elements()])

    def _with_gone_orders(self, cars: list[str]) -> list[str]:
        """The cars, with each order that is gone behind the car that it followed before."""
        counts = fitting.facts_of(self.morning).counts
        gone_behind: defaultdict[str | None, list[str]] = defaultdict(list)
        last = None
        for car in self.stored:
            if car in counts:
                last = car
            elif car != EMPTY_PLACE:
                gone_behind[None if car in self.morning.built else last].append(car)
        restated = gone_behind.pop(None, [])
        for car in cars:
            restated.append(car)
            if car in gone_behind:
                restated += gone_behind.pop(car)
        return restated


@lru_cache(LINES_KEPT)
def places_left_unused(morning: Morning) -> int:
    """How many places the plan leaves unused although it is for these very orders, as one from
    what-if does."""
    planned = [car for car in as_stored(morning.plan or ()) if car != EMPTY_PLACE]
    if Counter(planned + morning.deferred) != fitting.facts_of(morning).counts:
        return 0
    at_full_length = _line(morning, None, (), (), 0, "")
    return len(at_full_length.fit.fillers) if at_full_length else 0


def line_of(document: Document) -> Line | None:
    """The document's line at hand. It has none before a first plan, or while there are faults."""
    restrictions = document.pins, document.held, document.shorter_by, document.freeze
    return _line(morning_of(document), document.line, *restrictions)


@lru_cache(LINES_KEPT)
def _line(
    morning: Morning,
    stored: tuple[str, ...] | None,
    pins: tuple[Pin, ...],
    held: tuple[str, ...],
    shorter_by: int,
    freeze: str,
) -> Line | None:
    if not morning.day:
        return None
    counts = fitting.facts_of(morning).counts
    if stored is None or not any(car in counts or car in morning.built for car in stored):
        if morning.plan is None:
            return None
        stored = as_stored(morning.plan)
    positions = {pin.order: morning.places.position_of(pin) or 0 for pin in pins}
    fit = fitting.fitted(morning, stored, positions, held, shorter_by)
    lapsed = [pin for pin in pins if pin.order in counts and pin.order not in fit.pins]
    return Line(morning, stored, fit, freeze, lapsed)


def required_line(document: Document) -> Line:
    """The line at hand, for a command that needs one."""
    line = line_of(document)
    if line:
        return line
    require_day(document)
    raise InputError("there is no plan yet")


def require_day(document: Document) -> Instance:
    """Today's day, for a command that needs it."""
    day = morning_of(document).day
    if not day:
        raise InputError(
            "the book has faults to mend first" if document.book else "no book is open"
        )
    return day
