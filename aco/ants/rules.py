"""A plant's rules as the ants see them: what the next car would break, at once or by the cars that
it leaves.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from aco.ants.next_car_rules import NextCarRules, follow_car, make_next_car_rules, next_car_costs
from carseq.jit import helper
from carseq.jit.lanes import Lanes, in_lanes, load, where_less
from carseq.model import Instance
from carseq.terms.placement import Placement
from carseq.terms.precedence import Precedence
from carseq.terms.spans import EachSpan, Spans

START, STOP, LEAST, MOST = range(4)
IF_MARKED, IF_NOT, URGE = range(3)
NO_SPANS = EachSpan(*np.empty((4, 0), np.int64))


class PlantRules(NamedTuple):
    """A row for each rule. A precedence has two: for its later cars, and then for its earlier
    ones."""

    marked: np.ndarray  # row, lanes of classes
    is_marked: np.ndarray  # row, class
    weight: np.ndarray  # row
    total: np.ndarray  # row: today's marked cars
    spans: np.ndarray  # span, one of START to MOST
    covering: np.ndarray  # row, position: the first span over it, and one past the last
    after: np.ndarray  # row, position: the fewest and the most marked cars that can follow
    waits_for: np.ndarray  # row: the row of earlier cars, and the positions; or -1
    allowed: np.ndarray  # first or stop, lanes of classes
    limit_weight: float
    counts: np.ndarray  # ant, row, cut
    effects: np.ndarray  # scratch: row, one of IF_MARKED to URGE
    next_car: NextCarRules


def make_plant_rules(
    instance: Instance, ants: int, weights: Mapping[str, int] | None = None
) -> PlantRules:
    weight = weights or dict(zip(instance.objectives, instance.search_weights, strict=True))
    terms = [
        term for name in weight for term in instance.ranking[name].terms if term.option is None
    ]
    rows: list[tuple[Spans | Precedence, np.ndarray]] = []
    for term in terms:
        if isinstance(term, Precedence):
            rows += [(term, term.later), (term, term.marked)]
        elif isinstance(term, Spans) and term.counts_cars:
            rows.append((term, term.marked))
    placements = (term for term in terms if isinstance(term, Placement))
    positions, spans = np.arange(instance.cars), [np.empty((0, 4), np.int64)]
    covering, after = np.zeros((2, len(rows), instance.cars, 2), np.int32)
    waits_for = np.full((len(rows), 3), -1)
    for row, (rule, marks) in enumerate(rows):
        own = rule.spans if isinstance(rule, Spans) else NO_SPANS
        ends = (
            np.searchsorted(own.stop, positions, "right"),
            np.searchsorted(own.start, positions, "right"),
        )
        covering[row] = sum(map(len, spans)) + np.column_stack(ends)
        spans.append(np.column_stack(own))
        after[row] = _taken_after(own, instance.cars)
        if isinstance(rule, Precedence) and marks is rule.later:
            waits_for[row] = row + 1, rule.within.start, rule.within.stop
    is_marked = np.array([marks for _, marks in rows], np.int32).reshape(-1, len(instance.classes))
    return PlantRules(
        marked=in_lanes(is_marked, np.float32),
        is_marked=is_marked,
        weight=np.array([weight[rule.objective] * rule.weight for rule, _ in rows], np.float32),
        total=is_marked @ instance.demand,
        spans=np.concatenate(spans),
        covering=covering,
        after=after,
        waits_for=waits_for,
        allowed=in_lanes(instance.allowed_positions.T, np.float32),
        limit_weight=float(next((weight[term.objective] for term in placements), 0)),
        counts=np.zeros((ants, len(rows), instance.cars + 1), np.int32),
        effects=np.zeros((len(rows), 3), np.float32),
        next_car=make_next_car_rules(instance, terms, ants, weight),
    )


def _taken_after(spans: EachSpan, cars: int) -> np.ndarray:
    """For each position, the fewest and the most marked cars that can follow it."""
    least, most = [0] * (cars + 1), [0] * (cars + 1)
    by_start = {start: rest for start, *rest in np.column_stack(spans).tolist()}
    for cut in reversed(range(cars)):
        least[cut], most[cut] = least[cut + 1], most[cut + 1] + 1
        if cut in by_start:
            stop, low, high = by_start[cut]
            least[cut] = max(least[cut], low + least[stop])
            most[cut] = min(most[cut], high + most[stop])
    return np.column_stack([least[1:], most[1:]])


@helper
def weigh_rules(book: PlantRules, ant: int, position: int, last_car: int, cars: int) -> None:
    """Fills in each row's effects for the ant's next car."""
    follow_car(book.next_car, ant, position, last_car)
    for row in range(len(book.weight) if position else 0):
        counts = book.counts[ant, row]
        counts[position] = counts[position - 1] + book.is_marked[row, last_car]
    for row in range(len(book.weight)):
        counts = book.counts[ant, row]
        left = book.total[row] - counts[position]
        too_many, too_few = (
            int(0 < left <= book.after[row, position, 0]),
            int(left > book.after[row, position, 1]),
        )
        for k in range(book.covering[row, position, 0], book.covering[row, position, 1]):
            span = book.spans[k]
            held = counts[position] - counts[span[START]]
            too_many += held >= span[MOST]
            too_few += span[LEAST] - held >= span[STOP] - position
        earlier, first, stop = book.waits_for[row]
        if earlier >= 0 and first <= position < stop and stop == cars:
            too_many += book.total[earlier] - book.counts[ant, earlier, position] > 0
        if row and book.waits_for[row - 1, 0] == row:
            _, first, stop = book.waits_for[row - 1]
            later = book.counts[ant, row - 1]
            too_many += first <= position < stop and later[position] > later[first]
        effects = book.effects[row]
        effects[IF_MARKED], effects[IF_NOT] = (
            too_many * book.weight[row],
            too_few * book.weight[row],
        )
        # Like an option's utilisation, but only for a rule that leaves less room than the line.
        room = book.after[row, position, 1] + 1
        effects[URGE] = left * (cars - position) / room if 0 < room < cars - position else 0


@helper
def rule_effects(book: PlantRules, ant: int, block: int, position: int) -> tuple[Lanes, Lanes]:
    """For a block of classes: their weighted conflicts with the rules, and their difficulty."""
    first, stop = load(book.allowed, (0, block)), load(book.allowed, (1, block))
    cars = book.counts.shape[2] - 1
    conflicts = where_less(first, position + 1, 0, book.limit_weight)
    conflicts += next_car_costs(book.next_car, ant, block, position)
    difficulty = where_less(stop, cars, cars, 0)  # a car with a latest position goes first
    for row in range(len(book.weight)):
        marked, effects = load(book.marked, (row, block)), book.effects[row]
        conflicts += where_less(marked, 1, effects[IF_NOT], effects[IF_MARKED])
        difficulty += marked * effects[URGE]
    return conflicts, difficulty
