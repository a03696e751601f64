"""A first plan for a mending, in which new orders take the places of the cancelled ones.

If the line closes up instead, every later car slides forward: across the ends of shifts and days,
which breaks quotas and dates all along the line. Filling the holes costs no move, and keeps each
old car in its place.
"""

import numpy as np

from carseq.day import day_terms
from carseq.model import Instance
from carseq.paint import colour_objective
from carseq.restrictions.baseline import NEW, Baseline
from carseq.starts.by_dates import longest_batch
from carseq.terms.objectives import COLOUR
from carseq.terms.spans import Spans

HOLE = -1  # in place of a car or a colour
# What speaks against a car for a hole. A unit of each objective outweighs so many of the next.
RANK_STEP = 4.0
MUST_STEP = 100.0
CAN_WAIT = 0.5  # for a car that may stay in the backlog at no cost, in units of the last objective


def with_holes_filled(instance: Instance, baseline: Baseline) -> np.ndarray | None:
    """The old cars with a new one in each hole, and the other new ones behind them. None if
    nothing can be filled in."""
    old = baseline.own_plan[baseline.rank[baseline.own_plan] != NEW]
    spare = np.flatnonzero((baseline.rank == NEW) & (baseline.reach[:, 1] > 0))
    holes = [hole for hole in baseline.holes if hole < len(old)]
    holes = holes[: min(len(spare), instance.cars - len(old))]
    if not holes or baseline.limits_old_cars:
        return None
    plan = np.insert(old, holes, HOLE)
    line = _Line(instance, np.where(plan == HOLE, HOLE, baseline.classes[plan]))
    for position in np.flatnonzero(plan == HOLE).tolist():
        best = int(line.misfits(position)[baseline.classes[spare]].argmin())
        plan[position] = spare[best]
        line.fill(position, baseline.classes[spare[best]])
        spare = np.delete(spare, best)
    # The line's other new cars keep its end, and those that cannot wait come first.
    spare = spare[np.argsort(instance.may_wait[baseline.classes[spare]], kind="stable")]
    if not instance.may_wait[baseline.classes[spare[instance.cars - len(plan) :]]].all():
        return None
    return np.append(plan, spare[: instance.cars - len(plan)]).astype(np.int64)


class _Line:
    """The classes of the old cars in their places, with a HOLE for each cancelled one.

    It judges a car by the limits on loads, the dates and the colours. The search sees to the rest.
    """

    def __init__(self, instance: Instance, classes: np.ndarray) -> None:
        self._instance = instance
        self._colours = np.where(classes == HOLE, HOLE, instance.colours[classes])
        self._longest_batch = longest_batch(instance)
        self._weights = _weights_of_objectives(instance)
        terms = [term for term in instance.terms if term.objective in self._weights]
        # For each limit on loads, the room that is left in each of its spans.
        self._rooms = {term: _room_in(term, classes) for term in terms if isinstance(term, Spans)}
        self._dates = []
        for term in terms:
            limits = term.count_limits()
            if limits and limits.units_at:
                self._dates.append((self._weights[term.objective] * term.weight, limits.units_at))
        can_wait = instance.may_wait & ~day_terms.is_due_on_the_line(instance)
        self._at_any_position = CAN_WAIT * can_wait + np.where(instance.is_empty, np.inf, 0)

    def misfits(self, position: int) -> np.ndarray:
        """For each class, about what one of its cars would add to the costs in this hole."""
        misfits = self._at_any_position + self._misfits_of_colours(position)
        for term, room in self._rooms.items():
            least_room = room[_spans_over(term, position)].min(initial=term.amounts.max())
            excess = np.maximum(0, term.amounts - max(0, least_room))
            misfits += self._weights[term.objective] * term.weight * excess
        for weight, units_at in self._dates:
            # Otherwise the car would go to the line's end, so an urgent one gains by the hole.
            misfits += weight * (units_at(position) - units_at(self._instance.cars - 1))
        return misfits

    def fill(self, position: int, kind: int) -> None:
        """Puts a car of this class in the hole."""
        self._colours[position] = self._instance.colours[kind]
        for term, room in self._rooms.items():
            room[_spans_over(term, position)] -= term.amounts[kind]

    def _misfits_of_colours(self, position: int) -> np.ndarray:
        colours = self._instance.colours
        misfits = np.zeros(len(colours))
        if not self._instance.minds_colours:
            return misfits
        weight = self._weights.get(colour_objective(self._instance) or COLOUR, 0)
        batch = np.ones(len(colours), np.int64)  # the length of the batch that the car would be in
        for side in (self._colours[:position][::-1], self._colours[position + 1 :]):
            colour, length = _first_batch(side[: 2 * self._longest_batch])
            misfits += weight * (colours != colour)
            batch += np.where(colours == colour, length, 0)
        too_long = np.maximum(0, batch - self._longest_batch)
        return misfits + MUST_STEP * max(self._weights.values()) * too_long


def _weights_of_objectives(instance: Instance) -> dict[str, float]:
    weights = {}
    for rank, objective in enumerate(reversed(list(instance.ranking.values()))):
        weights[objective.name] = RANK_STEP**rank * (MUST_STEP if objective.is_must else 1)
    return weights


def _room_in(term: Spans, classes: np.ndarray) -> np.ndarray:
    """For each span, the load that its holes and any places behind these cars may still take."""
    amounts = np.where(classes == HOLE, 0, term.amounts[classes])
    running = np.append(0, np.cumsum(amounts))
    start, stop = (np.minimum(ends, len(classes)) for ends in (term.spans.start, term.spans.stop))
    return term.spans.most - (running[stop] - running[start])


def _spans_over(term: Spans, position: int) -> np.ndarray:
    return (term.spans.start <= position) & (position < term.spans.stop)


def _first_batch(colours: np.ndarray) -> tuple[int, int]:
    """The colour of the first of these cars, and the length of its batch. A hole that has the
    batch on both its sides is counted in, since it will get that colour too."""
    cars = np.flatnonzero(colours != HOLE)
    if not len(cars):
        return HOLE, 0
    colour = int(colours[cars[0]])
    others = np.flatnonzero(colours[cars] != colour)
    last = cars[others[0] - 1] if len(others) else cars[-1]
    return colour, int(last) + 1
