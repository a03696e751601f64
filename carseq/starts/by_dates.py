"""A first order for a week: each day takes the most urgent orders that may be built on it.

That is earliest-due-date scheduling, which keeps every date if any order can.
"""

from itertools import pairwise

import numpy as np

from carseq.model import Instance
from carseq.paint import run_limit
from carseq.scoring import sequence_costs
from carseq.terms.lateness import Lateness
from carseq.terms.placement import Placement
from carseq.terms.runs import Runs

MOST_BORDERS = 300  # Each takes a pass over the orders. With more, only the days are kept apart.


def has_dates(instance: Instance) -> bool:
    return bool(instance.calendar) and any(
        isinstance(t, Lateness | Placement) for t in instance.terms
    )


def sequence_by_dates(instance: Instance, cars: np.ndarray) -> np.ndarray | None:
    """All the cars, those for the backlog last. None if no car has a date."""
    if not (instance.calendar and has_dates(instance)):
        return None
    cars = np.random.default_rng(0).permutation(cars)  # so that each day gets a fair mix
    days = instance.calendar.day_numbers(instance.built + instance.cars)[instance.built :]
    stop = instance.allowed_positions[:, 1]
    has_limit = np.array([kind.latest is not None for kind in instance.classes])
    deadline = 2 * np.where(has_limit, stop, instance.orders + 1)  # On a tie, a must comes first.
    for term in (term for term in instance.terms if isinstance(term, Lateness)):
        by_rule = np.where(
            term.backlog_units, np.searchsorted(days, term.due, "right"), instance.orders
        )
        deadline = np.minimum(deadline, 2 * by_rule + 1)
    borders = np.union1d(np.unique(days, return_index=True)[1], [instance.cars])
    with_limits = np.union1d(borders, np.minimum(instance.allowed_positions, instance.cars))
    if len(with_limits) <= MOST_BORDERS:
        borders = with_limits
    sequence = _by_deadline(instance, cars, deadline, borders)
    is_overdue = has_limit & (stop == 0)
    if not is_overdue.any():
        return sequence
    # An overdue order is late in any place, so it must not push out one that could be on time.
    overdue_last = np.where(is_overdue, 2 * instance.orders, deadline)
    other = _by_deadline(instance, cars, overdue_last, borders)
    return min(sequence, other, key=lambda own: sequence_costs(instance, own[: instance.cars])[0])


def _by_deadline(
    instance: Instance, cars: np.ndarray, deadline: np.ndarray, borders: np.ndarray
) -> np.ndarray:
    first = instance.allowed_positions[:, 0]
    waiting, parts = cars[np.argsort(deadline[cars], kind="stable")], []
    for start, stop in pairwise(borders.tolist()):
        turn = np.argsort(first[waiting] >= stop, kind="stable")
        parts.append(_in_batches(instance, waiting[turn[: stop - start]]))
        waiting = waiting[np.sort(turn[stop - start :])]
    return np.concatenate([*parts, waiting])


def _longest_batch(instance: Instance) -> int:
    """By the batch limit, and by any rule that limits the runs of each colour."""
    limits = [run_limit(instance)]
    for term in instance.applied_rules:
        if isinstance(term, Runs) and term.most:
            pairs = np.unique(np.column_stack([term.values, instance.colours]), axis=0)
            if len(pairs) == len(instance.colour_names):
                limits.append(term.most)
    return min(limits)


def _in_batches(instance: Instance, cars: np.ndarray) -> np.ndarray:
    """Each colour's batches are spread evenly over the day."""
    cars = np.random.default_rng(0).permutation(cars)
    limit = _longest_batch(instance)
    if not instance.minds_colours:
        return cars
    cars = cars[np.argsort(instance.colours[cars], kind="stable")]
    colours = instance.colours[cars]
    batch = (np.arange(len(cars)) - np.searchsorted(colours, colours)) // limit
    batches = -(-np.bincount(colours) // limit)
    return cars[np.argsort((batch + 0.5) / batches[colours], kind="stable")]
