"""The line cut at the borders of the limits on counts, such as the starts of days.

Within a *stretch*, those limits ask only how many cars of each class it holds. So the graph's
engines can heed them with a few counters or rows, and the graph does not grow.
"""

from typing import NamedTuple

import numpy as np

from carseq.model import Instance
from carseq.terms.term import CountLimits

# Each stretch takes time in every step of a search, so finer borders are left to the mending of
# drafts. If it is raised, walks keep the limits more closely, and are slower.
MOST_STRETCHES = 48


class Stretches(NamedTuple):
    """The line's stretches, and those in which each class belongs.

    A class is *dated* if it costs least in some of the stretches, and more in others.

    Attributes:
        stops: For each stretch, one past its last position.
        first: For each class, the first stretch in which it costs least.
        last: For each class, the last stretch in which it costs least.
    """

    stops: np.ndarray
    first: np.ndarray
    last: np.ndarray

    @property
    def starts(self) -> np.ndarray:
        """The first position of each stretch."""
        return np.append(0, self.stops)[:-1]

    @property
    def of_positions(self) -> np.ndarray:
        """The stretch of each position."""
        return np.repeat(np.arange(len(self.stops)), self.stops - self.starts)

    def misplaced(self, sequence: np.ndarray) -> int:
        """How many cars stand outside their class's stretches."""
        stretch = self.of_positions
        is_early = stretch < self.first[sequence]
        is_late = stretch > self.last[sequence]
        return int((is_early | is_late).sum())

    def filled(self, kinds: np.ndarray, kind_of: np.ndarray, cars: np.ndarray) -> np.ndarray:
        """A sequence of the `cars` that has these `kinds` of car, and few cars that are misplaced.

        `kind_of` has each class's kind. Of each kind, a stretch takes the cars that are due first.
        Cars that cannot be on time fill the gaps.
        """
        sequence = np.empty_like(cars)
        waiting = cars
        for stretch, (start, stop) in enumerate(zip(self.starts, self.stops, strict=True)):
            # Sort the waiting cars by kind, and within each kind by their turn.
            waiting = waiting[np.lexsort((self._turns(waiting, stretch), kind_of[waiting]))]
            waiting_kinds = kind_of[waiting]
            rank_in_kind = np.arange(len(waiting)) - np.searchsorted(waiting_kinds, waiting_kinds)
            wanted = np.bincount(kinds[start:stop], minlength=kind_of.max() + 1)
            is_taken = rank_in_kind < wanted[waiting_kinds]
            positions_by_kind = start + np.argsort(kinds[start:stop], kind="stable")
            sequence[positions_by_kind] = waiting[is_taken]
            waiting = waiting[~is_taken]
        return sequence

    def _turns(self, cars: np.ndarray, stretch: int) -> np.ndarray:
        """For each car, a number that is lower the sooner this stretch should take it.

        First come the cars that belong here, by their last stretch. Then come those that are late
        anyway, and then those that would be early, by their first stretch.
        """
        first = self.first[cars]
        last = self.last[cars]
        behind_all = len(self.stops)
        turns = np.where(first > stretch, behind_all + first, last)
        return np.where(last < stretch, behind_all, turns)


def count_limits(instance: Instance) -> list[CountLimits]:
    """The limits on counts that the day's terms offer, if they can bind and are no ratios."""
    found = []
    for objective in instance.ranking.values():
        for term in objective.terms:
            if term.option is None and term.can_bind(instance.demand):
                limits = term.count_limits()
                if limits:
                    found.append(limits)
    return found


def stretches_of(instance: Instance, limits: list[CountLimits]) -> Stretches:
    """The line cut at the borders of these limits. Without any, it is one stretch."""
    borders = np.unique(np.concatenate([[0], *(limit.borders for limit in limits)]))
    inside = borders[(borders > 0) & (borders < instance.cars)]
    stride = 1 + len(inside) // MOST_STRETCHES  # Of too many borders, only some are kept.
    stops = np.append(inside[::stride], instance.cars).astype(np.int64)
    starts = [0, *stops[:-1].tolist()]

    units = np.zeros((len(stops), len(instance.classes)), np.int64)  # by stretch and class
    for limit in limits:
        if limit.units_at:
            units += [limit.units_at(start) for start in starts]
    is_cheapest = units == units.min(axis=0)
    first = is_cheapest.argmax(axis=0)
    last = len(stops) - 1 - is_cheapest[::-1].argmax(axis=0)
    return Stretches(stops, first, last)


def dated_stretches(instance: Instance) -> Stretches | None:
    """The line cut by just the limits on where a class may stand. None if no class is dated."""
    limits = [limit for limit in count_limits(instance) if limit.units_at]
    stretches = stretches_of(instance, limits)
    is_dated = (stretches.first > 0) | (stretches.last < len(stretches.stops) - 1)
    return stretches if is_dated[instance.demand > 0].any() else None
