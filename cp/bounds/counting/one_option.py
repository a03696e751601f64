"""One option's bound by counting, for windows of any length."""

import numpy as np

from carseq.model import Instance
from carseq.proof import GroupBound


def counting_bound(instance: Instance, option: int) -> GroupBound:
    """Windows that start p apart never overlap, so cars that they have no room for must overload.

    Each of the p such tilings is bounded by itself, and no window is in two.
    """
    station, cars = instance.options[option], instance.cars
    counted = instance.window_starts(option)
    starts = np.arange(counted.start, counted.stop)
    if not len(starts) or station.capacity >= station.window:
        return GroupBound((option,), 0)
    history = np.concatenate(
        [np.zeros(station.window, np.int64), instance.previous_needs[:, option]]
    )
    in_last = np.concatenate([[0], np.cumsum(history[::-1])])
    room = station.capacity - in_last[np.maximum(0, -starts)]
    slots = np.minimum(starts + station.window, cars) - np.maximum(starts, 0)

    def per_tiling(values: np.ndarray) -> np.ndarray:
        return np.bincount((starts - starts[0]) % station.window, values).astype(np.int64)

    needed = int(instance.demand @ instance.needs[:, option]) - instance.backlog
    if instance.rule == "windows":
        lost = room < 0  # already overloaded, so more cars in it are free
        closed = per_tiling(np.where(lost, 0, np.maximum(0, slots - room)))
        surplus = np.maximum(0, needed - (cars - closed))
        bound = lost.sum() + (-(-surplus // (station.window - station.capacity))).sum()
    else:
        closed = per_tiling(slots - np.clip(room, 0, slots))
        bound = np.maximum(0, -room).sum() + np.maximum(0, needed - (cars - closed)).sum()
    return GroupBound((option,), station.weight * int(bound))


def binding_options(instance: Instance, objective: str) -> tuple[int, ...]:
    """The objective's options that can cost anything, tightest first."""
    needed = instance.demand @ instance.needs + instance.previous_needs.sum(axis=0)
    binding = (
        j
        for j in instance.options_of(objective)
        if min(needed[j], instance.options[j].window) > instance.options[j].capacity
        and instance.window_starts(j)
    )
    return tuple(sorted(binding, key=instance.utilisation, reverse=True))
