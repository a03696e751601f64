"""Reduced-cost filtering: drops the states and arcs that no sequence within a target cost can take.

A sequence costs its walk's reduced cost plus the multipliers of its cars. So a target leaves an
*allowance* for the reduced cost. An arc can go if even the cheapest walk through it passes that.
"""

from typing import NamedTuple

import numpy as np

from carseq.proof import MULTIPLIER_SCALE
from cp.graph.arcs import Arcs
from cp.graph.distances import Distances, arcs_within
from cp.graph.dual_bound import DualBound
from cp.graph.states import Graph
from cp.graph.walks import Task, cheapest_through, completions, reduced_costs

MOST_LISTED = 1_000_000  # arcs. With more, pruning is more often complete, and takes more memory.
# Shares of the slack between the bound and the target. Each is tried in turn, until the arcs that
# it leaves are few enough to list.
SLACK_SHARES = (1, 0.3, 0.1, 0.01, 0)
# In cars times arcs. With more, longer lines are filtered in layers too, which takes longer.
MOST_LAYERED_WORK = 400_000_000
BYTES_PER_CELL = 8  # in a table of completions


class Filtered(NamedTuple):
    """A graph that holds every sequence within some target, with dual-feasible multipliers."""

    graph: Graph
    states: np.ndarray  # per state: its number in the whole graph
    dual_bound: DualBound
    distances: Distances
    flow: list[tuple[np.ndarray, float]]  # the master LP's walks and cycles, and how often each

    def allowance(self, target: int) -> int:
        """The scaled reduced cost past which a walk misses the target."""
        return target * MULTIPLIER_SCALE - self.graph.least_paid(self.dual_bound.multipliers)

    def arcs_for(self, target: int, most: int, slack_share: float = 1) -> np.ndarray | None:
        """The numbers of the arcs that a walk within the target can take; None for over `most`.

        A `slack_share` below 1 moves the target towards the bound, and so leaves fewer arcs.
        """
        slack = target * MULTIPLIER_SCALE - self.dual_bound.value
        allowance = self.allowance(target) - (1 - slack_share) * slack
        multipliers = self.dual_bound.multipliers.astype(float)
        return arcs_within(self.graph, multipliers, self.distances, allowance, most)

    def in_whole(self, arcs: np.ndarray) -> np.ndarray:
        """The numbers that these arcs have in the whole graph."""
        state, kind = np.divmod(arcs, self.graph.kinds)
        return self.states[state] * self.graph.kinds + kind


class Pruned(NamedTuple):
    """The arcs that are left for a `target`.

    Unless they are `complete`, some that can meet the target were dropped too. A search that fails
    on them then proves nothing.
    """

    arcs: Arcs
    slack: np.ndarray  # per arc: what the shortest walk through it has to spare
    multipliers: np.ndarray
    target: int
    complete: bool

    def at_most(self, count: int) -> "Pruned":
        """Keeps the arcs with the most slack. Ties stay, so there may be more than `count`."""
        if len(self.slack) <= count:
            return self
        least_slack = np.partition(self.slack, -count)[-count]
        return self.where(self.slack >= least_slack, complete=False)

    def where(self, keep: np.ndarray, complete: bool = True) -> "Pruned":
        """Keeps the marked arcs. `complete` says that none of the others can meet the target."""
        loses_nothing = complete or bool(keep.all())
        return self._replace(
            arcs=self.arcs.subset(keep),
            slack=self.slack[keep],
            complete=self.complete and loses_nothing,
        )


def prune(
    filtered: Filtered, multipliers: np.ndarray, target: int, most: int, table_bytes: int
) -> Task[Pruned | None]:
    """About `most` arcs at most for the target; None if far too many are equally good.

    They are filtered by the graph's dual-feasible multipliers. If the line is short enough, they
    are filtered again by `multipliers`, with walks of exactly its length.
    """
    for share in SLACK_SHARES:
        numbers = filtered.arcs_for(target, MOST_LISTED, share)
        if numbers is not None:
            break
    else:
        return None
    graph = filtered.graph
    feasible = filtered.dual_bound.multipliers
    tail, head, kind, cost = graph.describe(numbers)
    around = filtered.distances.before[tail] + filtered.distances.after[head]
    slack = filtered.allowance(target) - (around + cost * MULTIPLIER_SCALE - feasible[kind])
    pruned = Pruned(graph.arcs(numbers), slack, multipliers, target, complete=share == 1)
    pruned = pruned.at_most(most)
    if not fits_in_layers(pruned.arcs, graph.cars, table_bytes):
        return pruned

    allowance = target * MULTIPLIER_SCALE - graph.least_paid(multipliers)
    reduced = reduced_costs(pruned.arcs, multipliers)
    cost_to_go = yield from completions(pruned.arcs, reduced, graph.cars)
    through, _ = yield from cheapest_through(pruned.arcs, reduced, cost_to_go)
    return pruned._replace(slack=allowance - through).where(through <= allowance)


def fits_in_layers(arcs: Arcs, cars: int, table_bytes: int) -> bool:
    """Whether there is memory and time for a layer for each car, on these arcs."""
    fits_in_memory = BYTES_PER_CELL * cars * arcs.states <= table_bytes
    return fits_in_memory and cars * len(arcs.cost) <= MOST_LAYERED_WORK
