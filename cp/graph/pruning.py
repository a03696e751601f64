"""Reduced-cost filtering: dropping the states and arcs that no sequence within a target cost can
take.
"""

from typing import NamedTuple

import numpy as np

from carseq.proof import MULTIPLIER_SCALE
from cp.graph.arcs import Arcs
from cp.graph.distances import Distances, arcs_within
from cp.graph.dual_bound import DualBound
from cp.graph.states import Graph
from cp.graph.walks import Task, cheapest_through, completions, reduced_costs

MOST_LISTED = 1_000_000
SLACK_SHARES = (1, 0.3, 0.1, 0.01, 0)  # until the arcs are few enough to list
MOST_LAYERED_WORK = 400_000_000  # cars times arcs


class Filtered(NamedTuple):
    """A graph that holds every sequence within some target, with dual-feasible multipliers for
    it."""

    graph: Graph
    states: np.ndarray  # their numbers in the whole graph
    dual_bound: DualBound
    distances: Distances
    flow: list[tuple[np.ndarray, float]]  # the master LP's walks and cycles, and how often each

    def allowance(self, target: int) -> int:
        """The reduced cost past which a walk misses the target."""
        return target * MULTIPLIER_SCALE - self.graph.least_paid(self.dual_bound.multipliers)

    def arcs_for(self, target: int, most: int, slack_share: float = 1) -> np.ndarray | None:
        slack = target * MULTIPLIER_SCALE - self.dual_bound.value
        allowance = self.allowance(target) - (1 - slack_share) * slack
        multipliers = self.dual_bound.multipliers.astype(float)
        return arcs_within(self.graph, multipliers, self.distances, allowance, most)

    def in_whole(self, arcs: np.ndarray) -> np.ndarray:
        state, kind = np.divmod(arcs, self.graph.kinds)
        return self.states[state] * self.graph.kinds + kind


class Pruned(NamedTuple):
    """The arcs that are left for `target`. Unless it is `complete`, some that can meet it were
    dropped too.
    """

    arcs: Arcs
    slack: np.ndarray  # per arc: what the shortest walk through it has to spare
    multipliers: np.ndarray
    target: int
    complete: bool

    def at_most(self, count: int) -> "Pruned":
        """Without the least promising arcs. Ties stay, so there may be more than `count`."""
        if len(self.slack) <= count:
            return self
        return self.where(self.slack >= np.partition(self.slack, -count)[-count], False)

    def where(self, keep: np.ndarray, complete: bool = True) -> "Pruned":
        complete = self.complete and (complete or bool(keep.all()))
        return self._replace(arcs=self.arcs.subset(keep), slack=self.slack[keep], complete=complete)


def prune(
    filtered: Filtered, multipliers: np.ndarray, target: int, most: int, table_bytes: int
) -> Task[Pruned | None]:
    """By the dual-feasible multipliers, and then by `multipliers` in layers if the line is short
    enough."""
    for share in SLACK_SHARES:
        numbers = filtered.arcs_for(target, MOST_LISTED, share)
        if numbers is not None:
            break
    else:
        return None
    graph, feasible = filtered.graph, filtered.dual_bound.multipliers
    tail, head, kind, cost = graph.describe(numbers)
    around = filtered.distances.before[tail] + filtered.distances.after[head]
    slack = filtered.allowance(target) - (around + cost * MULTIPLIER_SCALE - feasible[kind])
    pruned = Pruned(graph.arcs(numbers), slack, multipliers, target, share == 1).at_most(most)
    if not fits_in_layers(pruned.arcs, graph.cars, table_bytes):
        return pruned
    allowance = target * MULTIPLIER_SCALE - graph.least_paid(multipliers)
    reduced = reduced_costs(pruned.arcs, multipliers)
    cost_to_go = yield from completions(pruned.arcs, reduced, graph.cars)
    through, _ = yield from cheapest_through(pruned.arcs, reduced, cost_to_go)
    return pruned._replace(slack=allowance - through).where(through <= allowance)


def fits_in_layers(arcs: Arcs, cars: int, table_bytes: int) -> bool:
    return 8 * cars * arcs.states <= table_bytes and cars * len(arcs.cost) <= MOST_LAYERED_WORK
