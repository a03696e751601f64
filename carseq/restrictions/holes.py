"""A first plan for a mending, in which new orders take the places of the cancelled ones.

If the line closes up instead, every later car slides forward: across the ends of shifts and days,
which breaks quotas and dates all along the line. Filling the holes costs no move, and keeps each
old car in its place.
"""

import numpy as np

from carseq.day import day_terms
from carseq.model import Instance
from carseq.restrictions.baseline import NEW, Baseline

# What speaks against a car for a hole. Any must outweighs all the rest.
MISPLACED = 1000
OVERLOAD = 4  # for each option whose window is full there
OTHER_COLOUR = 3
CAN_WAIT = 2  # if it may stay in the backlog at no cost


def with_holes_filled(instance: Instance, baseline: Baseline) -> np.ndarray | None:
    """None if nothing can be filled in."""
    old = baseline.own_plan[baseline.rank[baseline.own_plan] != NEW]
    spare = np.flatnonzero(baseline.rank == NEW)
    holes = [hole for hole in baseline.holes if hole < len(old)]
    holes = holes[: min(len(spare), instance.cars - len(old))]
    if not holes or baseline.limits_shifts:
        return None
    can_wait = instance.may_wait & ~day_terms.is_due_on_the_line(instance)
    plan = old.tolist()
    for filled, hole in enumerate(holes):
        position, kinds = hole + filled, baseline.classes[spare]
        best = int(
            np.argmin(
                _misfit(instance, baseline, plan, position, kinds) + CAN_WAIT * can_wait[kinds]
            )
        )
        plan.insert(position, spare[best])
        spare = np.delete(spare, best)
    # The line's other new cars keep its end, and those that cannot wait come first.
    spare = spare[np.argsort(instance.may_wait[baseline.classes[spare]], kind="stable")]
    if not instance.may_wait[baseline.classes[spare[instance.cars - len(plan) :]]].all():
        return None
    return np.append(plan, spare[: instance.cars - len(plan)]).astype(np.int64)


def _misfit(
    instance: Instance, baseline: Baseline, plan: list[int], position: int, kinds: np.ndarray
) -> np.ndarray:
    """For a car of each of these classes, if it is put in at the position."""
    first, stop = instance.allowed_positions[kinds].T
    misfit = MISPLACED * ((position < first) | (position >= stop))
    for j, option in enumerate(instance.options):
        around = plan[max(0, position - option.window + 1) : position + option.window - 1]
        needs = instance.needs[baseline.classes[around], j]
        loads = np.convolve(needs, np.ones(max(1, option.window - 1), np.int64)) if around else [0]
        if max(loads) >= option.capacity:
            misfit = misfit + OVERLOAD * instance.needs[kinds, j]
    beside = instance.colours[baseline.classes[plan[max(0, position - 1) : position + 1]]]
    return misfit + OTHER_COLOUR * ~np.isin(instance.colours[kinds], beside)
