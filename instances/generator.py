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

CLASSIC_RATIOS = ((1, 2), (2, 3), (1, 3), (2, 5), (1, 5))
ATTEMPTS = 20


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
        The instance, under the `windows` rule.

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
    stations = numbered_options(*zip(*islice(cycle(ratios), options), strict=True))
    shares = np.array([min(1, utilisation * s.capacity / s.window) for s in stations])
    # The legacy generator is the one whose stream numpy promises never to change.
    random = np.random.RandomState(whole(seed, "the seed") % 2**32)
    wanted, draws = np.round(shares * cars).astype(np.int64), []
    for _ in range(ATTEMPTS):
        needs = _distinct_classes(random, shares, min(classes, cars, 2**options))
        demand = _demand(random, needs, cars, wanted)
        draws.append((int(np.abs(demand @ needs - wanted).sum()), needs, demand))
        if not draws[-1][0] or needs.size > 10_000:
            break
    _, needs, demand = min(draws, key=lambda draw: draw[0])
    kinds = (CarClass(c, int(demand[c]), tuple(row)) for c, row in enumerate(needs.tolist()))
    return Instance(f"generated_{cars}_{seed}", stations, tuple(kinds))


def _distinct_classes(random: np.random.RandomState, shares: np.ndarray, count: int) -> np.ndarray:
    found: dict[tuple[bool, ...], None] = {}
    while len(found) < count:
        needs = tuple(random.random_sample(len(shares)) < shares)
        if needs in found:  # drift to even odds, or rare combinations would never come up
            shares = 0.999 * shares + 0.0005
        found[needs] = None
    return np.array(sorted(found), np.int64)


def _demand(
    random: np.random.RandomState, needs: np.ndarray, cars: int, wanted: np.ndarray
) -> np.ndarray:
    """A random demand, then cars moved between classes while that brings the totals nearer."""
    count = len(needs)
    demand = 1 + np.bincount(random.randint(count, size=cars - count), minlength=count)
    miss, failures = demand @ needs - wanted, 0
    while miss.any() and failures < 200:
        giver = random.randint(count)
        moved = min(demand[giver] - 1, 1 + random.randint(1 + np.abs(miss).max() // 4))
        after = miss + moved * (needs - needs[giver])
        taker = int((after**2).sum(axis=1).argmin())
        failures = 0 if (after[taker] ** 2).sum() < (miss**2).sum() else failures + 1
        demand[giver] -= moved
        demand[taker] += moved
        miss = after[taker]
    return demand
