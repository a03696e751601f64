"""Colour runs under the batch limit: whether it can be met, and with how few changes.

A *run*, or *batch*, is some cars of one colour in a row. The *open batch* is the run that yesterday
ended with. If today starts with the same colour, its cars count towards the limit of that run.
"""

from collections import deque
from typing import Any

import numpy as np

from carseq.errors import InputError
from carseq.model import Instance

# In cars. A graph counts a run's length in its states, so raising this lets graphs grow larger.
LONGEST_RUN_TRACKED = 40


def colour_demand(instance: Instance, cars: np.ndarray | None = None) -> np.ndarray:
    """How many cars have each colour: among `cars`, given as classes, or else among all orders."""
    demand = instance.demand
    if cars is not None:
        demand = np.bincount(cars, minlength=len(instance.classes))
    return np.bincount(instance.colours, weights=demand).astype(np.int64)


def last_batch(instance: Instance) -> int:
    """How many cars of one colour yesterday ended with."""
    length = 0
    for car in reversed(instance.previous):
        if not car.colour or car.colour != instance.previous[-1].colour:
            break
        length += 1
    return length


def run_limit(instance: Instance) -> int:
    """The batch limit, or a length that no run can pass."""
    unlimited = instance.cars + instance.open_batch
    return min(instance.batch_limit or unlimited, max(unlimited, 1))


def longest_run_tracked(instance: Instance) -> int:
    """The batch limit, if it can bind and a graph can afford to count up to it; else 0."""
    limit = instance.batch_limit or 0
    can_bind = limit < colour_demand(instance).max() + instance.open_batch
    return limit if can_bind and limit <= LONGEST_RUN_TRACKED else 0


def _divided_up(numerator: Any, denominator: Any) -> Any:
    """The quotient, rounded up; for whole numbers or arrays of them."""
    return -(-numerator // denominator)


def _carried_over(instance: Instance, colour: int) -> int:
    """How many of yesterday's cars belong to today's first run, if that run has this colour."""
    return instance.open_batch if colour == instance.previous_colour else 0


def _carried_over_by_colour(instance: Instance) -> np.ndarray:
    """For each colour, how many cars of the open batch have it."""
    colours = np.arange(instance.colours.max() + 1)
    return np.where(colours == instance.previous_colour, instance.open_batch, 0)


def fewest_runs_today(instance: Instance) -> np.ndarray:
    """For each colour, the fewest runs that must begin today, given the batch limit."""
    carried = _carried_over_by_colour(instance)
    runs = _divided_up(colour_demand(instance) + carried, run_limit(instance))
    runs[carried > 0] -= 1  # That colour's first run began yesterday.
    return np.maximum(0, runs)


def _room_by_colour(instance: Instance) -> np.ndarray:
    """The most cars of each colour that the line's other cars can split into batches.

    With k cars of the colour among n, the others split them into n - k + 1 batches at most. So
    k + carried <= limit * (n - k + 1), which is solved for k here.
    """
    limit = run_limit(instance)
    return (limit * (instance.cars + 1) - _carried_over_by_colour(instance)) // (limit + 1)


def batch_obstacle(instance: Instance) -> str | None:
    """Says why no sequence can keep the batch limit, if none can."""
    ordered = colour_demand(instance)
    room = _room_by_colour(instance)
    may_wait_by_class = np.where(instance.may_wait, instance.demand, 0)
    may_wait = np.bincount(instance.colours, weights=may_wait_by_class).astype(np.int64)
    fewest_on_the_line = ordered - np.minimum(may_wait, instance.backlog)
    each_colour_fits = (fewest_on_the_line <= room).all()
    line_can_be_filled = np.minimum(ordered, room).sum() >= instance.cars
    if each_colour_fits and line_can_be_filled:
        return None

    colour = int((fewest_on_the_line - room).argmax())
    cars = int(fewest_on_the_line[colour])
    others = instance.cars - cars
    limit_needed = _divided_up(cars + _carried_over(instance, colour), others + 1)
    return (
        f"the batch limit of {run_limit(instance)} cannot be met: {cars} cars have colour "
        f"{instance.colour_names[colour]!r}, and the {others} other cars can split them "
        f"into {others + 1} batches at most. The limit must be at least {limit_needed}"
    )


def require_feasible_batches(instance: Instance) -> None:
    """Refuses a day on which no sequence can keep the batch limit."""
    obstacle = batch_obstacle(instance)
    if obstacle:
        raise InputError(obstacle)


def surplus(instance: Instance, cars: np.ndarray) -> np.ndarray:
    """For each car of a list of all the cars, whether the batch limit sends it to the backlog.

    Where a colour has more cars than the line can split into batches, these are the last of its
    cars that may wait.
    """
    is_surplus = np.zeros(len(cars), bool)
    too_many = colour_demand(instance) - _room_by_colour(instance)
    for colour in np.flatnonzero(too_many > 0):
        candidates = np.flatnonzero((instance.colours[cars] == colour) & instance.may_wait[cars])
        is_surplus[candidates[-too_many[colour] :]] = True
    return is_surplus


def bound_on_changes(instance: Instance) -> int:
    """A lower bound on the colour changes. It is exact on a day without a backlog."""
    if instance.backlog:
        return changes_to_fill(instance, run_limit(instance))
    changes, _ = fewest_changes(instance)
    return changes


def changes_across_empty_places(instance: Instance) -> int:
    """A lower bound on the colour changes of a day with empty places.

    An empty place may part two batches of one colour, and so save one change. It saves none that
    takes the line to a colour which it has not had yet.
    """
    of_cars = np.where(instance.is_empty, 0, instance.demand)
    by_colour = np.bincount(instance.colours, weights=of_cars).astype(np.int64)
    cars = instance.cars - instance.empty
    between_batches = _changes_to_fill(by_colour, run_limit(instance), cars) - instance.empty
    return max(between_batches, _changes_to_fill(by_colour, instance.orders, cars))


def changes_to_fill(instance: Instance, limit: int) -> int:
    """The colour changes of a line that is filled with the longest batches that there are.

    No batch is longer than `limit`. No choice of a backlog can do with fewer changes.
    """
    return _changes_to_fill(colour_demand(instance), limit, instance.cars)


def _changes_to_fill(by_colour: np.ndarray, limit: int, cars: int) -> int:
    full_batches, remainders = np.divmod(by_colour, limit)
    longest_first = np.append(np.full(full_batches.sum(), limit), np.sort(remainders)[::-1])
    return int(np.searchsorted(np.cumsum(longest_first), cars))


def fewest_changes(instance: Instance, line: np.ndarray | None = None) -> tuple[int, np.ndarray]:
    """The exact minimum of colour changes, and a colour for each position that reaches it.

    With a backlog, the `line` must say which cars are meant.
    """
    require_feasible_batches(instance)
    cars = colour_demand(instance, line)
    choices = []
    for first in np.flatnonzero(cars).tolist():
        runs = _fewest_runs(instance, cars, first)
        if runs is None:
            continue
        changes = int(runs.sum()) - 1
        if instance.previous_colour not in (-1, first):
            changes += 1  # from yesterday's last car to today's first
        choices.append((changes, first, runs))
    changes, first, runs = min(choices, key=lambda choice: choice[0])
    return changes, _lay_out(instance, cars, first, runs)


def _fewest_runs(instance: Instance, cars: np.ndarray, first: int) -> np.ndarray | None:
    """Each colour's fewest runs, on a line that starts with the colour `first`.

    `cars` has the number of cars of each colour. None if no such line keeps the batch limit.

    For example, 6 red and 2 blue cars with a limit of 2 need 3 red runs and 1 blue. But 3 red runs
    need 2 others between them, so the blue run is split: RR B RR B RR.
    """
    limit = run_limit(instance)
    carried = _carried_over(instance, first)
    if carried >= limit:
        return None
    runs = _divided_up(cars, limit)
    runs[first] = _divided_up(cars[first] + carried, limit)

    # Each run of a colour needs a run of another before it, unless it starts the line.
    total_needed = 2 * runs
    total_needed[first] -= 1
    commonest = int(total_needed.argmax())
    missing = max(0, int(total_needed[commonest] - runs.sum()))

    # The missing runs come from splitting those of the other colours, one colour after another.
    possible_splits = cars - runs
    possible_splits[commonest] = 0
    if possible_splits.sum() < missing:
        return None
    splits_so_far = np.minimum(np.cumsum(possible_splits), missing)
    return runs + np.diff(splits_so_far, prepend=0)


def _lay_out(instance: Instance, cars: np.ndarray, first: int, runs: np.ndarray) -> np.ndarray:
    """A colour for each position, given each colour's cars and runs, and the `first` colour.

    Each next run goes to the colour that has the most runs left, other than the colour just used.
    """
    cars_left = cars.copy()
    runs_left = runs.copy()
    plan: list[int] = []
    colour = first
    room = run_limit(instance) - _carried_over(instance, first)
    while runs_left.any():
        length = min(room, _divided_up(cars_left[colour], runs_left[colour]))
        plan += [colour] * length
        cars_left[colour] -= length
        runs_left[colour] -= 1
        runs_of_others = runs_left.copy()
        runs_of_others[colour] = -1
        colour = int(runs_of_others.argmax())
        room = run_limit(instance)
    return np.array(plan)


def within_batch_limit(instance: Instance, sequence: np.ndarray) -> np.ndarray:
    """The sequence with cars held back or brought forward only where the batch limit demands it.

    Each position takes the first waiting car that the limit allows. But the commonest colour goes
    first as soon as the other cars would be too few to split the rest of it into batches.
    """
    limit = run_limit(instance)
    left = colour_demand(instance, sequence)
    colours = instance.colours[sequence]
    # For each colour, the old positions of its cars that have no new position yet.
    waiting = [deque(np.flatnonzero(colours == colour)) for colour in range(len(left))]
    run_colour = instance.previous_colour
    run_length = instance.open_batch
    old_positions = []
    for to_place in range(len(sequence), 0, -1):
        commonest = int(left.argmax())
        commonest_can_wait = left[commonest] <= limit * (to_place - left[commonest])
        if commonest_can_wait:
            allowed = np.flatnonzero(left).tolist()
            if run_length >= limit and run_colour in allowed:
                allowed.remove(run_colour)
            colour = min(allowed, key=lambda other: waiting[other][0])
        else:
            colour = commonest
        old_positions.append(waiting[colour].popleft())
        left[colour] -= 1
        run_length = run_length + 1 if colour == run_colour else 1
        run_colour = colour
    return sequence[old_positions]


def colour_objective(instance: Instance) -> str | None:
    """The name of the objective that counts the colour changes, if any does."""
    for objective in instance.ranking.values():
        if objective.colour_weight:
            return objective.name
    return None


def changes_in(instance: Instance, sequence: np.ndarray) -> int:
    """The number of colour changes in a sequence, with any from yesterday's last car."""
    colours = instance.colours[sequence]
    if instance.previous_colour >= 0:
        colours = np.append(instance.previous_colour, colours)
    return int(np.count_nonzero(np.diff(colours)))
