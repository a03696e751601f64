"""Shortest walks on a joint graph at reduced costs, with the colours side by side in lanes.

`onwards[level, state]` has, for each colour, the cheapest way on after level + 1 cars of it in a
row. Without a limit on runs there is only level 0. A way on either *stays* with the colour, one
level up, or *leaves* it for a new run of another. Lanes come in *blocks* of 16 colours. All weights
are whole numbers, which doubles hold exactly.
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

NEVER = 1e17  # the weight of what no walk may do
NO_COLOUR = -1
THE_START = (-1, 0)  # in the place of a state and a colour

# The columns of a table of steps.
STATE = 0
PATTERN = 1
COLOUR_OF_STEP = 2


class Weights(NamedTuple):
    """A joint graph with its scaled reduced costs, for one set of multipliers."""

    heads: np.ndarray  # by state and pattern; below zero for none
    arc_cost: np.ndarray  # by state and pattern
    kind_cost: np.ndarray  # by pattern, lanes of colours: that kind of car's multiplier, negated
    entry: np.ndarray  # lanes of colours: the cost of a change to it, less its runs' multiplier
    numbers: np.ndarray  # lanes of colours: 0, 1, 2 and so on
    change: float  # the part of `entry` that the day's first run may be spared
    is_limited: bool  # whether the last level of `onwards` ends a run
    last_colour: int  # of yesterday, or NO_COLOUR
    open_level: int  # of yesterday's last run, if it counts; or -1
    leave: np.ndarray  # scratch: by state, lanes of colours; and one more row


@helper
def _one_car(weights: Weights, onwards: np.ndarray, level: int, state: int, block: int) -> Lanes:
    """For each colour, the cheapest way on that starts with a car of it, which gets that level."""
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
    """Turns the state's row of `leave` from the ways into each colour to the ways out of each.

    The best way out of a colour is the best way into any other. So only the best two matter. If
    entering red, blue and green costs 5, 3 and 4, then leaving red or green costs 3, and blue 4.
    """
    leave = weights.leave
    best = NEVER
    second = NEVER
    winner = NO_COLOUR
    for block in range(len(weights.entry)):
        entering = load(leave, (state, block)) + load(weights.entry, block)
        lowest = smallest(entering)
        if lowest < best:
            lane = first_at_least(0 - entering, 0 - lowest)  # the first lane with the lowest value
            others = smallest(_with_one_lane(weights, block, block * WIDTH + lane, NEVER, entering))
            second = min(best, others)
            best = lowest
            winner = block * WIDTH + lane
        else:
            second = min(second, lowest)
    for block in range(len(weights.entry)):
        store(
            leave,
            (state, block),
            _with_one_lane(weights, block, winner, second, zeros_like(leave) + best),
        )


@helper
def _with_one_lane(weights: Weights, block: int, colour: int, own: Lanes, others: Lanes) -> Lanes:
    """The lanes `others`, but with `own` in that colour's lane, if the block has it."""
    offset = load(weights.numbers, block) - colour
    return where_less(offset * offset, 1, own, others)


@helper
def _sweep(weights: Weights, after: np.ndarray, onwards: np.ndarray, ceiling: float) -> bool:
    """Fills `onwards` with the walks of `after`, one car longer. Returns whether a value fell.

    If the two tables are the same, walks may grow by several cars. No value passes the `ceiling`,
    so one of 0 lets a walk end anywhere.

    Each value is the lesser of staying and leaving. Say that runs are limited to 2, that one more
    red car leads on at -3, and that leaving red costs -1. Then red gets -3 at level 0. At level 1
    its run is full, so it gets -1.
    """
    levels, states, blocks = onwards.shape[:3]
    fallen = zeros_like(onwards)
    for state in range(states - 1, -1, -1):  # Arcs mostly lead to later states.
        for block in range(blocks):
            store(weights.leave, (state, block), _one_car(weights, after, 0, state, block))
        if not weights.is_limited:
            # Staying leads to level 0 too, so those values are saved in the spare row.
            for block in range(blocks):
                staying = lesser(load(weights.leave, (state, block)), ceiling)
                store(weights.leave, (states, block), staying)
        _change_colour(weights, state)
        # This loop runs only without a limit on runs, and finishes the state.
        for block in range(0 if weights.is_limited else blocks):
            best = lesser(load(weights.leave, (states, block)), load(weights.leave, (state, block)))
            fallen += where_less(best, load(onwards, (0, state, block)), 1, 0)
            store(onwards, (0, state, block), best)
    # This loop runs only with a limit. Each level needs the one above, so the highest comes first.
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
    """Lowers `onwards` towards the cheapest walks of any length, by Bellman-Ford sweeps in place.

    It returns True once a sweep lowers nothing, which shows that no cycle is negative. A cycle of
    reduced cost -1 would lower its states by 1 for each time round, for ever.
    """
    has_fallen = True
    while has_fallen and sweeps:
        has_fallen = _sweep(weights, onwards, onwards, 0.0)
        sweeps = sweeps - 1
    return not has_fallen


@kernel
def lengthen(weights: Weights, layers: np.ndarray, first: int, last: int) -> None:
    """Works out the cheapest walks of exactly `first` cars, and so on up to `last` - 1.

    The two layers take turns: the walks of 3 cars go into layer 1, from those of 2 in layer 0.
    """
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
    """The cheapest next car, give or take the noise: the walk's value, and its pattern and colour.

    `here` is the state, the last colour and its level. The lane of that colour has the value of
    staying, `same`. Every other lane has that of a new run, `fresh`.
    """
    state, colour, level = here
    following = level + 1 if weights.is_limited else 0
    best = NEVER
    choice = (0, 0)
    for pattern in range(weights.heads.shape[1]):
        head = weights.heads[state, pattern]
        for block in range(len(weights.entry) if head >= 0 else 0):
            fresh = load(weights.entry, block) + load(onwards, (0, head, block))
            if is_first and level < 0:
                # No run is open, so any first car begins one. That is no change if it has
                # yesterday's colour, or if yesterday has none.
                same = fresh - weights.change
                fresh = same if colour == NO_COLOUR else fresh
            elif following < len(onwards):
                same = load(onwards, (following, head, block))
            else:  # The run is full.
                same = zeros_like(onwards) + NEVER
            value = _with_one_lane(weights, block, colour, same, fresh) + load(
                weights.kind_cost, (pattern, block)
            )
            value += load(noise, below(random, len(noise))) + weights.arc_cost[state, pattern]
            lowest = smallest(value)
            if lowest < best:
                best = lowest
                choice = (pattern, block * WIDTH + first_at_least(0 - value, 0 - lowest))
    return best, choice[0], choice[1]


@kernel
def from_the_start(
    weights: Weights, onwards: np.ndarray, no_noise: np.ndarray, random: np.ndarray
) -> float:
    """The reduced cost of the cheapest whole walk: its first car, and `onwards` after that.

    The first car is apart because it follows yesterday's. If that was red, a first red car pays for
    no change, and a blue one does. `no_noise` must be all zeros.
    """
    here = (0, weights.last_colour, weights.open_level)
    return _choose(weights, onwards, here, True, no_noise, random)[0]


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
    """Walks greedily by the values, from a state and a colour or from `THE_START`, into `steps`.

    It returns the step at which its first cycle begins, or -1 without one, and its length. A walk
    from the start also ends where going on does not pay.

    `seen` notes the step at which each state and colour was passed at level 0. So if the walk has
    just begun a red run in state 7 after 2 cars, and again after 6, it returns (2, 6). `seen` is
    all -1 before and afterwards.
    """
    is_whole = origin[0] < 0
    state, colour, level = (
        (0, weights.last_colour, weights.open_level) if is_whole else (*origin, 0)
    )
    cycle_at = -1
    count = 0
    while count < len(steps):
        if level == 0 and (count or not is_whole):
            cycle_at = seen[state, colour]
            if cycle_at >= 0:
                break
            seen[state, colour] = count
        here = (state, colour, level)
        is_first = is_whole and not count
        value, pattern, next_colour = _choose(weights, onwards, here, is_first, noise, random)
        if value >= (NEVER / 2 if is_first or not is_whole else 0):
            break
        steps[count, STATE] = state
        steps[count, PATTERN] = pattern
        steps[count, COLOUR_OF_STEP] = next_colour
        level = level + 1 if next_colour == colour and weights.is_limited else 0
        state = weights.heads[state, pattern]
        colour = next_colour
        count = count + 1
    seen[max(origin[0], 0), origin[1]] = -1
    for k in range(count):
        seen[weights.heads[steps[k, STATE], steps[k, PATTERN]], steps[k, COLOUR_OF_STEP]] = -1
    return cycle_at, count
