"""One option's bound by counting, for windows of any length."""

import numpy as np

from carseq.model import Instance
from carseq.proof import GroupBound


def counting_bound(instance: Instance, option: int) -> GroupBound:
    """A bound on one option's cost, from the cars that its windows have no room for.

    Windows of length p that start p apart never overlap: they are a *tiling* of the line. Each has
    some places that are *closed* to the option, if it is not to be overloaded. Cars beyond the open
    places must overload the tiling. No window is in two of the p tilings, so their bounds add up.

    For example, take a ratio of 1 in 2, and 4 cars of which 3 have the option. The windows 1-2 and
    3-4 close two places, so one car is too many. The window 2-3 closes one, which leaves room for
    all three. The bound is 1 + 0.
    """
    station = instance.options[option]
    cars = instance.cars
    counted = instance.window_starts(option)
    starts = np.arange(counted.start, counted.stop)
    if not len(starts) or station.capacity >= station.window:
        return GroupBound((option,), 0)

    # A window that starts before the line has yesterday's cars in it, and so less room.
    history = np.concatenate(
        [np.zeros(station.window, np.int64), instance.previous_needs[:, option]]
    )
    load_of_last = np.concatenate([[0], np.cumsum(history[::-1])])
    room = station.capacity - load_of_last[np.maximum(0, -starts)]
    places = np.minimum(starts + station.window, cars) - np.maximum(starts, 0)

    def per_tiling(by_window: np.ndarray) -> np.ndarray:
        return np.bincount((starts - starts[0]) % station.window, by_window).astype(np.int64)

    needed = int(instance.demand @ instance.needs[:, option]) - instance.backlog
    if instance.rule == "windows":
        # A window costs 1 however full it is. So one that is already overloaded closes no places,
        # and each further conflict opens up to p - capacity of them.
        is_lost = room < 0
        closed = per_tiling(np.where(is_lost, 0, np.maximum(0, places - room)))
        surplus = np.maximum(0, needed - (cars - closed))
        conflicts = -(-surplus // (station.window - station.capacity))  # rounded up
        bound = is_lost.sum() + conflicts.sum()
    else:
        # Each car too many costs 1, and so do those of yesterday's cars that are too many.
        closed = per_tiling(places - np.clip(room, 0, places))
        surplus = np.maximum(0, needed - (cars - closed))
        bound = np.maximum(0, -room).sum() + surplus.sum()
    return GroupBound((option,), station.weight * int(bound))


def binding_options(instance: Instance, objective: str) -> tuple[int, ...]:
    """The objective's options that can cost anything, tightest first."""
    needed = instance.demand @ instance.needs + instance.previous_needs.sum(axis=0)
    binding = []
    for option in instance.options_of(objective):
        station = instance.options[option]
        highest_load = min(needed[option], station.window)
        if highest_load > station.capacity and instance.window_starts(option):
            binding.append(option)
    return tuple(sorted(binding, key=instance.utilisation, reverse=True))
