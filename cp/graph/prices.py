"""A price per kind of car, and the bound that the prices give."""

from typing import NamedTuple

import numpy as np

from carseq.proof import PRICE_SCALE, GroupBound
from cp.graph.states import Graph


class Pricing(NamedTuple):
    """Scaled prices per kind, and the scaled bound that they give on a walk's cost.

    With a `sieve`, they hold on what those earlier prices leave for a walk below the bound.
    """

    prices: np.ndarray
    value: int
    sieve: tuple[np.ndarray, ...] = ()

    @property
    def bound(self) -> int:
        return max(0, -(-self.value // PRICE_SCALE))

    def as_group_bound(self, graph: Graph) -> GroupBound:
        def by_class(prices: np.ndarray) -> tuple[int, ...]:
            return tuple(np.where(graph.kind_of >= 0, prices[graph.kind_of], 0).tolist())

        if self.value <= 0:  # no prices at all prove as much
            return GroupBound(graph.options, graph.sunk_cost, (0,) * len(graph.kind_of))
        sieve = tuple(map(by_class, self.sieve))
        return GroupBound(graph.options, self.bound + graph.sunk_cost, by_class(self.prices), sieve)
