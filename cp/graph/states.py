"""The state graph. A state is what the last cars mean for the next ones; an arc places a car."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from carseq.jit.lanes import WIDTH
from cp.graph.arcs import Arcs, renumbered
from cp.graph.members import Group, own_members


class Moves(NamedTuple):
    """Where each kind of car leads from each state, and at what cost. State 0 is the start.

    States that differ only in their oldest windows lead to the same states, and share a *row*.
    States whose next car costs the same share a *cost row*. There are few of either, so tens of
    millions of arcs fit in the cache. A row's states are numbered one after another.
    """

    first: np.ndarray  # per row: its first state; and one past the last
    heads: np.ndarray  # row, kind; one past the last state where the arc was left out
    row: np.ndarray  # per state
    cost_row: np.ndarray  # per state
    cost_rows: np.ndarray  # per cost row: each kind's cost, in lanes of 16 bits


@dataclass(frozen=True)
class Graph:
    """A sequence is a walk of `cars` arcs that uses each kind its demand, less the `backlog`.

    A *kind* merges the classes that the `members` cannot tell apart. A walk's cost, plus
    `sunk_cost`, is the sequence's cost on those. An arc's number is `state * kinds + kind`.
    """

    members: Group
    moves: Moves
    kind_of: np.ndarray  # per class; -1 without demand
    demand: np.ndarray  # per kind
    sunk_cost: int
    backlog: int = 0

    @property
    def options(self) -> tuple[int, ...]:
        """The numbers of the options whose cost it counts."""
        own = (member.source for member in own_members(self.members))
        return tuple(source.number for source in own if not source.is_rule)

    @property
    def cars(self) -> int:
        return int(self.demand.sum()) - self.backlog

    def dearest_backlog(self, multipliers: np.ndarray) -> np.ndarray:
        """How many cars of each kind it holds, if those with the highest multipliers wait."""
        by_price, counts = np.argsort(-multipliers, kind="stable"), np.zeros_like(self.demand)
        so_far = np.minimum(np.cumsum(self.demand[by_price]), self.backlog)
        counts[by_price] = np.diff(so_far, prepend=0)
        return counts

    def least_paid(self, multipliers: np.ndarray) -> int:
        """The least that the multipliers of a sequence's cars add up to."""
        return int(multipliers.astype(np.int64) @ (self.demand - self.dearest_backlog(multipliers)))

    @property
    def kinds(self) -> int:
        return len(self.demand)

    @property
    def states(self) -> int:
        return len(self.moves.row)

    def describe(self, numbers: np.ndarray) -> tuple[np.ndarray, ...]:
        """The tails, heads, kinds and costs of these arcs."""
        moves, (tail, kind) = self.moves, np.divmod(numbers, self.kinds)
        cost = moves.cost_rows[moves.cost_row[tail], kind // WIDTH, kind % WIDTH]
        return tail, moves.heads[moves.row[tail], kind].astype(int), kind, cost.astype(int)

    def arcs(self, numbers: np.ndarray) -> Arcs:
        """These arcs, which must be in rising order, as a graph of their own."""
        return renumbered(*self.describe(numbers))

    def among(self, states: np.ndarray) -> "Graph":
        """The graph of these states, in rising order from the start, and the arcs between them."""
        moves = self.moves
        number = np.full(self.states + 1, len(states), np.uint32)
        number[states] = np.arange(len(states))
        rows, first, row = np.unique(moves.row[states], return_index=True, return_inverse=True)
        first = np.append(first, len(states)).astype(np.uint32)
        cost_rows, cost_row = np.unique(moves.cost_row[states], return_inverse=True)
        kept = first, number[moves.heads[rows]], row.astype(np.uint32), cost_row.astype(np.uint32)
        return replace(self, moves=Moves(*kept, moves.cost_rows[cost_rows]))
