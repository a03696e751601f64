"""Dropping the states and arcs that no sequence within a target cost can take."""

from typing import NamedTuple

import numpy as np

from carseq.proof import PRICE_SCALE
from cp.graph.arcs import Arcs
from cp.graph.distances import Distances, arcs_within
from cp.graph.prices import Pricing
from cp.graph.states import Graph
from cp.graph.walks import Task, cheapest_through, completions, priced_costs

MOST_LISTED = 1_000_000
SLACK_SHARES = (1, 0.3, 0.1, 0.01, 0)  # until the arcs are few enough to list
MOST_LAYERED_WORK = 400_000_000  # cars times arcs


class Sifted(NamedTuple):
    """A graph that holds every sequence within some target, with steady prices for it."""

    graph: Graph
    states: np.ndarray  # their numbers in the whole graph
    pricing: Pricing
    distances: Distances
    flow: list[tuple[np.ndarray, float]]  # the programme's walks and cycles, and how often each

    def allowance(self, target: int) -> int:
        """The priced cost past which a walk misses the target."""
        return target * PRICE_SCALE - int(self.pricing.prices @ self.graph.demand)

    def arcs_for(self, target: int, most: int, slack_share: float = 1) -> np.ndarray | None:
        slack = target * PRICE_SCALE - self.pricing.value
        allowance = self.allowance(target) - (1 - slack_share) * slack
        prices = self.pricing.prices.astype(float)
        return arcs_within(self.graph, prices, self.distances, allowance, most)

    def in_whole(self, arcs: np.ndarray) -> np.ndarray:
        state, kind = np.divmod(arcs, self.graph.kinds)
        return self.states[state] * self.graph.kinds + kind


class Pruned(NamedTuple):
    """The arcs that are left for `target`. Only if `complete` is no such sequence lost."""

    arcs: Arcs
    slack: np.ndarray  # per arc: what the cheapest priced walk that takes it has to spare
    prices: np.ndarray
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
    sifted: Sifted, prices: np.ndarray, target: int, most: int, table_bytes: int
) -> Task[Pruned | None]:
    """By the steady prices, and then by `prices` in layers if the line is short enough."""
    for share in SLACK_SHARES:
        if (numbers := sifted.arcs_for(target, MOST_LISTED, share)) is not None:
            break
    else:
        return None
    graph, steady = sifted.graph, sifted.pricing.prices
    tail, head, kind, cost = graph.describe(numbers)
    around = sifted.distances.before[tail] + sifted.distances.after[head]
    slack = sifted.allowance(target) - (around + cost * PRICE_SCALE - steady[kind])
    pruned = Pruned(graph.arcs(numbers), slack, prices, target, share == 1).at_most(most)
    if not fits_in_layers(pruned.arcs, graph.cars, table_bytes):
        return pruned
    allowance = target * PRICE_SCALE - int(prices @ graph.demand)
    priced = priced_costs(pruned.arcs, prices)
    togo = yield from completions(pruned.arcs, priced, graph.cars)
    through, _ = yield from cheapest_through(pruned.arcs, priced, togo)
    return pruned._replace(slack=allowance - through).where(through <= allowance)


def fits_in_layers(arcs: Arcs, cars: int, table_bytes: int) -> bool:
    return 8 * cars * arcs.states <= table_bytes and cars * len(arcs.cost) <= MOST_LAYERED_WORK
