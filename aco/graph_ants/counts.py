"""How an ant heeds the limits on counts that the graph leaves out: dates, quotas and positions.

The borders of those limits cut the line into *stretches*, such as days. Each class has a first and
a last stretch in which its cars cost least. A car is *due* by the end of its last stretch. It is
*free* if its first stretch has come, and every quota has room for it.

The ant still chooses a kind, and paces itself by the cars that are left. But a kind seems to have
more left while many of its cars are due soon, and fewer while few are free. Of that kind the ant
then takes a free car that is due first.

For example, let 100 places be left, and 20 cars of some kind. If 12 of those are due within the
next 50 places, the ant must build them at a rate of 0.24. At that rate the 100 places would take
24, so the kind seems to have 24 cars left.
"""

from typing import NamedTuple

import numpy as np

from carseq.jit import helper, outlined
from carseq.jit.random import uniform
from carseq.model import Instance
from carseq.terms.term import CountLimits
from carseq.walks.stretches import count_limits, stretches_of

MOST_QUOTAS = 32  # The ants ignore any further quotas. Each one makes their steps slower.
# Two values in the place of a quota's room.
NO_LIMIT = 2**40
GOES_ON = -(2**40)  # The quota keeps the room that it had left in the stretch before.
# A kind seems to have at most so many times its true cars left, or so many times fewer. With more,
# an ant pays conflicts for dates that a mending would keep for nothing.
MOST_URGENCY = 1.3
# What a kind without free cars seems to have left. It is not 0, since the ant may have no other.
FEWEST_CARS = 1e-3


class Counts(NamedTuple):
    """The day's limits on counts, and what one ant has left of them. Each quota is an upper limit
    on a load, to which every car adds its amount."""

    stops: np.ndarray  # per stretch: one past its last position
    first: np.ndarray  # per class: its first stretch
    last: np.ndarray  # per class: its last stretch
    demand: np.ndarray  # per class
    kind_of: np.ndarray  # per class
    classes: np.ndarray  # all classes, sorted by kind
    ends: np.ndarray  # where each kind begins in `classes`, and then where the last one ends
    amounts: np.ndarray  # class, quota
    fresh_room: np.ndarray  # stretch, quota: the room that it gets there, or GOES_ON
    # The rest changes as the ant walks.
    left: np.ndarray  # per class: the cars left
    room: np.ndarray  # per quota: the load that still fits
    free: np.ndarray  # per kind: the cars left that are free
    due: np.ndarray  # stretch, kind: the cars left that are due by its end


def make_counts(instance: Instance, kind_of: np.ndarray) -> Counts:
    """The day's limits as tables. They have no stretch if the day has no such limit."""
    all_limits = count_limits(instance)
    stretches = stretches_of(instance, all_limits)
    stops = stretches.stops if all_limits else np.zeros(0, np.int64)
    quotas = []
    for limits in all_limits:
        quotas += _upper_limits(limits, stretches.starts)
    quotas = quotas[:MOST_QUOTAS]

    classes = len(instance.classes)
    kinds = kind_of.max() + 1
    amounts = np.array([amounts for amounts, _ in quotas], np.int64).reshape(-1, classes)
    rooms = np.array([rooms for _, rooms in quotas], np.int64).reshape(len(quotas), len(stops))
    by_kind = np.argsort(kind_of, kind="stable")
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
    """A term's quotas as upper limits: for each, its amounts by class and its fresh room.

    A lower limit becomes an upper one on what the cars lack of the heaviest amount. So "at least 3
    sunroofs in these 10 cars" becomes "at most 7 without". One that cannot bind is left out.
    """
    if len(limits.quotas) == 0:
        return []
    start, stop, least, most = limits.quotas.T
    heaviest = max(1, int(limits.amounts.max()))
    fullest = (stop - start) * heaviest
    from_the_most = limits.amounts, most
    from_the_least = heaviest - limits.amounts, fullest - least
    upper_limits = []
    for amounts, room in (from_the_most, from_the_least):
        if (room < fullest).any():
            # The last entry is for the end of the line, where no stretch begins.
            fresh_room = np.full(len(starts) + 1, GOES_ON)
            fresh_room[0] = NO_LIMIT
            fresh_room[np.searchsorted(starts, stop)] = NO_LIMIT
            fresh_room[np.searchsorted(starts, start)] = room
            upper_limits.append((amounts, fresh_room[:-1]))
    return upper_limits


@outlined
def begin_line(counts: Counts) -> None:
    """Gives the ant all of the day's cars."""
    counts.due[:] = 0
    for car_class, cars in enumerate(counts.demand):
        counts.left[car_class] = cars
        for stretch in range(counts.last[car_class], len(counts.stops) if cars else 0):
            counts.due[stretch, counts.kind_of[car_class]] += cars


@outlined
def begin_stretch(counts: Counts, stretch: int) -> None:
    """Opens and closes the quotas at the start of the stretch, and counts the free cars anew."""
    for quota, room in enumerate(counts.fresh_room[stretch]):
        if room != GOES_ON:
            counts.room[quota] = room
    _count_the_free(counts, stretch)


@helper
def _count_the_free(counts: Counts, stretch: int) -> None:
    counts.free[:] = 0
    for car_class, cars in enumerate(counts.left):
        if cars and _is_free(counts, car_class, stretch):
            counts.free[counts.kind_of[car_class]] += cars


@helper
def _is_free(counts: Counts, car_class: int, stretch: int) -> bool:
    is_free = counts.first[car_class] <= stretch
    for quota, amount in enumerate(counts.amounts[car_class]):
        is_free &= amount <= max(0, counts.room[quota])
    return is_free


@helper
def pace(counts: Counts, stretch: int, position: int, seeming: np.ndarray) -> None:
    """Fills in how many cars each kind seems to have left.

    Its *rate* is the least share of the places that gets its cars built by each date, but no more
    than its free cars can keep up in this stretch. It seems to have that share of all places left.
    """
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
    """Draws a class of the kind. Free classes come before the others, and then those that are due
    first. Among equals, each has the odds of the cars that it has left."""
    chosen = 0
    least = NO_LIMIT
    cars = 0
    for car_class in counts.classes[counts.ends[kind] : counts.ends[kind + 1]]:
        if counts.left[car_class]:
            rank = counts.last[car_class] + (
                0 if _is_free(counts, car_class, stretch) else len(counts.stops)
            )
            if rank < least:
                least = rank
                cars = 0
            if rank == least:
                cars += counts.left[car_class]
                chosen = car_class if uniform(random) * cars <= counts.left[car_class] else chosen
    return chosen


@helper
def build_car(counts: Counts, car_class: int, stretch: int) -> int:
    """Takes a car of that class. Returns 1 if it is outside its dates, and else 0."""
    kind = counts.kind_of[car_class]
    is_free = _is_free(counts, car_class, stretch)
    fills_a_quota = False
    counts.left[car_class] -= 1
    counts.free[kind] -= is_free
    for later in range(counts.last[car_class], len(counts.stops)):
        counts.due[later, kind] -= 1
    for quota, amount in enumerate(counts.amounts[car_class]):
        counts.room[quota] -= amount
        fills_a_quota |= 0 <= counts.room[quota] < amount
    if fills_a_quota:  # There is no room for another car like this one, so fewer may be free.
        _count_the_free(counts, stretch)
    return int(not counts.first[car_class] <= stretch <= counts.last[car_class])
