"""Laying the line at hand over today's orders and places.

The document's line is never rewritten by an edit. It may name orders that are cancelled or built,
lack new ones, and be longer or shorter than the shifts. This works out what it means today, as
`replan` does for its *before*: the gone orders are left out, and others fill the end.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from carseq import Instance
from carseq.sequences import given_sequence
from carseq.what_if.levers import most_deferred
from workbench.serving.derived.morning import Morning
from workbench.serving.document.document import EMPTY_PLACE

LENGTHS_KEPT = 8  # These are instances with other lengths of line. Each takes a while to make.


class Fit(NamedTuple):
    """A line that fits the day.

    Attributes:
        instance: The day with this line's length and number of empty places.
        cars: What stands in each place.
        pins: The position of each order whose pin holds.
        held: The orders that are held in the backlog.
        fillers: The orders that only fill free places at the end, since no plan has had them.
        overflow: The orders of the document's line for which there is no room.
    """

    instance: Instance
    cars: list[str]
    pins: dict[str, int]
    held: list[str]
    fillers: list[str]
    overflow: list[str]


class Facts(NamedTuple):
    """What fitting needs to know of a day's orders, by their ids or labels.

    Attributes:
        listed: All the orders, as the book lists them.
        counts: How many there are of each.
        must_be_built: Those that may not wait in the backlog.
        urgency: For each, a number that is higher the more it costs in the backlog.
    """

    listed: list[str]
    counts: Counter[str]
    must_be_built: set[str]
    urgency: dict[str, int]


@lru_cache(LENGTHS_KEPT)
def facts_of(morning: Morning) -> Facts:
    """The facts of the morning's orders."""
    day = morning.day
    assert day
    urgency: dict[str, int] = {}
    must_be_built: set[str] = set()
    for kind, may_wait, rank in zip(day.classes, day.may_wait, _urgencies(day), strict=True):
        names = kind.vehicles or [str(kind.label)]
        urgency |= dict.fromkeys(names, rank)
        if not may_wait:
            must_be_built.update(names)
    listed = list(map(str, given_sequence(day))) or morning.orders
    return Facts(listed, Counter(listed), must_be_built, urgency)


def _urgencies(day: Instance) -> list[int]:
    """For each class, the rank of its costs in the backlog. The least costs have 0."""
    costs = np.zeros((len(day.classes), len(day.objectives)), np.int64)
    for rank, objective in enumerate(day.ranking.values()):
        for term in objective.terms:
            if term.backlog_units is not None:
                costs[:, rank] += term.weight * term.backlog_units
    return np.unique(costs, axis=0, return_inverse=True)[1].ravel().tolist()


@lru_cache(LENGTHS_KEPT)
def _with_empty(morning: Morning, empty: int) -> Instance:
    assert morning.day
    return morning.day.with_empty(empty)


@lru_cache(LENGTHS_KEPT)
def _shortened(morning: Morning, empty: int, by: int) -> Instance:
    return _with_empty(morning, empty).deferring(by)


def sized(morning: Morning, empty: int, held: int, shorter_by: int) -> Instance:
    """The day with so many empty places, on a line that is `shorter_by` some places, and in any
    case short enough for the `held` orders to stay off it."""
    day = _with_empty(morning, empty)
    shorter_by = min(shorter_by, most_deferred(day, frozen=np.zeros(0, np.int64)))
    return _shortened(morning, empty, max(shorter_by, held - day.backlog))


def holdable(morning: Morning, held: Sequence[str]) -> list[str]:
    """Those of the held orders that are still ordered, and may wait. One car always stays."""
    facts = facts_of(morning)
    may_wait = Counter(order for order in held if order not in facts.must_be_built)
    return list((may_wait & facts.counts).elements())[: len(facts.listed) - 1]


def fitted(
    morning: Morning,
    line: Sequence[str],
    pins: Mapping[str, int],
    held: Sequence[str],
    shorter_by: int,
) -> Fit:
    """The line on the morning's day. A pin that cannot hold there is left out."""
    facts = facts_of(morning)
    held = holdable(morning, held)
    spare = facts.counts.copy()
    spare.subtract(held)
    pins = {order: position for order, position in pins.items() if spare[order] > 0}
    planned = _still_ordered(morning, line, spare)
    instance = sized(morning, planned.count(EMPTY_PLACE), len(held), shorter_by)
    pins = _within_the_line(pins, instance, facts)

    # The pinned orders leave the others, which then take the remaining places in turn.
    planned = _without_pinned(planned, pins, spare)
    unplanned = _taken_from(facts.listed, spare)
    places = instance.cars - len(pins)
    chosen, overflow, fillers = _chosen(planned, unplanned, places, facts)
    return Fit(instance, around_pins(chosen + fillers, pins), pins, held, fillers, overflow)


def around_pins(others: Sequence[str], pins: Mapping[str, int]) -> list[str]:
    """The line with each pinned order at its position, and the others in turn around those."""
    cars = list(others)
    for order, position in sorted(pins.items(), key=lambda pin: pin[1]):
        cars.insert(position - 1, order)
    return cars


def _taken_from(cars: Sequence[str], spare: Counter[str]) -> list[str]:
    """The cars, as far as there are `spare` ones of each name, which are used up."""
    taken = []
    for car in cars:
        if spare[car] > 0:
            spare[car] -= 1
            taken.append(car)
    return taken


def _still_ordered(morning: Morning, line: Sequence[str], spare: Counter[str]) -> list[str]:
    """The line's orders that are still to be built, and the empty places that the day allows."""
    day = morning.day
    assert day
    if EMPTY_PLACE not in line:
        return _taken_from(line, spare)
    last_built = max((index for index, car in enumerate(line) if car in morning.built), default=-1)
    line = [car for index, car in enumerate(line) if car != EMPTY_PLACE or index > last_built]
    spare[EMPTY_PLACE] = day.most_empty
    cars = _taken_from(line, spare)
    del spare[EMPTY_PLACE]
    places = day.calendar.places - day.built if day.calendar else len(cars)
    return [car for index, car in enumerate(cars) if car != EMPTY_PLACE or index < places]


def _within_the_line(pins: Mapping[str, int], instance: Instance, facts: Facts) -> dict[str, int]:
    """The pins that have a place of their own, and leave room for all that may not wait."""
    room = instance.cars - instance.empty - sum(facts.counts[name] for name in facts.must_be_built)
    by_position: dict[int, str] = {}
    for order, position in pins.items():
        takes_room = order not in facts.must_be_built
        if 1 <= position <= instance.cars and position not in by_position and room >= takes_room:
            by_position[position] = order
            room -= takes_room
    return {order: position for position, order in by_position.items()}


def _without_pinned(planned: list[str], pins: Mapping[str, int], spare: Counter[str]) -> list[str]:
    """The planned cars less the pinned ones. Of a class, a pin takes the car that is nearest."""
    indices = defaultdict(list)
    for index, car in enumerate(planned):
        if car in pins:
            indices[car].append(index)
    taken = set()
    for order, position in pins.items():
        if indices[order]:
            taken.add(min(indices[order], key=lambda index: abs(index + 1 - position)))
        else:
            spare[order] -= 1
    return [car for index, car in enumerate(planned) if index not in taken]


def _chosen(
    planned: list[str], unplanned: list[str], places: int, facts: Facts
) -> tuple[list[str], list[str], list[str]]:
    """The planned cars that get one of so many places, those that do not, and the fillers.

    The places go first to what may not wait, then to the planned cars from the front, and then to
    the most urgent others.
    """
    cars = planned + unplanned

    def turn(index: int) -> tuple[int, int]:
        if cars[index] == EMPTY_PLACE or cars[index] in facts.must_be_built:
            return 0, 0
        return (1, 0) if index < len(planned) else (2, -facts.urgency[cars[index]])

    placed = set(sorted(range(len(cars)), key=turn)[:places])
    chosen = [car for index, car in enumerate(planned) if index in placed]
    overflow = [car for index, car in enumerate(planned) if index not in placed]
    fillers = [car for index, car in enumerate(unplanned, len(planned)) if index in placed]
    return chosen, overflow, fillers
