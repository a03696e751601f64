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

    For example, under a ratio of 1 in 2, a state says whether the last car had the option. Where
    the next car leads depends on that car alone, so both states share one row. A car with the
    option costs 0 in one state and 1 in the other, so there are two cost rows.
    """

    first: np.ndarray  # per row: its first state; and one past the last
    heads: np.ndarray  # by row and kind of car; one past the last state where the arc was left out
    row: np.ndarray  # per state
    cost_row: np.ndarray  # per state
    cost_rows: np.ndarray  # per cost row: the cost of each kind of car, in lanes of 16 bits


@dataclass(frozen=True)
class Graph:
    """The product of some terms' automata, on which a sequence is a walk of `cars` arcs.

    A *kind of car* merges the classes that the `members` cannot tell apart. The walk takes each
    kind as often as its demand says, but for the cars of the `backlog`. Its cost, plus `sunk_cost`,
    is the sequence's cost on the members. An arc's number is `state * kinds + kind`.
    """

    members: Group
    moves: Moves
    kind_of: np.ndarray  # per class; -1 without demand
    demand: np.ndarray  # per kind of car
    sunk_cost: int  # what yesterday's cars cost, whatever follows
    backlog: int = 0  # how many cars find no place on the line

    @property
    def options(self) -> tuple[int, ...]:
        """The numbers of the options whose cost the graph counts."""
        sources = (member.source for member in own_members(self.members))
        return tuple(source.number for source in sources if not source.is_rule)

    @property
    def cars(self) -> int:
        """The length of the line."""
        return int(self.demand.sum()) - self.backlog

    @property
    def kinds(self) -> int:
        """The number of kinds of car."""
        return len(self.demand)

    @property
    def states(self) -> int:
        """The number of states."""
        return len(self.moves.row)

    def dearest_backlog(self, multipliers: np.ndarray) -> np.ndarray:
        """How many cars of each kind wait, if the backlog takes the highest multipliers."""
        dearest_first = np.argsort(-multipliers, kind="stable")
        waiting_so_far = np.minimum(np.cumsum(self.demand[dearest_first]), self.backlog)
        counts = np.zeros_like(self.demand)
        counts[dearest_first] = np.diff(waiting_so_far, prepend=0)
        return counts

    def least_paid(self, multipliers: np.ndarray) -> int:
        """The least that the multipliers of a sequence's cars add up to."""
        on_the_line = self.demand - self.dearest_backlog(multipliers)
        return int(multipliers.astype(np.int64) @ on_the_line)

    def describe(self, numbers: np.ndarray) -> tuple[np.ndarray, ...]:
        """The tails, heads, kinds of car and costs of the arcs with these numbers."""
        moves = self.moves
        tail, kind = np.divmod(numbers, self.kinds)
        cost = moves.cost_rows[moves.cost_row[tail], kind // WIDTH, kind % WIDTH]
        head = moves.heads[moves.row[tail], kind]
        return tail, head.astype(int), kind, cost.astype(int)

    def arcs(self, numbers: np.ndarray) -> Arcs:
        """The arcs with these numbers, which must be sorted, as a graph of their own."""
        return renumbered(*self.describe(numbers))

    def among(self, states: np.ndarray) -> "Graph":
        """The graph of these states and the arcs between them. They must be sorted, and include the
        start."""
        moves = self.moves
        left_out = len(states)
        new_number = np.full(self.states + 1, left_out, np.uint32)
        new_number[states] = np.arange(len(states))
        rows, first, row = np.unique(moves.row[states], return_index=True, return_inverse=True)
        cost_rows, cost_row = np.unique(moves.cost_row[states], return_inverse=True)
        kept_moves = Moves(
            first=np.append(first, len(states)).astype(np.uint32),
            heads=new_number[moves.heads[rows]],
            row=row.astype(np.uint32),
            cost_row=cost_row.astype(np.uint32),
            cost_rows=moves.cost_rows[cost_rows],
        )
        return replace(self, moves=kept_moves)
