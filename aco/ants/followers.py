"""Ants that follow the exact side's guide, for as long as it has a way on for them."""

from typing import NamedTuple

import numpy as np

from aco.ants.choice import RULED_OUT, Scratch
from aco.ants.prefixes import Prefixes, cars_left
from carseq.jit import helper
from carseq.jit.casts import single
from carseq.jit.guidance import features_after, promise, within_target
from carseq.jit.lanes import WIDTH, lane_table, load, store
from carseq.walks.guide import Guide

LOST = -1


class Followers(NamedTuple):
    guide: Guide
    state: np.ndarray  # per ant, as are the next three
    reduced: np.ndarray
    unused: np.ndarray
    arc_of: np.ndarray  # and kind
    promise: np.ndarray  # scratch per kind
    weight: float


def make_followers(guide: Guide | None, ants: int, weight: float, caution: float) -> Followers:
    guide = _no_guide() if guide is None else guide
    guide = guide._replace(precision=guide.precision * single(caution))
    state, reduced = np.zeros((2, ants), np.int64)
    unused, kinds = lane_table((ants, len(guide.wanted)), np.float32), len(guide.demand)
    scratch = np.zeros((ants, kinds), np.int64), np.zeros(kinds)
    return Followers(guide, state, reduced, unused, *scratch, weight / np.log(2))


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
    guide = followers.guide
    followers.state[ant], followers.reduced[ant] = 0 if len(guide.head) else LOST, 0
    for block in range(len(guide.wanted)):
        store(followers.unused, (ant, block), load(guide.wanted, block))


@helper
def consult(
    followers: Followers, prefixes: Prefixes, scratch: Scratch, ant: int, left: int
) -> bool:
    """Fills in each class's bonus, and returns whether the ant is still guided."""
    guide, state = followers.guide, followers.state[ant]
    if state == LOST:
        return False
    for kind in range(len(guide.demand)):
        followers.arc_of[ant, kind] = LOST
    for arc in range(guide.first_arc[state], guide.first_arc[state + 1]):
        if within_target(guide, followers.reduced[ant], arc, left):
            followers.arc_of[ant, guide.kind[arc]] = arc
            followers.promise[guide.kind[arc]] = promise(guide, followers.unused, ant, arc, left)
    followers.state[ant] = LOST
    for car, kind in enumerate(guide.kind_of):
        bonus = -RULED_OUT
        if cars_left(prefixes, ant, car) > 0 and followers.arc_of[ant, kind] != LOST:
            bonus, followers.state[ant] = followers.weight * followers.promise[kind], state
        scratch.bonus[car // WIDTH, car % WIDTH] = bonus
    return followers.state[ant] != LOST


@helper
def follow(followers: Followers, ant: int, car: int) -> None:
    if followers.state[ant] == LOST:
        return
    guide = followers.guide
    arc = followers.arc_of[ant, guide.kind_of[car]]
    if car < 0 or arc == LOST:  # a car was inserted, or the batch limit overruled the guide
        followers.state[ant] = LOST
        return
    followers.state[ant] = guide.head[arc]
    followers.reduced[ant] += guide.reduced_cost[arc]
    for block in range(len(guide.wanted)):
        store(
            followers.unused, (ant, block), features_after(guide, followers.unused, ant, block, arc)
        )
