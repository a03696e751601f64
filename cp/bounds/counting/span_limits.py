"""What rules say of how many cars of one set a span may hold.

The set is given as a mask of the *chosen* classes. A *source* is a rule's number, or LIMITS for the
cars' earliest and latest positions.
"""

from collections.abc import Sequence

import numpy as np

from carseq.day.day_terms import is_due_on_the_line
from carseq.model import Instance
from carseq.proof import LIMITS
from carseq.terms.precedence import Precedence
from carseq.terms.spans import Spans

# The signs of limits, as certificates have them.
AT_MOST = 1
AT_LEAST = -1

Limits = dict[tuple[int, int, int], int]  # numbers of cars, by a span's start and stop, and a sign


def limits_on(instance: Instance, source: int, chosen: np.ndarray) -> Limits:
    """The limits that a source sets on the cars of the `chosen` classes.

    A sequence that passes one breaks the rule. For a rule on spans, it passes them by no more than
    the units that it costs.
    """
    if source == LIMITS:
        return _of_positions(instance, chosen)
    rule = instance.applied_rules[source]
    if isinstance(rule, Precedence):
        return _of_precedence(instance, rule, chosen)
    if isinstance(rule, Spans) and rule.counts_cars:
        return _of_spans(instance, rule, chosen)
    return {}


def _of_precedence(instance: Instance, rule: Precedence, chosen: np.ndarray) -> Limits:
    """The limits of a rule that its `marked` cars come before its `later` ones."""
    if rule.within != range(instance.orders):
        return {}
    is_present = instance.demand > 0
    cars = instance.cars

    def are_all(classes: np.ndarray) -> bool:
        """Whether all of today's chosen cars are of these classes."""
        return not (chosen & ~classes & is_present).any()

    earlier = int(instance.demand @ (rule.marked & ~rule.later))
    later = int(instance.demand @ rule.later)
    found = {}
    if earlier and are_all(rule.later):  # The first places are too early for a later car.
        found[0, earlier, AT_MOST] = 0
    if later > 1 and are_all(rule.marked):  # The last places are behind some later car.
        found[cars - later + 1, cars, AT_MOST] = 0
    if are_all(rule.marked & rule.later):  # Of two cars on both sides, one would follow the other.
        found.setdefault((0, cars, AT_MOST), 1)
    return found


def _of_spans(instance: Instance, rule: Spans, chosen: np.ndarray) -> Limits:
    """The limits of a rule that counts its `marked` cars in spans.

    They carry over if one of the two sets lies within the other, or within its complement. For
    example, at least 2 marked cars in 5 means at most 3 chosen ones, if none of those is marked.
    """
    start, stop, least, most = rule.spans
    size = stop - start
    is_present = instance.demand > 0
    marked = rule.marked & is_present
    in_both = np.count_nonzero(marked & chosen)
    only_chosen = np.count_nonzero(chosen & is_present) - in_both
    only_marked = np.count_nonzero(marked) - in_both
    in_neither = np.count_nonzero(is_present) - in_both - only_chosen - only_marked

    by_sign = {}
    if not only_chosen:  # Every chosen car is marked.
        by_sign[AT_MOST] = most
    elif not in_neither:  # Every car that is not marked is chosen.
        by_sign[AT_LEAST] = size - most
    if not only_marked:  # Every marked car is chosen.
        by_sign[AT_LEAST] = least
    elif not in_both:  # No marked car is chosen.
        by_sign[AT_MOST] = size - least

    found = {}
    for sign, limits in by_sign.items():
        can_bind = limits < size if sign == AT_MOST else limits > 0
        for first, last, limit in np.column_stack([start, stop, limits])[can_bind].tolist():
            found[first, last, sign] = limit
    return found


def _of_positions(instance: Instance, chosen: np.ndarray) -> Limits:
    """The limits of the earliest and latest positions: a span holds the cars that must lie in it.

    The spans are each class's own, and those that extend it to either end of the line. A car that
    may wait need lie in none. But the backlog can take only so many of the cars that may not be
    built before some position, and the others stand between there and the line's end.
    """
    cars = instance.cars
    own_spans, span_of = np.unique(instance.allowed_positions, axis=0, return_inverse=True)
    firsts, stops = own_spans.T
    is_needed = (sure_of_a_place(instance) > 0) | is_due_on_the_line(instance)
    chosen_demand = np.where(chosen, instance.demand, 0)
    needed_demand = np.where(is_needed, chosen_demand, 0)
    ordered = np.bincount(span_of.ravel(), chosen_demand).astype(np.int64)
    needed = np.bincount(span_of.ravel(), needed_demand).astype(np.int64)

    spans: set[tuple[int, int]] = set()
    for start, stop in own_spans[ordered > 0].tolist():
        spans.update([(start, stop), (0, stop), (start, cars)])
    # Without a backlog, it goes without saying that the whole line holds all cars.
    needless = set() if instance.backlog else {(0, cars)}
    found = {}
    for start, stop in spans - needless:
        least = needed[(firsts >= start) & (stops <= stop)].sum()
        if stop == cars:
            least = max(least, ordered[firsts >= start].sum() - instance.backlog)
        found[start, stop, AT_LEAST] = int(least)
    return found


def sure_of_a_place(instance: Instance) -> np.ndarray:
    """For each class, its demand, or 0 if its cars may be in the backlog."""
    if not instance.backlog:
        return instance.demand
    return np.where(instance.may_wait, 0, instance.demand)


def counts_units(instance: Instance, limits: Sequence[Sequence[int]]) -> bool:
    """Whether each car by which these limits are missed is a broken unit of some rule.

    Otherwise they only show that one unit is broken. Each limit begins with its source.
    """
    sources = [limit[0] for limit in limits]
    if sources.count(LIMITS) > 1:  # One misplaced car may be missed by several of those limits.
        return False
    rules = (instance.applied_rules[source] for source in sources if source != LIMITS)
    return not any(isinstance(rule, Precedence) for rule in rules)


def are_opposed(instance: Instance, first: int, second: int) -> bool:
    """Whether these two rules are precedences that contradict each other.

    That is so if one puts some car before a second, and the other puts the second before the first.
    """
    one = instance.applied_rules[first]
    other = instance.applied_rules[second]
    if not isinstance(one, Precedence) or not isinstance(other, Precedence):
        return False
    if not one.within == other.within == range(instance.orders):
        return False
    early_by_one = one.marked & other.later
    early_by_other = other.marked & one.later
    if not instance.demand @ early_by_one or not instance.demand @ early_by_other:
        return False
    are_two_cars = instance.demand @ (early_by_one | early_by_other) > 1
    return bool(are_two_cars)
