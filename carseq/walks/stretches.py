"""The line cut at the borders of the limits on counts, such as the starts of days.

Within a *stretch*, those limits ask only how many cars of each class it holds. So the graph's
engines can heed them with a few counters or rows, and the graph does not grow.
"""

from typing import NamedTuple

import numpy as np

from carseq.model import Instance
from carseq.terms.term import CountLimits

MOST_STRETCHES = 48  # Each takes time in every step, so finer borders are left to the mending.


class Stretches(NamedTuple):
    """A class is *dated* if it costs least in some of the stretches, and more in others."""

    stops: np.ndarray  # per stretch: one past its last position
    first: np.ndarray  # per class: the first stretch in which it costs least
    last: np.ndarray

    @property
    def starts(self) -> np.ndarray:
        return np.append(0, self.stops)[:-1]

    @property
    def of_positions(self) -> np.ndarray:
        """The stretch of each position."""
        return np.repeat(np.arange(len(self.stops)), self.stops - self.starts)

    def misplaced(self, sequence: np.ndarray) -> int:
        """How many cars stand outside their class's stretches."""
        own = self.of_positions
        return int(((own < self.first[sequence]) | (own > self.last[sequence])).sum())

    def filled(self, kinds: np.ndarray, kind_of: np.ndarray, cars: np.ndarray) -> np.ndarray:
        """An order of these cars with these kinds, and few that are misplaced. Each stretch takes
        of each kind those that are due first. Cars that cannot be on time fill the gaps."""
        sequence, waiting = np.empty_like(cars), cars
        for stretch, (start, stop) in enumerate(zip(self.starts, self.stops, strict=True)):
            first, last, beyond = self.first[waiting], self.last[waiting], len(self.stops)
            rank = np.where(last < stretch, beyond, np.where(first > stretch, beyond + first, last))
            waiting = waiting[np.lexsort((rank, kind_of[waiting]))]
            own = kind_of[waiting]
            wanted = np.bincount(kinds[start:stop], minlength=kind_of.max() + 1)
            is_taken = np.arange(len(own)) - np.searchsorted(own, own) < wanted[own]
            sequence[start + np.argsort(kinds[start:stop], kind="stable")] = waiting[is_taken]
            waiting = waiting[~is_taken]
        return sequence


def count_limits(instance: Instance) -> list[CountLimits]:
    """What the day's terms offer of those, as far as they can bind."""
    terms = (term for objective in instance.ranking.values() for term in objective.terms)
    binding = (term for term in terms if term.option is None and term.can_bind(instance.demand))
    return [limits for term in binding if (limits := term.count_limits())]


def stretches_of(instance: Instance, limits: list[CountLimits]) -> Stretches:
    """The line cut at the borders of these limits. Without any, it is one stretch."""
    borders = np.unique(np.concatenate([[0], *(own.borders for own in limits)]))
    inside = borders[(borders > 0) & (borders < instance.cars)]
    stops = np.append(inside[:: 1 + len(inside) // MOST_STRETCHES], instance.cars).astype(np.int64)
    units = np.zeros((len(stops), len(instance.classes)), np.int64)
    for units_at in (own.units_at for own in limits if own.units_at):
        units += [units_at(start) for start in [0, *stops[:-1].tolist()]]
    is_cheapest = units == units.min(axis=0)
    first, last = is_cheapest.argmax(axis=0), len(stops) - 1 - is_cheapest[::-1].argmax(axis=0)
    return Stretches(stops, first, last)


def dated_stretches(instance: Instance) -> Stretches | None:
    """The same for the limits on where a class may stand. None if no class is dated."""
    stretches = stretches_of(instance, [own for own in count_limits(instance) if own.units_at])
    is_dated = (stretches.first > 0) | (stretches.last < len(stretches.stops) - 1)
    return stretches if is_dated[instance.demand > 0].any() else None
