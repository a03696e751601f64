"""A first sequence for a week: each day takes the most urgent orders that may be built on it.

That is earliest-due-date scheduling, which keeps every date if any sequence can.
"""

from itertools import pairwise

import numpy as np

from carseq.model import Instance
from carseq.paint import run_limit
from carseq.scoring import sequence_costs
from carseq.terms.lateness import Lateness
from carseq.terms.placement import Placement
from carseq.terms.runs import Runs

# The line is filled stretch by stretch, and each takes a pass over the orders. Where the cars'
# limits give more borders than this, only the days are kept apart. Raising it takes more time.
MOST_BORDERS = 300


def has_dates(instance: Instance) -> bool:
    """Whether the day has shifts, and some cars have due dates or limits on their positions."""
    if not instance.calendar:
        return False
    return any(isinstance(term, Lateness | Placement) for term in instance.terms)


def sequence_by_dates(instance: Instance, cars: np.ndarray) -> np.ndarray | None:
    """A list of all the cars, rearranged by their dates, with those for the backlog last.

    None if no car has a date.
    """
    if not (instance.calendar and has_dates(instance)):
        return None
    cars = np.random.default_rng(0).permutation(cars)  # so that each day gets a fair mix
    days = instance.calendar.day_numbers(instance.built + instance.cars)[instance.built :]
    has_limit = np.array([car_class.latest is not None for car_class in instance.classes])
    deadline = _deadlines(instance, days, has_limit)
    borders = _borders(instance, days)
    sequence = _by_deadline(instance, cars, deadline, borders)
    is_overdue = has_limit & (instance.allowed_positions[:, 1] == 0)
    if not is_overdue.any():
        return sequence

    # An overdue order is late in any place, so it must not push out one that could be on time.
    overdue_last = np.where(is_overdue, 2 * instance.orders, deadline)
    other = _by_deadline(instance, cars, overdue_last, borders)

    def first_objective(all_cars: np.ndarray) -> int:
        return sequence_costs(instance, all_cars[: instance.cars])[0]

    return min(sequence, other, key=first_objective)


def _deadlines(instance: Instance, days: np.ndarray, has_limit: np.ndarray) -> np.ndarray:
    """For each class, a number that is lower the more urgent its cars are.

    It is twice the position from which they are late. Where that comes from a rule's due date, it
    is one more, so that on a tie a class's own limit, which is a must, comes first. `days` has the
    day of each position, and `has_limit` marks the classes with a `latest`.
    """
    late_by_limit = np.where(has_limit, instance.allowed_positions[:, 1], instance.orders + 1)
    deadline = 2 * late_by_limit
    for term in instance.terms:
        if isinstance(term, Lateness):
            can_be_late = term.backlog_units > 0
            behind_its_day = np.searchsorted(days, term.due, "right")
            late_by_rule = np.where(can_be_late, behind_its_day, instance.orders)
            deadline = np.minimum(deadline, 2 * late_by_rule + 1)
    return deadline


def _borders(instance: Instance, days: np.ndarray) -> np.ndarray:
    """The positions that cut the line into stretches: where days and limits begin and end."""
    _, starts_of_days = np.unique(days, return_index=True)
    of_days = np.union1d(starts_of_days, [instance.cars])
    with_limits = np.union1d(of_days, np.minimum(instance.allowed_positions, instance.cars))
    return with_limits if len(with_limits) <= MOST_BORDERS else of_days


def _by_deadline(
    instance: Instance, cars: np.ndarray, deadline: np.ndarray, borders: np.ndarray
) -> np.ndarray:
    """Fills each stretch with the most urgent cars that may stand in it. The rest come last."""
    first_allowed = instance.allowed_positions[:, 0]
    waiting = cars[np.argsort(deadline[cars], kind="stable")]
    parts = []
    for start, stop in pairwise(borders.tolist()):
        # Cars for which it is too early are taken only if the others cannot fill the stretch.
        is_too_early = first_allowed[waiting] >= stop
        queue = np.argsort(is_too_early, kind="stable")
        taken = queue[: stop - start]
        not_taken = np.sort(queue[stop - start :])
        parts.append(in_batches(instance, waiting[taken]))
        waiting = waiting[not_taken]
    return np.concatenate([*parts, waiting])


def longest_batch(instance: Instance) -> int:
    """The longest run of one colour that the batch limit, and any rule on such runs, allow."""
    limits = [run_limit(instance)]
    for term in instance.applied_rules:
        if isinstance(term, Runs) and term.most:
            pairs = np.unique(np.column_stack([term.values, instance.colours]), axis=0)
            each_colour_has_one_value = len(pairs) == len(instance.colour_names)
            if each_colour_has_one_value:
                limits.append(term.most)
    return min(limits)


def in_batches(instance: Instance, cars: np.ndarray) -> np.ndarray:
    """A stretch's cars, shuffled. If colours matter, each one's batches are spread evenly."""
    cars = np.random.default_rng(0).permutation(cars)
    if not instance.minds_colours:
        return cars
    limit = longest_batch(instance)
    cars = cars[np.argsort(instance.colours[cars], kind="stable")]
    colours = instance.colours[cars]
    rank_in_colour = np.arange(len(cars)) - np.searchsorted(colours, colours)
    batch = rank_in_colour // limit
    batches_by_colour = -(-np.bincount(colours) // limit)  # rounded up
    # A colour with 2 batches has them at a quarter and at three quarters of the stretch.
    share_of_the_way = (batch + 0.5) / batches_by_colour[colours]
    return cars[np.argsort(share_of_the_way, kind="stable")]
