"""Cheapest priced walks on the state graph, in exact integers."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from carseq.jit import kernel
from carseq.jit.casts import signed, unsigned
from carseq.proof import PRICE_SCALE
from cp.graph.arcs import Arcs

UNREACHABLE = 2**60
ARCS_PER_CALL = 20_000_000

Value = TypeVar("Value")
# A computation that yields now and then, so that it can be set aside or given up.
Task = Generator[None, None, Value]


def in_layers(step: Callable[..., None], layers: int, work: int, *arguments: Any) -> Task[None]:
    """Calls `step(*arguments, first, last)` over layers 1 to `layers`, a short while at a time."""
    stride = max(1, ARCS_PER_CALL // max(1, work))
    for first in range(1, layers + 1, stride):
        step(*arguments, first, min(layers, first + stride - 1))
        yield


def priced_costs(arcs: Arcs, prices: np.ndarray) -> np.ndarray:
    return arcs.cost.astype(np.int64) * PRICE_SCALE - prices[arcs.kind]


def completions(arcs: Arcs, priced: np.ndarray, cars: int) -> Task[np.ndarray]:
    """`togo[r, s]`: the cheapest walk of r arcs from s."""
    togo = np.empty((cars + 1, arcs.states), np.int64)
    togo[0] = 0
    yield from in_layers(_complete, cars, len(priced), arcs, priced, togo)
    return togo


def cheapest_walk(arcs: Arcs, priced: np.ndarray, togo: np.ndarray) -> np.ndarray:
    walk = np.empty(len(togo) - 1, np.int64)
    _follow(arcs, priced, togo, walk)
    return walk


class Through(NamedTuple):
    """The cheapest whole walk that takes each arc somewhere, and that ends in each state."""

    arc: np.ndarray
    end: np.ndarray


def cheapest_through(arcs: Arcs, priced: np.ndarray, togo: np.ndarray) -> Task[Through]:
    through = np.full(len(priced), UNREACHABLE)
    reach = np.full((2, arcs.states), UNREACHABLE)
    reach[0, 0] = 0
    yield from in_layers(_reach, len(togo) - 1, len(priced), arcs, priced, togo, reach, through)
    return Through(through, reach[(len(togo) - 1) % 2])


@kernel
def _complete(arcs: Arcs, priced: np.ndarray, togo: np.ndarray, first: int, last: int) -> None:
    for left in range(first, last + 1):
        later, now = togo[left - 1], togo[left]
        for state in range(len(now)):
            best = UNREACHABLE
            for arc in range(unsigned(arcs.first[state]), unsigned(arcs.first[state + 1])):
                best = min(best, priced[arc] + later[arcs.head[arc]])
            now[state] = best


@kernel
def _follow(arcs: Arcs, priced: np.ndarray, togo: np.ndarray, walk: np.ndarray) -> None:
    state = 0
    for position in range(len(walk)):
        left, arc = len(walk) - position, signed(arcs.first[state])
        while priced[arc] + togo[left - 1, arcs.head[arc]] != togo[left, state]:
            arc += 1
        walk[position] = arc
        state = arcs.head[arc]


@kernel
def _reach(
    arcs: Arcs,
    priced: np.ndarray,
    togo: np.ndarray,
    reach: np.ndarray,
    through: np.ndarray,
    first: int,
    last: int,
) -> None:
    for placed in range(first, last + 1):
        before, after, later = reach[(placed - 1) % 2], reach[placed % 2], togo[-1 - placed]
        after[:] = UNREACHABLE
        for arc in range(len(priced)):
            head, so_far = arcs.head[arc], before[arcs.tail[arc]] + priced[arc]
            after[head] = min(after[head], so_far)
            through[arc] = min(through[arc], so_far + later[head])
