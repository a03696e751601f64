"""What rules say of how many cars of one set a span may hold."""

from collections.abc import Sequence

import numpy as np

from carseq.day.day_terms import is_due_on_the_line
from carseq.model import Instance
from carseq.proof import LIMITS
from carseq.terms.precedence import Precedence
from carseq.terms.spans import Spans

Limits = dict[tuple[int, int, int], int]  # by start, stop and sign: at most (1) or at least (-1)


def limits_on(instance: Instance, source: int, chosen: np.ndarray) -> Limits:
    """The limits that a rule sets on the cars of the `chosen` classes.

    A sequence that passes one breaks the rule. For a rule on spans, it passes them by no more than
    the units that it costs.
    """
    if source == LIMITS:
        return _of_positions(instance, chosen)
    rule, present = instance.applied_rules[source], instance.demand > 0

    def covers(outer: np.ndarray, inner: np.ndarray) -> bool:
        return not (inner & ~outer & present).any()

    if isinstance(rule, Precedence):
        if rule.within != range(instance.orders):
            return {}
        earlier, later = (int(instance.demand @ m) for m in (rule.marked & ~rule.later, rule.later))
        found = {}
        if earlier and covers(rule.later, chosen):
            found[0, earlier, 1] = 0
        if later > 1 and covers(rule.marked, chosen):
            found[instance.cars - later + 1, instance.cars, 1] = 0
        if covers(rule.marked & rule.later, chosen):
            found[0, instance.cars, 1] = min(1, found.get((0, instance.cars, 1), 1))
        return found
    if not (isinstance(rule, Spans) and rule.counts_cars):
        return {}
    start, stop, least, most = rule.spans
    size, columns = stop - start, {}
    marked = rule.marked & present
    chosen_today = chosen & present
    in_both = np.count_nonzero(marked & chosen)
    only_chosen = np.count_nonzero(chosen_today) - in_both
    only_marked = np.count_nonzero(marked) - in_both
    in_neither = np.count_nonzero(present) - in_both - only_chosen - only_marked
    if not only_chosen:
        columns[1] = most
    elif not in_neither:
        columns[-1] = size - most
    if not only_marked:
        columns[-1] = least
    elif not in_both:
        columns[1] = size - least
    found = {}
    for sign, limits in columns.items():
        binding = limits < size if sign > 0 else limits > 0
        for first, last, limit in np.column_stack([start, stop, limits])[binding].tolist():
            found[first, last, sign] = limit
    return found


def _of_positions(instance: Instance, chosen: np.ndarray) -> Limits:
    """Each class's own stretch, and those from either end, hold the cars that must lie in them.

    A car that may wait must lie in none. But the backlog can take only so many of those that may
    not be built before some position.
    """
    ends, kind = np.unique(instance.allowed_positions, axis=0, return_inverse=True)
    is_needed = (sure_of_a_place(instance) > 0) | is_due_on_the_line(instance)
    ordered = np.bincount(kind.ravel(), instance.demand * chosen).astype(np.int64)
    needed = np.bincount(kind.ravel(), instance.demand * chosen * is_needed).astype(np.int64)
    (first, stop), cars = ends.T, instance.cars
    stretches = {
        pair for a, b in ends[ordered > 0].tolist() for pair in ((a, b), (0, b), (a, cars))
    }
    return {
        (a, b, -1): int(
            max(
                needed[(first >= a) & (stop <= b)].sum(),
                (ordered[first >= a].sum() - instance.backlog) * (b == cars),
            )
        )
        for a, b in stretches - ({(0, cars)} if not instance.backlog else set())
    }


def sure_of_a_place(instance: Instance) -> np.ndarray:
    """For each class, its demand, or 0 if its cars may be in the backlog."""
    return instance.demand * ~(instance.may_wait & bool(instance.backlog))


def counts_units(instance: Instance, terms: Sequence[Sequence[int]]) -> bool:
    """Whether each car too many is a broken unit. Otherwise the terms only show one to be."""
    sources = [term[0] for term in terms]
    ordering = (
        k for k in sources if k != LIMITS and isinstance(instance.applied_rules[k], Precedence)
    )
    return sources.count(LIMITS) <= 1 and next(ordering, None) is None


def are_opposed(instance: Instance, first: int, second: int) -> bool:
    """Whether two precedences each put some car before the other's."""
    one, other = instance.applied_rules[first], instance.applied_rules[second]
    if (
        not isinstance(one, Precedence)
        or not isinstance(other, Precedence)
        or not one.within == other.within == range(instance.orders)
    ):
        return False
    sides = one.marked & other.later, other.marked & one.later
    return (
        all(instance.demand @ side for side in sides)
        and instance.demand @ (sides[0] | sides[1]) > 1
    )
