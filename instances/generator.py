"""Seeded random instances."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, islice
from numbers import Real
from typing import Any

import numpy as np

from carseq.cars import CarClass, whole
from carseq.errors import InputError, InputWarning, quoted
from carseq.formats.notation import numbered_options
from carseq.machine.foreign import plain
from carseq.machine.limits import within_limit
from carseq.model import Instance
from instances.planting import most_cars_with, planted_classes

Utilisation = float | Sequence[float]  # for all options, or for each

CLASSIC_RATIOS = ((1, 2), (2, 3), (1, 3), (2, 5), (1, 5))  # CSPLib's, as (capacity, window)

# Raising any of the next three brings the loads nearer to the utilisation, takes longer, and
# changes the instance that a seed gives.
ATTEMPTS = 20  # draws of classes and demand, of which the best is kept
LARGEST_REDRAWN = 10_000  # in classes times options. A larger instance is drawn only once.
MOST_FAILURES = 200  # moves in a row that bring the loads no nearer, before a demand is left as is

# A load that is further than this from its utilisation gets a warning.
MISS_TOLERATED = 0.05
MOST_IN_A_FAMILY = 10_000


def generate(
    cars: int = 200,
    *,
    options: int | None = None,
    ratios: Sequence[tuple[int, int]] | None = None,
    utilisation: Utilisation = 0.9,
    classes: int = 20,
    seed: int = 0,
    planted: bool = False,
) -> Instance:
    """Makes a random instance. A seed always gives the same one.

    Args:
        cars: How many cars it has.
        options: How many options. By default, one for each ratio.
        ratios: Pairs (q, p), repeated until each option has one. By default, CSPLib's five.
        utilisation: The load that each station is to have, or a list with one for each option. If
            the classes allow no load within 5 points of it, there is an `InputWarning`.
        classes: How many classes. There are fewer only if the cars or options allow no more.
        seed: The random seed.
        planted: Whether it is to have a sequence without a conflict. The number of classes is then
            only an aim.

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
    loads = _by_option(plain(utilisation), options)

    capacities, windows = zip(*islice(cycle(ratios), options), strict=True)
    stations = numbered_options(capacities, windows)
    # For each option, the share of the cars that is to have it.
    shares = np.array(
        [min(1, load * s.capacity / s.window) for load, s in zip(loads, stations, strict=True)]
    )
    # The legacy generator is the one whose stream numpy promises never to change.
    random = np.random.RandomState(whole(seed, "the seed") % 2**32)
    class_count = min(classes, cars, 2**options)
    if planted:
        if max(loads) > 1:
            raise InputError(f"no sequence is free of conflicts at a utilisation of {max(loads)}")
        room = [most_cars_with(station, cars) for station in stations]
        wanted = np.minimum(np.round(shares * cars).astype(np.int64), room)
        needs, demand = planted_classes(random, stations, wanted, cars, class_count)
    else:
        needs, demand = _best_draw(random, shares, cars, class_count)
    car_classes = tuple(
        CarClass(label, int(demand[label]), tuple(row)) for label, row in enumerate(needs.tolist())
    )
    name = f"{'planted' if planted else 'generated'}_{cars}_{seed}"
    instance = Instance(name, stations, car_classes)
    _warn_of_a_miss(instance, loads)
    return instance


def family(
    count: int = 10,
    cars: int = 200,
    *,
    utilisations: Sequence[Utilisation] = (0.9,),
    seed: int = 0,
    **settings: Any,
) -> list[Instance]:
    """Makes random instances with distinct names, such as `generated_200_u90_3`.

    Args:
        count: How many to make for each utilisation. Their seeds count up from `seed`.
        cars: How many cars each has.
        utilisations: The loads. Each is a number, or a list with one for each option.
        seed: The first random seed.
        **settings: The other keywords of `generate`.

    Returns:
        The instances, each as `generate` makes it from its own seed and utilisation.

    Raises:
        InputError: If a number is out of range, or a utilisation is repeated.
    """
    if "utilisation" in settings:
        utilisations = [settings.pop("utilisation")]
    if not isinstance(plain(utilisations), list | tuple):
        raise InputError(f"the utilisations must be a list, not {quoted(utilisations)}")
    count = whole(plain(count), "the count", 1)
    if count * len(utilisations) > MOST_IN_A_FAMILY:
        raise InputError(f"a family has at most {MOST_IN_A_FAMILY:,} instances")
    members: dict[str, Instance] = {}
    for utilisation in plain(utilisations):
        for own_seed in range(seed, seed + count):
            instance = generate(cars, utilisation=utilisation, seed=own_seed, **settings)
            loads = "_".join(f"{100 * load:g}" for load in np.atleast_1d(utilisation))
            name = f"{instance.name.rpartition('_')[0]}_u{loads}_{own_seed}"
            if name in members:
                raise InputError(f"the utilisation {utilisation} is repeated")
            members[name] = replace(instance, name=name)
    return list(members.values())


def _by_option(utilisation: Any, options: int) -> list[float]:
    loads = list(utilisation) if isinstance(utilisation, list | tuple) else [utilisation] * options
    if len(loads) != options:
        raise InputError(f"there are {options} options, and {len(loads)} utilisations for them")
    for load in loads:
        if not (isinstance(load, Real) and 0 < float(load) <= 10):
            raise InputError(f"the utilisation must be above 0 and at most 10, not {quoted(load)}")
    return loads


def _warn_of_a_miss(instance: Instance, loads: list[float]) -> None:
    """Names the option whose load is furthest from what was asked, if that is far."""
    misses = [abs(instance.utilisation(option) - load) for option, load in enumerate(loads)]
    worst = misses.index(max(misses))
    if round(misses[worst], 9) > MISS_TOLERATED:
        warnings.warn(
            f"{instance.name} misses a utilisation: {instance.options[worst].name} has "
            f"{instance.utilisation(worst):.0%}, not {loads[worst]:.0%}. More cars or fewer "
            "classes come nearer",
            InputWarning,
            stacklevel=3,
        )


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
