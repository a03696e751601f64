"""Shortest walks of a given length on the state graph, at reduced costs and in exact integers.

They are found by dynamic programming, with a *layer* of values for each number of cars.

The examples have a station for 1 of any 2 cars. Kind A needs it, and leads to the state *busy*.
Kind B leads to *free*, which is the start. With multipliers of 1 for A and -1 for B, the reduced
costs are -1 for an A from free, 0 for an A from busy, and 1 for any B.
"""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from carseq.clocks.counting import parallel_work
from carseq.jit import kernel
from carseq.jit.casts import signed, unsigned
from carseq.proof import MULTIPLIER_SCALE
from cp.graph.arcs import Arcs

UNREACHABLE = 2**60  # It stands for infinity, and a few of it can be added without overflow.
ARCS_PER_CALL = 20_000_000  # of a kernel. With more, other jobs wait longer for their turn.
ARC_NANOSECONDS = 2  # for each arc in each layer

Value = TypeVar("Value")
# A computation that yields now and then, so that it can be set aside or given up.
Task = Generator[None, None, Value]


def in_layers(step: Callable[..., None], layers: int, work: int, *arguments: Any) -> Task[None]:
    """Calls `step(*arguments, first, last)` over layers 1 to `layers`, a short while at a time.

    `work` is what one layer takes, in visits to an arc.
    """
    layers_per_call = max(1, ARCS_PER_CALL // max(1, work))
    for first in range(1, layers + 1, layers_per_call):
        last = min(layers, first + layers_per_call - 1)
        with parallel_work(ARC_NANOSECONDS * work * (last + 1 - first)):
            step(*arguments, first, last)
        yield


def reduced_costs(arcs: Arcs, multipliers: np.ndarray) -> np.ndarray:
    """Each arc's scaled cost, less the scaled multiplier of its kind of car."""
    return arcs.cost.astype(np.int64) * MULTIPLIER_SCALE - multipliers[arcs.kind]


def completions(arcs: Arcs, reduced: np.ndarray, cars: int) -> Task[np.ndarray]:
    """The table `cost_to_go`. Its entry [n, s] is the least reduced cost of n arcs from state s."""
    cost_to_go = np.empty((cars + 1, arcs.states), np.int64)
    cost_to_go[0] = 0
    yield from in_layers(_complete, cars, len(reduced), arcs, reduced, cost_to_go)
    return cost_to_go


def cheapest_walk(arcs: Arcs, reduced: np.ndarray, cost_to_go: np.ndarray) -> np.ndarray:
    """The arcs of a cheapest walk of full length from the start. There must be such a walk."""
    walk = np.empty(len(cost_to_go) - 1, np.int64)
    _follow(arcs, reduced, cost_to_go, walk)
    return walk


class Through(NamedTuple):
    """The least reduced costs of walks of full length from the start."""

    arc: np.ndarray  # per arc: of a walk that takes it somewhere
    end: np.ndarray  # per state: of a walk that ends in it


def cheapest_through(arcs: Arcs, reduced: np.ndarray, cost_to_go: np.ndarray) -> Task[Through]:
    """What the cheapest walk of full length costs through each arc, and to each state."""
    cars = len(cost_to_go) - 1
    through = np.full(len(reduced), UNREACHABLE)
    reach = np.full((2, arcs.states), UNREACHABLE)
    reach[0, 0] = 0
    yield from in_layers(_reach, cars, len(reduced), arcs, reduced, cost_to_go, reach, through)
    return Through(through, reach[cars % 2])


@kernel
def _complete(
    arcs: Arcs, reduced: np.ndarray, cost_to_go: np.ndarray, first: int, last: int
) -> None:
    """Fills in the layers `first` to `last` of `cost_to_go`, each from the one before.

    A state's value is the least, over its arcs, of the reduced cost plus the head's value with one
    car fewer. With one car left, free has -1 and busy 0. With two, free has min(-1 + 0, 1 - 1).
    """
    for left in range(first, last + 1):
        later = cost_to_go[left - 1]
        now = cost_to_go[left]
        for state in range(len(now)):
            best = UNREACHABLE
            for arc in range(unsigned(arcs.first[state]), unsigned(arcs.first[state + 1])):
                best = min(best, reduced[arc] + later[arcs.head[arc]])
            now[state] = best


@kernel
def _follow(arcs: Arcs, reduced: np.ndarray, cost_to_go: np.ndarray, walk: np.ndarray) -> None:
    """Reads a cheapest walk off `cost_to_go`: each step takes the first arc that gives the value.

    With two cars left, free has -1. An A gives that, as -1 plus busy's 0, so the walk begins so.
    """
    state = 0
    for position in range(len(walk)):
        left = len(walk) - position
        arc = signed(arcs.first[state])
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
    """The forward pass, which places the cars `first` to `last`, counted from 1.

    The two rows of `reach` take turns to hold the cheapest way to each state. The way to an arc's
    tail, the arc, and the cost to go from its head make a whole walk. `through` keeps the cheapest.

    On a line of two cars, the B from busy can only come second. It gets -1 + 1 + 0 = 0, for AB.
    """
    for placed in range(first, last + 1):
        before = reach[(placed - 1) % 2]
        after = reach[placed % 2]
        later = cost_to_go[-1 - placed]
        after[:] = UNREACHABLE
        for arc in range(len(reduced)):
            head = arcs.head[arc]
            so_far = before[arcs.tail[arc]] + reduced[arc]
            after[head] = min(after[head], so_far)
            through[arc] = min(through[arc], so_far + later[head])
