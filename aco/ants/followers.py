"""Ants that follow the exact side's guide, for as long as it has a way on for them.

The guide is a state graph that is pruned to the walks which can still meet a target cost. Its arcs
are labelled with *kinds* of car: classes that the graph cannot tell apart. For each arc out of an
ant's state, the guide estimates the logarithm of how many completions use just the cars that the
ant has left. That is the arc's *promise*, and the classes of its kind get a bonus in proportion.

For example, let the ant's state have arcs for the kinds A and B, with about 400 and 100 such
completions, and none for C. With a weight of 1, a class of kind A gets four times the odds of one
of kind B. A class of kind C is taken only if all others are ruled out, and the ant is then *lost*:
it builds the rest of its line without the guide.
"""

from typing import NamedTuple

import numpy as np

from aco.ants.choice import RULED_OUT, Scratch
from aco.ants.prefixes import Prefixes, cars_left
from carseq.jit import helper
from carseq.jit.casts import single
from carseq.jit.guidance import features_after, promise, within_target
from carseq.jit.lanes import WIDTH, lane_table, load, store
from carseq.walks.guide import Guide

LOST = -1  # In the place of a state or an arc: there is none.


class Followers(NamedTuple):
    """The guide, and where each ant stands on it."""

    guide: Guide
    state: np.ndarray  # ant
    reduced_cost: np.ndarray  # ant: that of its walk so far
    unused: np.ndarray  # ant, lanes of the guide's features: what its completion has to use
    arc_of: np.ndarray  # ant, kind: the arc that a car of that kind would take next
    promise: np.ndarray  # kind: that arc's promise, for the ant that last consulted the guide
    weight: float  # from a promise to a score


def make_followers(guide: Guide | None, ants: int, weight: float, caution: float) -> Followers:
    """The tables for so many ants. `weight` and `caution` are those of `GuidedTransition`."""
    if guide is None:
        guide = _no_guide()
    kinds = len(guide.demand)
    return Followers(
        guide=guide._replace(precision=guide.precision * single(caution)),
        state=np.zeros(ants, np.int64),
        reduced_cost=np.zeros(ants, np.int64),
        unused=lane_table((ants, len(guide.wanted)), np.float32),
        arc_of=np.zeros((ants, kinds), np.int64),
        promise=np.zeros(kinds),
        weight=weight / np.log(2),  # Promises are natural logarithms, and scores are to base 2.
    )


def _no_guide() -> Guide:
    """Empty tables of the right types, so that one compiled construction serves every variant."""

    def empty(dtype: type, dimensions: int = 1) -> np.ndarray:
        return np.zeros((0,) * dimensions, dtype)

    return Guide(
        covers=empty(np.bool_),
        kind_of=empty(np.int64),
        demand=empty(np.int64),
        first_arc=empty(np.uint32),
        head=empty(np.uint32),
        kind=empty(np.uint32),
        cost=empty(np.uint32),
        log_weight=empty(np.float32),
        reduced_cost=empty(np.int64),
        cost_to_go=empty(np.int64, 2),
        allowance=0,
        log_completions=empty(np.float32, 2),
        expected=empty(np.float32, 4),
        precision=empty(np.float32, 3),
        step=empty(np.float32, 3),
        wanted=empty(np.float32, 2),
    )


@helper
def set_out(followers: Followers, ant: int) -> None:
    """Puts the ant at the guide's first state. Without a guide, it is lost from the start."""
    guide = followers.guide
    followers.state[ant] = 0 if len(guide.head) else LOST
    followers.reduced_cost[ant] = 0
    for block in range(len(guide.wanted)):
        store(followers.unused, (ant, block), load(guide.wanted, block))


@helper
def consult(
    followers: Followers, prefixes: Prefixes, scratch: Scratch, ant: int, left: int
) -> bool:
    """Fills in each class's bonus, and returns whether the ant is still guided. `left` is the
    number of cars that follow the next one."""
    guide = followers.guide
    state = followers.state[ant]
    if state == LOST:
        return False
    for kind in range(len(guide.demand)):
        followers.arc_of[ant, kind] = LOST
    for arc in range(guide.first_arc[state], guide.first_arc[state + 1]):
        if within_target(guide, followers.reduced_cost[ant], arc, left):
            followers.arc_of[ant, guide.kind[arc]] = arc
            followers.promise[guide.kind[arc]] = promise(guide, followers.unused, ant, arc, left)
    # The ant is lost unless it has a car left for one of those arcs.
    followers.state[ant] = LOST
    for car, kind in enumerate(guide.kind_of):
        bonus = -RULED_OUT
        if cars_left(prefixes, ant, car) > 0 and followers.arc_of[ant, kind] != LOST:
            bonus = followers.weight * followers.promise[kind]
            followers.state[ant] = state
        scratch.bonus[car // WIDTH, car % WIDTH] = bonus
    return followers.state[ant] != LOST


@helper
def follow(followers: Followers, ant: int, car: int) -> None:
    """Moves the ant along the arc of the car that it has just appended."""
    if followers.state[ant] == LOST:
        return
    guide = followers.guide
    arc = followers.arc_of[ant, guide.kind_of[car]]
    if car < 0 or arc == LOST:  # A car was inserted, or the batch limit overruled the guide.
        followers.state[ant] = LOST
        return
    followers.state[ant] = guide.head[arc]
    followers.reduced_cost[ant] += guide.reduced_cost[arc]
    for block in range(len(guide.wanted)):
        store(
            followers.unused, (ant, block), features_after(guide, followers.unused, ant, block, arc)
        )
