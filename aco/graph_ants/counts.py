"""How an ant heeds the limits on counts that the graph leaves out: dates, quotas and positions.

Each class has a first and a last stretch of the line in which its cars cost least. The ant still
chooses a kind, and paces itself by the cars that are left. But a kind seems to have more left while
many of its cars are due soon, and fewer while few may be built yet. Of that kind the ant then takes
a car that is due first, and that every quota has room for.
"""

from typing import NamedTuple

import numpy as np

from carseq.jit import helper, outlined
from carseq.jit.random import uniform
from carseq.model import Instance
from carseq.terms.term import CountLimits
from carseq.walks.stretches import count_limits, stretches_of

MOST_QUOTAS = 32
NO_LIMIT, GOES_ON = 2**40, -(2**40)  # in the place of a quota's room
# A kind seems to have at most so many times its true cars left, or so many times fewer. With more,
# an ant pays conflicts for dates that a mending would keep for nothing.
MOST_URGENCY = 1.3
FEWEST_CARS = 1e-3  # It stands for none, which would rule a kind out.


class Counts(NamedTuple):
    """The day's limits, and then what one ant has left of them."""

    stops: np.ndarray  # per stretch: one past its last position
    first: np.ndarray  # per class, like the next three
    last: np.ndarray
    demand: np.ndarray
    kind_of: np.ndarray
    classes: np.ndarray  # kind by kind
    ends: np.ndarray  # where each kind's classes begin in those, and the last one's end
    amounts: np.ndarray  # by class and quota
    fresh_room: np.ndarray  # by stretch and quota: that of a quota which begins there, or GOES_ON
    left: np.ndarray  # per class
    room: np.ndarray  # per quota
    free: np.ndarray  # per kind: the cars left that may be built now
    due: np.ndarray  # by stretch and kind: the cars left that are due by its end


def make_counts(instance: Instance, kind_of: np.ndarray) -> Counts:
    """It has no stretch if the day has no such limit."""
    limits, classes = count_limits(instance), len(instance.classes)
    stretches = stretches_of(instance, limits)
    starts, stops = stretches.starts, stretches.stops if limits else np.zeros(0, np.int64)
    quotas = [side for own in limits for side in _upper_limits(own, starts)][:MOST_QUOTAS]
    amounts = np.array([amounts for amounts, _ in quotas], np.int64).reshape(-1, classes)
    rooms = np.array([rooms for _, rooms in quotas], np.int64).reshape(len(quotas), len(stops))
    by_kind, kinds = np.argsort(kind_of, kind="stable"), kind_of.max() + 1
    return Counts(
        stops=stops,
        first=stretches.first,
        last=stretches.last,
        demand=instance.demand.copy(),
        kind_of=kind_of,
        classes=by_kind,
        ends=np.searchsorted(kind_of[by_kind], np.arange(kinds + 1)),
        amounts=amounts.T.copy(),
        fresh_room=rooms.T.copy(),
        left=np.zeros(classes, np.int64),
        room=np.zeros(len(quotas), np.int64),
        free=np.zeros(kinds, np.int64),
        due=np.zeros((len(stops), kinds), np.int64),
    )


def _upper_limits(limits: CountLimits, starts: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each side of its quotas that limits anything: the amounts, and the room by stretch. Too
    little load is too much of what each car lacks to be the heaviest."""
    if not len(limits.quotas):
        return []
    start, stop, least, most = limits.quotas.T
    heaviest, sides = max(1, int(limits.amounts.max())), []
    fullest = (stop - start) * heaviest
    for amounts, room in (limits.amounts, most), (heaviest - limits.amounts, fullest - least):
        if (room < fullest).any():
            fresh = np.full(len(starts) + 1, GOES_ON)
            fresh[0] = fresh[np.searchsorted(starts, stop)] = NO_LIMIT
            fresh[np.searchsorted(starts, start)] = room
            sides.append((amounts, fresh[:-1]))
    return sides


@outlined
def begin_line(counts: Counts) -> None:
    """Gives the ant all of the day's cars."""
    counts.due[:] = 0
    for own, cars in enumerate(counts.demand):
        counts.left[own] = cars
        for stretch in range(counts.last[own], len(counts.stops) if cars else 0):
            counts.due[stretch, counts.kind_of[own]] += cars


@outlined
def begin_stretch(counts: Counts, stretch: int) -> None:
    """Opens the quotas that begin there."""
    for quota, room in enumerate(counts.fresh_room[stretch]):
        if room != GOES_ON:
            counts.room[quota] = room
    _count_the_free(counts, stretch)


@helper
def _count_the_free(counts: Counts, stretch: int) -> None:
    counts.free[:] = 0
    for own, cars in enumerate(counts.left):
        if cars and _is_free(counts, own, stretch):
            counts.free[counts.kind_of[own]] += cars


@helper
def _is_free(counts: Counts, own: int, stretch: int) -> bool:
    is_free = counts.first[own] <= stretch
    for quota, amount in enumerate(counts.amounts[own]):
        is_free &= amount <= max(0, counts.room[quota])
    return is_free


@helper
def pace(counts: Counts, stretch: int, position: int, seeming: np.ndarray) -> None:
    """Fills in how many cars each kind would have left, if its due ones were its even share."""
    places = counts.stops[-1] - position
    for kind, cars in enumerate(counts.due[-1]):
        rate = 0.0
        for later in range(stretch, len(counts.stops)):
            rate = max(rate, counts.due[later, kind] / (counts.stops[later] - position))
        rate = min(rate, counts.free[kind] / (counts.stops[stretch] - position))
        paced = min(max(rate * places, cars / MOST_URGENCY), cars * MOST_URGENCY)
        seeming[kind] = paced if counts.free[kind] else FEWEST_CARS


@helper
def choose_class(counts: Counts, kind: int, stretch: int, random: np.ndarray) -> int:
    """Of the free ones that are due first, each has odds by its cars."""
    chosen, least, cars = 0, NO_LIMIT, 0
    for own in counts.classes[counts.ends[kind] : counts.ends[kind + 1]]:
        if counts.left[own]:
            rank = counts.last[own] + (0 if _is_free(counts, own, stretch) else len(counts.stops))
            if rank < least:
                least, cars = rank, 0
            if rank == least:
                cars += counts.left[own]
                chosen = own if uniform(random) * cars <= counts.left[own] else chosen
    return chosen


@helper
def build_car(counts: Counts, own: int, stretch: int) -> int:
    """Takes a car of that class. Returns 1 if it is outside its dates, and else 0."""
    kind, is_free, fills_a_quota = counts.kind_of[own], _is_free(counts, own, stretch), False
    counts.left[own] -= 1
    counts.free[kind] -= is_free
    for later in range(counts.last[own], len(counts.stops)):
        counts.due[later, kind] -= 1
    for quota, amount in enumerate(counts.amounts[own]):
        counts.room[quota] -= amount
        fills_a_quota |= 0 <= counts.room[quota] < amount
    if fills_a_quota:
        _count_the_free(counts, stretch)
    return int(not counts.first[own] <= stretch <= counts.last[own])
