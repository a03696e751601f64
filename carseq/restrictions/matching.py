"""Matches the cars of one class to the places that a sequence has for that class.

Solvers order classes, and restrictions are about single cars. So a sequence keeps the restrictions
if its cars can be matched to it in some way that does.
"""

import numpy as np

IN_THE_BACKLOG = 2**30  # It stands for the position of a car that has none.
FORBIDDEN = 2**40


def places_of_old_cars(places: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """Which of the places go to the old cars, so that those move least and keep their order.

    In this dynamic programme, `least[k][i]` is the least total shift of the first i old cars, with
    k new ones among them.
    """
    is_old, least, sums = np.zeros(len(places), bool), list[np.ndarray](), []
    for new in range(len(places) - len(origins) + 1):
        shifts = np.abs(places[new : new + len(origins)] - origins)
        sums.append(np.concatenate([[0], np.cumsum(shifts)]))
        with_fewer_new = np.minimum.accumulate(least[-1] - sums[-1]) if new else 0
        least.append(sums[-1] + with_fewer_new)
    stop = len(origins)
    for new in reversed(range(len(least))):
        first = int((least[new - 1] - sums[new])[: stop + 1].argmin()) if new else 0
        is_old[first + new : stop + new] = True
        stop = first
    return is_old


def assigned(places: np.ndarray, origins: np.ndarray, fits: np.ndarray) -> np.ndarray:
    """For each car, the index of its place, with the least total shift.

    `fits` says by car and place whether the car may stand there. If no matching fits, this gives
    one that does not. The cars that fit anywhere take the places that are left, in their own order.
    """
    from scipy.optimize import linear_sum_assignment  # It is slow to import, and seldom needed.

    is_choosy = ~fits.all(axis=1)
    shifts = np.abs(places - origins[is_choosy, None])
    counts = (origins[is_choosy, None] >= 0) & (places != IN_THE_BACKLOG)
    costs = np.where(fits[is_choosy], np.where(counts, shifts, 0), FORBIDDEN)
    chosen = np.empty(len(origins), np.int64)
    chosen[is_choosy] = linear_sum_assignment(costs)[1]
    chosen[~is_choosy] = np.setdiff1d(np.arange(len(places)), chosen[is_choosy])
    return chosen
