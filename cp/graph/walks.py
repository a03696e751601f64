"""Shortest walks of a given length on the state graph, at reduced costs and in exact integers."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from carseq.clocks.counting import parallel_work
from carseq.jit import kernel
from carseq.jit.casts import signed, unsigned
from carseq.proof import MULTIPLIER_SCALE
from cp.graph.arcs import Arcs

UNREACHABLE = 2**60
ARCS_PER_CALL = 20_000_000
ARC_NANOSECONDS = 2

Value = TypeVar("Value")
# A computation that yields now and then, so that it can be set aside or given up.
Task = Generator[None, None, Value]


def in_layers(step: Callable[..., None], layers: int, work: int, *arguments: Any) -> Task[None]:
    """Calls `step(*arguments, first, last)` over layers 1 to `layers`, a short while at a time."""
    stride = max(1, ARCS_PER_CALL // max(1, work))
    for first in range(1, layers + 1, stride):
        last = min(layers, first + stride - 1)
        with parallel_work(ARC_NANOSECONDS * work * (last + 1 - first)):
            step(*arguments, first, last)
        yield


def reduced_costs(arcs: Arcs, multipliers: np.ndarray) -> np.ndarray:
    return arcs.cost.astype(np.int64) * MULTIPLIER_SCALE - multipliers[arcs.kind]


def completions(arcs: Arcs, reduced: np.ndarray, cars: int) -> Task[np.ndarray]:
    """`cost_to_go[r, s]`: the cheapest walk of r arcs from s."""
    cost_to_go = np.empty((cars + 1, arcs.states), np.int64)
    cost_to_go[0] = 0
    yield from in_layers(_complete, cars, len(reduced), arcs, reduced, cost_to_go)
    return cost_to_go


def cheapest_walk(arcs: Arcs, reduced: np.ndarray, cost_to_go: np.ndarray) -> np.ndarray:
    walk = np.empty(len(cost_to_go) - 1, np.int64)
    _follow(arcs, reduced, cost_to_go, walk)
    return walk


class Through(NamedTuple):
    """The cheapest whole walk that takes each arc somewhere, and that ends in each state."""

    arc: np.ndarray
    end: np.ndarray


def cheapest_through(arcs: Arcs, reduced: np.ndarray, cost_to_go: np.ndarray) -> Task[Through]:
    through = np.full(len(reduced), UNREACHABLE)
    reach = np.full((2, arcs.states), UNREACHABLE)
    reach[0, 0] = 0
    yield from in_layers(
        _reach, len(cost_to_go) - 1, len(reduced), arcs, reduced, cost_to_go, reach, through
    )
    return Through(through, reach[(len(cost_to_go) - 1) % 2])


@kernel
def _complete(
    arcs: Arcs, reduced: np.ndarray, cost_to_go: np.ndarray, first: int, last: int
) -> None:
    for left in range(first, last + 1):
        later, now = cost_to_go[left - 1], cost_to_go[left]
        for state in range(len(now)):
            best = UNREACHABLE
            for arc in range(unsigned(arcs.first[state]), unsigned(arcs.first[state + 1])):
                best = min(best, reduced[arc] + later[arcs.head[arc]])
            now[state] = best


@kernel
def _follow(arcs: Arcs, reduced: np.ndarray, cost_to_go: np.ndarray, walk: np.ndarray) -> None:
    state = 0
    for position in range(len(walk)):
        left, arc = len(walk) - position, signed(arcs.first[state])
        while reduced[arc] + cost_to_go[left - 1, arcs.head[arc]] != cost_to_go[left, state]:
            arc += 1
        walk[position] = arc
        state = arcs.head[arc]


@kernel
def _reach(
    arcs: Arcs,
    reduced: np.ndarray,
    cost_to_go: np.ndarray,
    reach: np.ndarray,
    through: np.ndarray,
    first: int,
    last: int,
) -> None:
    for placed in range(first, last + 1):
        before, after, later = reach[(placed - 1) % 2], reach[placed % 2], cost_to_go[-1 - placed]
        after[:] = UNREACHABLE
        for arc in range(len(reduced)):
            head, so_far = arcs.head[arc], before[arcs.tail[arc]] + reduced[arc]
            after[head] = min(after[head], so_far)
            through[arc] = min(through[arc], so_far + later[head])
