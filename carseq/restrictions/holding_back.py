"""A first plan for a mending after a part has slipped, made as a dispatcher would make it.

The cars go in their old order. One that would break a date or a quota is held back, and goes in as
soon as it may and its stations have room. An empty place is used only when no car at all may be
built. A search that moves one car at a time would take very long to get there, since the line
closes up behind each car, and brings the next one that lacks the part.
"""

from collections import deque

import numpy as np

from carseq.day import day_terms
from carseq.model import Instance
from carseq.restrictions.baseline import Baseline

MOST_QUOTAS = 500  # Each takes time at every position.
LONGEST_WAIT = 30  # places without any held car going in, after which one may overload a station


class _Quotas:
    """The upper limits of the musts on counts, and the room that is left in each."""

    def __init__(self, instance: Instance) -> None:
        amounts, rows = (
            [np.zeros((0, len(instance.classes)), np.int64)],
            [np.zeros((0, 4), np.int64)],
        )
        for objective in instance.ranking.values():
            for term in objective.terms if objective.is_must else ():
                limits = term.count_limits()
                if limits and 0 < len(limits.quotas) <= MOST_QUOTAS - sum(map(len, rows)):
                    amounts.append(np.tile(limits.amounts, (len(limits.quotas), 1)))
                    rows.append(limits.quotas)
        self.amounts = np.vstack(amounts).T.copy()  # by class and quota
        self._start, self._stop, _, self._room = np.vstack(rows).T.copy()
        self._first = instance.allowed_positions[:, 0]
        self.go_to(0)

    def go_to(self, position: int) -> None:
        self._position = position
        self._active = np.flatnonzero((self._start <= position) & (position < self._stop))

    def allow(self, classes: np.ndarray) -> np.ndarray:
        """Whether a car of each of these classes may stand at the position."""
        room = np.maximum(0, self._room[self._active])
        has_room = (self.amounts[classes][:, self._active] <= room).all(axis=1)
        return has_room & (self._first[classes] <= self._position)

    def take(self, kind: int) -> None:
        self._room[self._active] -= self.amounts[kind, self._active]


def with_cars_held_back(
    instance: Instance, baseline: Baseline, plan: np.ndarray
) -> np.ndarray | None:
    """None if no car had to be held back, or if the result is no plan at all."""
    quotas, classes = _Quotas(instance), baseline.classes
    cars = baseline.with_backlog(plan)
    cars = cars[baseline.reach[cars, 1] > 0]
    is_empty = instance.is_empty[classes[cars]]
    queue, spare = deque(cars[~is_empty].tolist()), deque(cars[is_empty].tolist())
    held: list[int] = []
    line: list[int] = []
    has_held, last_release = False, 0
    for position in range(instance.cars):
        quotas.go_to(position)
        car = None
        if len(spare) < instance.cars - position:
            is_overdue = position - last_release > LONGEST_WAIT or not queue
            car = _released(instance, classes, quotas, held, line, is_overdue)
            if car is not None or not held:
                last_release = position
            while car is None and queue:
                if quotas.allow(classes[[queue[0]]])[0]:
                    car = queue.popleft()
                else:
                    held.append(queue.popleft())
                    has_held = True
            if car is None:
                car = _released(instance, classes, quotas, held, line, is_overdue=True)
        if car is None:
            if not (spare or held):
                return None
            car = spare.popleft() if spare else held.pop(0)
        quotas.take(classes[car])
        line.append(car)
    left_out = classes[[*held, *queue]].astype(np.int64)
    if not has_held or not instance.may_wait[left_out].all():
        return None
    return _within_batch_limit(instance, classes, np.array(line))


def _released(
    instance: Instance,
    classes: np.ndarray,
    quotas: _Quotas,
    held: list[int],
    line: list[int],
    is_overdue: bool,
) -> int | None:
    """Takes a held car that may go in now, by choice one with the last car's colour."""
    if not held:
        return None
    kinds = classes[held]
    fits = quotas.allow(kinds)
    if fits.any() and not is_overdue:
        for j, option in enumerate(instance.options):
            window = classes[line[max(0, len(line) - option.window + 1) :]].astype(np.int64)
            if instance.needs[window, j].sum() >= option.capacity:
                fits &= instance.needs[kinds, j] == 0
    if not fits.any():
        return None
    if line:
        is_alike = fits & (instance.colours[kinds] == instance.colours[classes[line[-1]]])
        fits = is_alike if is_alike.any() else fits
    return held.pop(int(fits.argmax()))


def _within_batch_limit(instance: Instance, classes: np.ndarray, plan: np.ndarray) -> np.ndarray:
    """Where runs have joined and grown too long, the next car of another colour parts them."""
    if not day_terms.batch_limit(instance):
        return plan
    cars, colours = plan.tolist(), instance.colours[classes].tolist()
    colour, run = instance.previous_colour, instance.open_batch
    for position in range(len(cars)):
        if colours[cars[position]] == colour and run >= (instance.batch_limit or 0):
            others = (p for p in range(position, len(cars)) if colours[cars[p]] != colour)
            cars.insert(position, cars.pop(next(others, position)))
        run = run + 1 if colours[cars[position]] == colour else 1
        colour = colours[cars[position]]
    return np.array(cars)
