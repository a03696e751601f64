"""Colour runs under the batch limit: whether it can be met, and with how few changes."""

from collections import deque
from itertools import takewhile

import numpy as np

from carseq.errors import InputError
from carseq.model import Instance

LONGEST_RUN_TRACKED = 40


def colour_demand(instance: Instance, cars: np.ndarray | None = None) -> np.ndarray:
    """How many have each colour: of the cars of these classes, or else of all the orders."""
    demand = instance.demand if cars is None else np.bincount(cars, None, len(instance.classes))
    return np.bincount(instance.colours, demand).astype(np.int64)


def last_batch(instance: Instance) -> int:
    """How many cars of one colour yesterday ended with."""
    colours = [car.colour for car in reversed(instance.previous)]
    return len(list(takewhile(lambda colour: colour and colour == colours[0], colours)))


def run_limit(instance: Instance) -> int:
    """The batch limit, or a length that no run can pass."""
    unlimited = instance.cars + instance.open_batch
    return min(instance.batch_limit or unlimited, max(unlimited, 1))


def longest_run_tracked(instance: Instance) -> int:
    """The batch limit, if it can bind and a graph can afford to count up to it; else 0."""
    limit = instance.batch_limit or 0
    can_bind = limit < colour_demand(instance).max() + instance.open_batch
    return limit if can_bind and limit <= LONGEST_RUN_TRACKED else 0


def fewest_runs_today(instance: Instance) -> np.ndarray:
    """For each colour, the fewest runs that must begin today, given the batch limit."""
    cars = colour_demand(instance)
    goes_on = (np.arange(len(cars)) == instance.previous_colour) & (instance.open_batch > 0)
    return np.maximum(
        0, -(-(cars + goes_on * instance.open_batch) // run_limit(instance)) - goes_on
    )


def _room_by_colour(instance: Instance) -> np.ndarray:
    """The most cars of each colour that the line's other cars can split into batches."""
    limit, colours = run_limit(instance), np.arange(instance.colours.max() + 1)
    carried = instance.open_batch * (colours == instance.previous_colour)
    return (limit * (instance.cars + 1) - carried) // (limit + 1)


def batch_obstacle(instance: Instance) -> str | None:
    """Says why no sequence can keep the batch limit, if none can."""
    ordered, room = colour_demand(instance), _room_by_colour(instance)
    may_wait = np.bincount(instance.colours, instance.demand * instance.may_wait).astype(np.int64)
    fewest = ordered - np.minimum(may_wait, instance.backlog)
    if not (fewest > room).any() and np.minimum(ordered, room).sum() >= instance.cars:
        return None
    cars, colour = int(fewest[(fewest - room).argmax()]), int((fewest - room).argmax())
    carried = instance.open_batch if colour == instance.previous_colour else 0
    others = instance.cars - cars
    return (
        f"the batch limit of {run_limit(instance)} cannot be met: {cars} cars have colour "
        f"{instance.colour_names[colour]!r}, and the {others} other cars can split them "
        f"into {others + 1} batches at most. The limit must be at least "
        f"{-(-(cars + carried) // (others + 1))}"
    )


def require_feasible_batches(instance: Instance) -> None:
    obstacle = batch_obstacle(instance)
    if obstacle:
        raise InputError(obstacle)


def surplus(instance: Instance, cars: np.ndarray) -> np.ndarray:
    """In a list of all the cars, the last of a colour that the line cannot take in its batches."""
    is_surplus, too_many = (
        np.zeros(len(cars), bool),
        colour_demand(instance) - _room_by_colour(instance),
    )
    for colour in np.flatnonzero(too_many > 0):
        own = np.flatnonzero((instance.colours[cars] == colour) & instance.may_wait[cars])
        is_surplus[own[-too_many[colour] :]] = True
    return is_surplus


def bound_on_changes(instance: Instance) -> int:
    """The fewest, where no order is left in a backlog."""
    if instance.backlog:
        return changes_to_fill(instance, run_limit(instance))
    return fewest_changes(instance)[0]


def changes_to_fill(instance: Instance, limit: int) -> int:
    """What it takes to fill the line with the longest batches there are, up to that limit."""
    whole, rests = np.divmod(colour_demand(instance), limit)
    batches = np.append(np.full(whole.sum(), limit), np.sort(rests)[::-1])
    return int(np.searchsorted(np.cumsum(batches), instance.cars))


def fewest_changes(instance: Instance, line: np.ndarray | None = None) -> tuple[int, np.ndarray]:
    """The exact minimum of colour changes, and a colour for each position that reaches it.

    With a backlog, the `line` must say which cars are meant.
    """
    require_feasible_batches(instance)
    cars = colour_demand(instance, line)
    choices = []
    for first in np.flatnonzero(cars).tolist():
        runs = _fewest_runs(instance, cars, first)
        if runs is not None:
            overnight = instance.previous_colour not in (-1, first)
            choices.append((int(runs.sum()) - 1 + overnight, first, runs))
    changes, first, runs = min(choices, key=lambda choice: choice[0])
    return changes, _lay_out(instance, cars, first, runs)


def _fewest_runs(instance: Instance, cars: np.ndarray, first: int) -> np.ndarray | None:
    """Each colour's fewest runs, on a line that starts with the colour `first`; None if none
    can."""
    limit = run_limit(instance)
    carried = instance.open_batch if first == instance.previous_colour else 0
    is_first = np.arange(len(cars)) == first
    runs = -(-(cars + carried * is_first) // limit)
    # A colour's runs need other runs between them, and before them unless it starts the line.
    line_needed = 2 * runs - is_first
    commonest = int(line_needed.argmax())
    missing = max(0, int(line_needed[commonest] - runs.sum()))
    spare = cars - runs
    spare[commonest] = 0
    if carried >= limit or spare.sum() < missing:
        return None
    return runs + np.diff(np.minimum(np.cumsum(spare), missing), prepend=0)


def _lay_out(instance: Instance, cars: np.ndarray, colour: int, runs: np.ndarray) -> np.ndarray:
    cars, plan = cars.copy(), list[int]()
    room = run_limit(instance) - (instance.open_batch if colour == instance.previous_colour else 0)
    while runs.any():
        length = min(room, -(-cars[colour] // runs[colour]))
        plan += [colour] * length
        cars[colour] -= length
        runs[colour] -= 1
        colour = int(np.where(np.arange(len(runs)) == colour, -1, runs).argmax())
        room = run_limit(instance)
    return np.array(plan)


def within_batch_limit(instance: Instance, sequence: np.ndarray) -> np.ndarray:
    """The order with cars held back or brought forward only where the batch limit demands it."""
    limit, left = run_limit(instance), colour_demand(instance, sequence)
    waiting = [deque(np.flatnonzero(instance.colours[sequence] == c)) for c in range(len(left))]
    last, run, positions = instance.previous_colour, instance.open_batch, []
    for to_place in range(len(sequence), 0, -1):
        colour = int(left.argmax())
        if left[colour] <= limit * (to_place - left[colour]):  # the commonest can still wait
            allowed = (c for c in np.flatnonzero(left).tolist() if c != last or run < limit)
            colour = min(allowed, key=lambda c: waiting[c][0])
        positions.append(waiting[colour].popleft())
        left[colour] -= 1
        last, run = colour, run + 1 if colour == last else 1
    return sequence[positions]


def colour_objective(instance: Instance) -> str | None:
    """The name of the objective that counts the colour changes, if any does."""
    return next((o.name for o in instance.ranking.values() if o.colour_weight), None)


def changes_in(instance: Instance, sequence: np.ndarray) -> int:
    """The changes of colour, with that from yesterday's last car."""
    colours, last = instance.colours[sequence], instance.previous_colour
    return int(np.count_nonzero(np.diff(colours, prepend=colours[0] if last < 0 else last)))
