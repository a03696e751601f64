"""A plant's rules as the ants see them: what the next car would break, at once or by the cars that
it leaves.

This module has the rules that count *marked* cars, which are those that a rule picks: limits on
spans of the line, and precedences. It also has the limits on positions. The others are in
`next_car.py`. All of it only steers the ants, and the scorer finds the true cost afterwards.

For example, take "at most 1 per 3" with 3 marked cars left, and 6 places after the next one. Those
places can take only 2 marked cars, so an unmarked car now is charged a conflict. If one of the last
two cars was marked, a marked car is charged one too, for its window is full.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from aco.ants.problem import objective_weights
from aco.ants.rules.next_car import NextCarRules, follow_car, make_next_car_rules, next_car_costs
from carseq.jit import helper
from carseq.jit.lanes import Lanes, in_lanes, load, where_less
from carseq.model import Instance
from carseq.terms.placement import Placement
from carseq.terms.precedence import Precedence
from carseq.terms.spans import EachSpan, Spans
from carseq.terms.term import Term

# The columns of `PlantRules.spans`.
START = 0
STOP = 1
LEAST = 2
MOST = 3
SPAN_COLUMNS = 4
# The columns of `PlantRules.effects`.
IF_MARKED = 0  # The weighted conflicts of a marked car.
IF_NOT = 1  # The weighted conflicts of any other car.
URGE = 2  # What the rule adds to a marked car's difficulty.
EFFECT_COLUMNS = 3

NO_SPANS = EachSpan(*np.empty((SPAN_COLUMNS, 0), np.int64))


class PlantRules(NamedTuple):
    """The rules as tables, with a *row* for each set of marked cars.

    A rule on spans has one row. A precedence has two: first for the cars that should come later,
    and then for those that should come earlier. In the first of these, `waits_for` has the second
    row and the start and stop of the positions that count. In any other row it has -1.
    """

    marked: np.ndarray  # row, lanes of classes: 1 for a marked class
    is_marked: np.ndarray  # row, class: 1 for a marked class
    weight: np.ndarray  # row
    total: np.ndarray  # row: today's marked cars
    spans: np.ndarray  # span, one of the SPAN_COLUMNS; all rows' spans, one row after another
    covering: np.ndarray  # row, position: the first span over it, and one past the last
    after: np.ndarray  # row, position: the fewest and the most marked cars that can follow
    waits_for: np.ndarray  # row
    allowed: np.ndarray  # the first allowed position and one past the last, lanes of classes
    limit_weight: float  # what a car costs before its first allowed position
    counts: np.ndarray  # ant, row, cut: the marked cars before the cut
    effects: np.ndarray  # row, one of the EFFECT_COLUMNS; for the ant that was last weighed
    next_car: NextCarRules


def make_plant_rules(
    instance: Instance, ants: int, weights: Mapping[str, int] | None = None
) -> PlantRules:
    """The tables for every term but the ratios. `weights` are as for `make_problem`."""
    weight_of = objective_weights(instance, weights)
    terms: list[Term] = []
    for name in weight_of:
        terms += [term for term in instance.ranking[name].terms if term.option is None]
    rows = _rows(terms)

    spans = [np.empty((0, SPAN_COLUMNS), np.int64)]
    spans_so_far = 0
    covering = np.zeros((len(rows), instance.cars, 2), np.int32)
    after = np.zeros((len(rows), instance.cars, 2), np.int32)
    waits_for = np.full((len(rows), 3), -1)
    for row, (term, marks) in enumerate(rows):
        own_spans = term.spans if isinstance(term, Spans) else NO_SPANS
        covering[row] = spans_so_far + _covering(own_spans, instance.cars)
        after[row] = _taken_after(own_spans, instance.cars)
        spans.append(np.column_stack(own_spans))
        spans_so_far += len(own_spans.start)
        if isinstance(term, Precedence) and marks is term.later:
            waits_for[row] = row + 1, term.within.start, term.within.stop

    is_marked = np.array([marks for _, marks in rows], np.int32).reshape(-1, len(instance.classes))
    placements = [term for term in terms if isinstance(term, Placement)]
    return PlantRules(
        marked=in_lanes(is_marked, np.float32),
        is_marked=is_marked,
        weight=np.array([weight_of[term.objective] * term.weight for term, _ in rows], np.float32),
        total=is_marked @ instance.demand,
        spans=np.concatenate(spans),
        covering=covering,
        after=after,
        waits_for=waits_for,
        allowed=in_lanes(instance.allowed_positions.T, np.float32),
        limit_weight=float(weight_of[placements[0].objective]) if placements else 0.0,
        counts=np.zeros((ants, len(rows), instance.cars + 1), np.int32),
        effects=np.zeros((len(rows), EFFECT_COLUMNS), np.float32),
        next_car=make_next_car_rules(instance, terms, ants, weight_of),
    )


def _rows(terms: Sequence[Term]) -> list[tuple[Spans | Precedence, np.ndarray]]:
    """For each row of the tables, its term and which classes it marks."""
    rows: list[tuple[Spans | Precedence, np.ndarray]] = []
    for term in terms:
        if isinstance(term, Precedence):
            rows.append((term, term.later))
            rows.append((term, term.marked))
        elif isinstance(term, Spans) and term.counts_cars:
            rows.append((term, term.marked))
    return rows


def _covering(spans: EachSpan, cars: int) -> np.ndarray:
    """For each position, the first of the spans over it, and one past the last."""
    positions = np.arange(cars)
    ended = np.searchsorted(spans.stop, positions, "right")
    begun = np.searchsorted(spans.start, positions, "right")
    return np.column_stack([ended, begun])


def _taken_after(spans: EachSpan, cars: int) -> np.ndarray:
    """For each position, the fewest and the most marked cars that can follow it.

    It works back from the end of the line. What follows a cut is one more place than follows the
    next cut. Where a span begins, it is also that span and what follows the span's end.
    """
    span_from = {}
    for start, stop, low, high in np.column_stack(spans).tolist():
        span_from[start] = stop, low, high
    least = [0] * (cars + 1)
    most = [0] * (cars + 1)
    for cut in reversed(range(cars)):
        least[cut] = least[cut + 1]
        most[cut] = most[cut + 1] + 1
        if cut in span_from:
            stop, low, high = span_from[cut]
            least[cut] = max(least[cut], low + least[stop])
            most[cut] = min(most[cut], high + most[stop])
    return np.column_stack([least[1:], most[1:]])


@helper
def weigh_rules(rules: PlantRules, ant: int, position: int, last_car: int, cars: int) -> None:
    """Counts the ant's last car, and fills in each row's effects for its next one.

    `too_many` counts the ways in which a marked car would break the row's rule, and `too_few` those
    in which any other car would.
    """
    follow_car(rules.next_car, ant, position, last_car)
    for row in range(len(rules.weight) if position else 0):
        counts = rules.counts[ant, row]
        counts[position] = counts[position - 1] + rules.is_marked[row, last_car]
    for row in range(len(rules.weight)):
        counts = rules.counts[ant, row]
        left = rules.total[row] - counts[position]
        # The later places may need all of the marked cars left, or be unable to take them all.
        too_many = int(0 < left <= rules.after[row, position, 0])
        too_few = int(left > rules.after[row, position, 1])
        # A span over the position may be full, or need a marked car in each place that it has left.
        for span_index in range(rules.covering[row, position, 0], rules.covering[row, position, 1]):
            span = rules.spans[span_index]
            held = counts[position] - counts[span[START]]
            too_many += held >= span[MOST]
            too_few += span[LEAST] - held >= span[STOP] - position
        # A car that should come later is charged while any that should come earlier are left.
        earlier, first, stop = rules.waits_for[row]
        if earlier >= 0 and first <= position < stop and stop == cars:
            too_many += rules.total[earlier] - rules.counts[ant, earlier, position] > 0
        # A car that should come earlier is charged once one that should come later is built.
        if row and rules.waits_for[row - 1, 0] == row:
            _, first, stop = rules.waits_for[row - 1]
            later = rules.counts[ant, row - 1]
            too_many += first <= position < stop and later[position] > later[first]
        effects = rules.effects[row]
        effects[IF_MARKED] = too_many * rules.weight[row]
        effects[IF_NOT] = too_few * rules.weight[row]
        # The urge is like an option's utilisation. It is 0 if the rule leaves every place open.
        room = rules.after[row, position, 1] + 1
        effects[URGE] = left * (cars - position) / room if 0 < room < cars - position else 0


@helper
def rule_effects(rules: PlantRules, ant: int, block: int, position: int) -> tuple[Lanes, Lanes]:
    """What the rules add to the conflicts and to the difficulty of each class of a block, once
    `weigh_rules` has run."""
    first = load(rules.allowed, (0, block))
    stop = load(rules.allowed, (1, block))
    cars = rules.counts.shape[2] - 1
    conflicts = where_less(first, position + 1, 0, rules.limit_weight)
    conflicts += next_car_costs(rules.next_car, ant, block, position)
    difficulty = where_less(stop, cars, cars, 0)  # A car with a latest position goes first.
    for row in range(len(rules.weight)):
        marked = load(rules.marked, (row, block))
        effects = rules.effects[row]
        conflicts += where_less(marked, 1, effects[IF_NOT], effects[IF_MARKED])
        difficulty += marked * effects[URGE]
    return conflicts, difficulty
