"""Dropping the arcs that no sequence within a target cost can take."""

from typing import NamedTuple

import numpy as np

from carseq.proof import PRICE_SCALE
from cp.graph.prices import Pricing, horizon
from cp.graph.states import Arcs, Graph
from cp.graph.walks import Task, cheapest_through, completions, priced_costs

MIN_SLACK_FOR_LONG_LINES = PRICE_SCALE


class Pruned(NamedTuple):
    """The arcs that are left for `target`. Only if `complete` is no such sequence lost."""

    arcs: Arcs
    target: int
    complete: bool


class Pruner:
    """Knows for each arc the least cost, by the prices, of a sequence that takes it."""

    def __init__(self, graph: Graph, pricing: Pricing, detour: np.ndarray, exact: bool) -> None:
        self._graph, self._pricing, self._detour, self._exact = graph, pricing, detour, exact

    @classmethod
    def prepare(cls, graph: Graph, pricing: Pricing, max_table_bytes: int) -> Task["Pruner"]:
        exact = 8 * graph.cars * graph.arcs.states <= max_table_bytes
        priced = priced_costs(graph.arcs, pricing.prices)
        cars = graph.cars if exact else horizon(graph.cars)
        togo = yield from completions(graph.arcs, priced, cars)
        through, _ = yield from cheapest_through(graph.arcs, priced, togo)
        return cls(graph, pricing, through - togo[cars, 0], exact or cars == graph.cars)

    def for_target(self, target: int, max_arcs: int) -> Pruned:
        """Past `max_arcs`, the least promising arcs go too, and the result is not complete."""
        arcs, slack = self._graph.arcs, target * PRICE_SCALE - self._pricing.value
        keep = arcs.cost <= target
        complete = self._exact or keep.sum() <= max_arcs
        if self._exact or not complete:
            keep &= self._detour <= (slack if self._exact else max(slack, MIN_SLACK_FOR_LONG_LINES))
        if keep.sum() > max_arcs:
            cut_off = np.partition(self._detour[keep], max_arcs)[max_arcs]
            if self._detour[keep].max() > cut_off:
                keep, complete = keep & (self._detour <= cut_off), False
        return Pruned(arcs.subset(keep), target, bool(complete))
