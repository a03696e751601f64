"""Seeded random instances."""

from collections.abc import Sequence
from itertools import cycle, islice

import numpy as np

from carseq.cars import CarClass, whole
from carseq.errors import InputError
from carseq.formats.notation import numbered_options
from carseq.machine.foreign import plain
from carseq.machine.limits import within_limit
from carseq.model import Instance

CLASSIC_RATIOS = ((1, 2), (2, 3), (1, 3), (2, 5), (1, 5))  # CSPLib's, as (capacity, window)

# Raising any of the next three brings the loads nearer to the utilisation, takes longer, and
# changes the instance that a seed gives.
ATTEMPTS = 20  # draws of classes and demand, of which the best is kept
LARGEST_REDRAWN = 10_000  # in classes times options. A larger instance is drawn only once.
MOST_FAILURES = 200  # moves in a row that bring the loads no nearer, before a demand is left as is


def generate(
    cars: int = 200,
    *,
    options: int | None = None,
    ratios: Sequence[tuple[int, int]] | None = None,
    utilisation: float = 0.9,
    classes: int = 20,
    seed: int = 0,
) -> Instance:
    """Makes a random instance. A seed always gives the same one.

    Args:
        cars: How many cars it has.
        options: How many options. By default, one for each ratio.
        ratios: Pairs (q, p), repeated until each option has one. By default, CSPLib's five.
        utilisation: The load that each station is to have, as nearly as the classes allow.
        classes: How many classes. There are fewer only if the cars or options allow no more.
        seed: The random seed.

    Returns:
        The instance, under the counting rule `windows`.

    Raises:
        InputError: If a number is out of range.
    """
    cars, options, classes, seed = plain((cars, options, classes, seed))
    ratios = plain(ratios) or CLASSIC_RATIOS
    options = len(ratios) if options is None else options
    for what, count in (("cars", cars), ("options", options), ("classes", classes)):
        within_limit(what, whole(count, f"the number of {what}", 1))
    within_limit("cars times options", cars * options)
    if not 0 < utilisation <= 10:
        raise InputError(f"the utilisation must be above 0 and at most 10, not {utilisation}")

    capacities, windows = zip(*islice(cycle(ratios), options), strict=True)
    stations = numbered_options(capacities, windows)
    # For each option, the share of the cars that is to have it.
    shares = np.array([min(1, utilisation * s.capacity / s.window) for s in stations])
    # The legacy generator is the one whose stream numpy promises never to change.
    random = np.random.RandomState(whole(seed, "the seed") % 2**32)
    needs, demand = _best_draw(random, shares, cars, class_count=min(classes, cars, 2**options))
    car_classes = tuple(
        CarClass(label, int(demand[label]), tuple(row)) for label, row in enumerate(needs.tolist())
    )
    return Instance(f"generated_{cars}_{seed}", stations, car_classes)


def _best_draw(
    random: np.random.RandomState, shares: np.ndarray, cars: int, class_count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The classes' needs and demand, from the draw that comes nearest to the options' shares."""
    wanted = np.round(shares * cars).astype(np.int64)
    draws = []
    misses = []
    for _ in range(ATTEMPTS):
        needs = _distinct_classes(random, shares, class_count)
        demand = _demand(random, needs, cars, wanted)
        miss = int(np.abs(demand @ needs - wanted).sum())
        draws.append((needs, demand))
        misses.append(miss)
        if miss == 0 or needs.size > LARGEST_REDRAWN:
            break
    return draws[misses.index(min(misses))]


def _distinct_classes(random: np.random.RandomState, shares: np.ndarray, count: int) -> np.ndarray:
    """So many distinct rows of 0 and 1, in which each option is drawn with its share as odds."""
    found: set[tuple[bool, ...]] = set()
    while len(found) < count:
        needs = tuple(random.random_sample(len(shares)) < shares)
        if needs in found:  # Drift towards even odds, or rare combinations would never come up.
            shares = 0.999 * shares + 0.0005
        found.add(needs)
    return np.array(sorted(found), np.int64)


def _demand(
    random: np.random.RandomState, needs: np.ndarray, cars: int, wanted: np.ndarray
) -> np.ndarray:
    """A demand under which about `wanted[j]` cars have option j, and each class has a car.

    It starts at random. Then a random class gives some cars to the class that brings the options'
    totals nearest, until they are met or such moves no longer help.
    """
    class_count = len(needs)
    further_cars = random.randint(class_count, size=cars - class_count)
    demand = 1 + np.bincount(further_cars, minlength=class_count)
    miss = demand @ needs - wanted  # for each option, how many cars too many have it
    failures = 0
    while miss.any() and failures < MOST_FAILURES:
        giver = random.randint(class_count)
        largest_move = 1 + np.abs(miss).max() // 4  # Moves get smaller as the totals get nearer.
        moved = min(demand[giver] - 1, 1 + random.randint(largest_move))
        miss_by_taker = miss + moved * (needs - needs[giver])
        squared_miss_by_taker = (miss_by_taker**2).sum(axis=1)
        taker = int(squared_miss_by_taker.argmin())
        if squared_miss_by_taker[taker] < (miss**2).sum():
            failures = 0
        else:
            failures += 1
        demand[giver] -= moved
        demand[taker] += moved
        miss = miss_by_taker[taker]
    return demand
