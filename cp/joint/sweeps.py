"""Shortest walks on a joint graph at reduced costs, with the colours side by side in lanes.

`onwards[r, state]` has, for each colour, the cheapest way on after r + 1 cars of it in a row.
All weights are whole numbers, which doubles hold exactly.
"""

from typing import NamedTuple

import numpy as np

from carseq.jit import helper, kernel
from carseq.jit.casts import unsigned
from carseq.jit.lanes import (
    WIDTH,
    Lanes,
    first_at_least,
    lesser,
    load,
    smallest,
    store,
    total,
    where_less,
    zeros_like,
)
from carseq.jit.random import below

NEVER = 1e17
NO_COLOUR = -1
STATE, PATTERN, COLOUR_OF_STEP = range(3)


class Weights(NamedTuple):
    heads: np.ndarray  # state, pattern; below zero for none
    arc_cost: np.ndarray  # state, pattern
    kind_cost: np.ndarray  # pattern, lanes of colours: the kind's multiplier, negated
    entry: np.ndarray  # lanes of colours: for a change to it, less its runs' multiplier
    numbers: np.ndarray  # lanes of colours: 0, 1, 2 and so on
    change: float  # the part of `entry` that the day's first run may be spared
    is_limited: bool  # whether the last level of `onwards` ends a run
    last_colour: int
    open_level: int  # of yesterday's run, if it counts; or -1
    leave: np.ndarray  # scratch: state, lanes of colours; and one more row


@helper
def _one_car(weights: Weights, onwards: np.ndarray, level: int, state: int, block: int) -> Lanes:
    """For each colour, the cheapest way on that starts with a car of it, at that level."""
    best = zeros_like(onwards) + NEVER
    for pattern in range(weights.heads.shape[1]):
        head = weights.heads[unsigned(state), unsigned(pattern)]
        if head >= 0:
            kind_cost = (
                load(weights.kind_cost, (pattern, block))
                + weights.arc_cost[unsigned(state), unsigned(pattern)]
            )
            best = lesser(best, kind_cost + load(onwards, (level, head, block)))
    return best


@helper
def _change_colour(weights: Weights, state: int) -> None:
    """From the way on that starts a run of each colour, to that which leaves it for another."""
    leave, best, second, winner = weights.leave, NEVER, NEVER, NO_COLOUR
    for block in range(len(weights.entry)):
        entering = load(leave, (state, block)) + load(weights.entry, block)
        lowest = smallest(entering)
        if lowest < best:
            lane = first_at_least(0 - entering, 0 - lowest)
            others = smallest(_but(weights, block, block * WIDTH + lane, NEVER, entering))
            best, second, winner = lowest, min(best, others), block * WIDTH + lane
        else:
            second = min(second, lowest)
    for block in range(len(weights.entry)):
        store(leave, (state, block), _but(weights, block, winner, second, zeros_like(leave) + best))


@helper
def _but(weights: Weights, block: int, colour: int, own: Lanes, others: Lanes) -> Lanes:
    offset = load(weights.numbers, block) - colour
    return where_less(offset * offset, 1, own, others)


@helper
def _sweep(weights: Weights, after: np.ndarray, onwards: np.ndarray, ceiling: float) -> bool:
    """Lengthens the walks by one car, or by several if the two tables are the same. Says whether a
    value fell.
    """
    levels, states, blocks = onwards.shape[:3]
    fallen = zeros_like(onwards)
    for state in range(states - 1, -1, -1):  # arcs mostly lead to later states
        for block in range(blocks):
            store(weights.leave, (state, block), _one_car(weights, after, 0, state, block))
        if not weights.is_limited:
            for block in range(blocks):
                staying = lesser(load(weights.leave, (state, block)), ceiling)
                store(weights.leave, (states, block), staying)
        _change_colour(weights, state)
        for block in range(0 if weights.is_limited else blocks):
            best = lesser(load(weights.leave, (states, block)), load(weights.leave, (state, block)))
            fallen += where_less(best, load(onwards, (0, state, block)), 1, 0)
            store(onwards, (0, state, block), best)
    for level in range(levels - 1 if weights.is_limited else -1, -1, -1):
        for state in range(states):
            for block in range(blocks):
                best = lesser(load(weights.leave, (state, block)), ceiling)
                if level + 1 < levels:
                    best = lesser(best, _one_car(weights, after, level + 1, state, block))
                fallen += where_less(best, load(onwards, (level, state, block)), 1, 0)
                store(onwards, (level, state, block), best)
    return total(fallen) > 0


@kernel
def settle(weights: Weights, onwards: np.ndarray, sweeps: int) -> bool:
    """Lowers `onwards` towards the cheapest walks of any length. True once nothing falls."""
    has_fallen = True
    while has_fallen and sweeps:
        has_fallen, sweeps = _sweep(weights, onwards, onwards, 0.0), sweeps - 1
    return not has_fallen


@kernel
def lengthen(weights: Weights, layers: np.ndarray, first: int, last: int) -> None:
    """Fills in the walks of exactly `first` up to `last` cars. The two layers take turns."""
    for cars in range(first, last):
        _sweep(weights, layers[(cars - 1) % 2], layers[cars % 2], NEVER)


@helper
def _choose(
    weights: Weights,
    onwards: np.ndarray,
    here: tuple[int, int, int],
    is_first: bool,
    noise: np.ndarray,
    random: np.ndarray,
) -> tuple[float, int, int]:
    """The cheapest next car, give or take the noise: the walk's value, its pattern and colour."""
    state, colour, level = here
    following = level + 1 if weights.is_limited else 0
    best, choice = NEVER, (0, 0)
    for pattern in range(weights.heads.shape[1]):
        head = weights.heads[state, pattern]
        for block in range(len(weights.entry) if head >= 0 else 0):
            fresh = load(weights.entry, block) + load(onwards, (0, head, block))
            if is_first and level < 0:
                same = fresh - weights.change
                fresh = same if colour == NO_COLOUR else fresh
            elif following < len(onwards):
                same = load(onwards, (following, head, block))
            else:
                same = zeros_like(onwards) + NEVER
            value = _but(weights, block, colour, same, fresh) + load(
                weights.kind_cost, (pattern, block)
            )
            value += load(noise, below(random, len(noise))) + weights.arc_cost[state, pattern]
            lowest = smallest(value)
            if lowest < best:
                best, choice = (
                    lowest,
                    (pattern, block * WIDTH + first_at_least(0 - value, 0 - lowest)),
                )
    return best, choice[0], choice[1]


@kernel
def from_the_start(
    weights: Weights, onwards: np.ndarray, silence: np.ndarray, random: np.ndarray
) -> float:
    """The value of the cheapest first car, and `onwards` after it."""
    here = (0, weights.last_colour, weights.open_level)
    return _choose(weights, onwards, here, True, silence, random)[0]


@kernel
def trace(
    weights: Weights,
    onwards: np.ndarray,
    origin: tuple[int, int],
    noise: np.ndarray,
    random: np.ndarray,
    seen: np.ndarray,
    steps: np.ndarray,
) -> tuple[int, int]:
    """Follows the values from a state and a colour, or from the start for the state -1.

    Returns where its first cycle begins and ends in `steps`. The first is -1 for a walk without
    one, which ends where going on does not pay.
    """
    is_whole = origin[0] < 0
    state, colour, level = (
        (0, weights.last_colour, weights.open_level) if is_whole else (*origin, 0)
    )
    first, count = -1, 0
    while count < len(steps):
        if level == 0 and (count or not is_whole):
            first = seen[state, colour]
            if first >= 0:
                break
            seen[state, colour] = count
        here, is_first = (state, colour, level), is_whole and not count
        value, pattern, paint = _choose(weights, onwards, here, is_first, noise, random)
        if value >= (NEVER / 2 if is_first or not is_whole else 0):
            break
        steps[count, STATE], steps[count, PATTERN], steps[count, COLOUR_OF_STEP] = (
            state,
            pattern,
            paint,
        )
        level = level + 1 if paint == colour and weights.is_limited else 0
        state, colour, count = weights.heads[state, pattern], paint, count + 1
    seen[max(origin[0], 0), origin[1]] = -1
    for k in range(count):
        seen[weights.heads[steps[k, STATE], steps[k, PATTERN]], steps[k, COLOUR_OF_STEP]] = -1
    return first, count
