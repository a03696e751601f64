"""A first plan that keeps the pins, the shifts and the batch limit, by a few direct changes."""

import numpy as np

from carseq.day import day_terms
from carseq.model import Instance
from carseq.paint import within_batch_limit
from carseq.restrictions.baseline import Baseline
from carseq.scoring import batch_fault

PARTNERS_TRIED = 60  # for a car of a run that is too long, the nearest first


def first_plan(instance: Instance, baseline: Baseline) -> np.ndarray | None:
    """None if these changes are not enough. An exact search may then still find one."""
    plan = baseline.own_plan
    if batch_fault(instance, baseline.classes[plan]):
        plan = baseline.plan_for(within_batch_limit(instance, baseline.classes[plan]))
    plan = _with_runs_broken(instance, baseline, with_pins_forced(instance, baseline, plan))
    is_valid = baseline.allows(plan) and not batch_fault(instance, baseline.classes[plan])
    return plan if is_valid else None


def with_pins_forced(instance: Instance, baseline: Baseline, plan: np.ndarray) -> np.ndarray:
    """Each pinned car goes straight to its nearest place. One from the backlog pushes the last car
    that may wait off the line."""
    if not baseline.missed_pins(plan):
        return plan
    cars = plan.tolist()
    pinned_at: dict[int, int] = {}
    for car, positions in sorted(baseline.pins, key=lambda pin: len(pin.positions)):
        now = cars.index(car) if car in cars else positions.stop
        free = [position for position in positions if position not in pinned_at]
        if free:
            pinned_at[min(free, key=lambda position: abs(position - now))] = car
    others = [car for car in cars if car not in pinned_at.values()]
    may_wait = instance.may_wait[baseline.classes] & baseline.may_leave
    for _ in range(len(others) + len(pinned_at) - len(cars)):
        leaving = next((car for car in reversed(others) if may_wait[car]), None)
        if leaving is None:
            return plan
        others.remove(leaving)
    rest = iter(others)
    return np.array([pinned_at[p] if p in pinned_at else next(rest) for p in range(len(cars))])


def _with_runs_broken(instance: Instance, baseline: Baseline, plan: np.ndarray) -> np.ndarray:
    """Swaps one car after another out of the runs that pass the batch limit, while that helps."""
    while True:
        better = _after_one_swap(instance, baseline, plan)
        if better is None:
            return plan
        plan = better


def _after_one_swap(instance: Instance, baseline: Baseline, plan: np.ndarray) -> np.ndarray | None:
    limit, sequence = day_terms.batch_limit(instance), baseline.classes[plan]
    run = next(limit.faults(sequence), None) if limit else None
    if not limit or not run:
        return None
    colours, units = instance.colours[sequence], limit.units(sequence)
    others = np.flatnonzero(colours != colours[run.start])
    for position in reversed(range(run.start, min(run.stop, run.start + limit.most + 1))):
        for partner in others[np.argsort(np.abs(others - position))[:PARTNERS_TRIED]]:
            swapped = plan.copy()
            swapped[[position, partner]] = plan[[partner, position]]
            if limit.units(baseline.classes[swapped]) < units and baseline.allows(swapped):
                return swapped
    return None
