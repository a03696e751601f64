"""A price per kind of car, and the bound that the prices give."""

from typing import NamedTuple

import numpy as np

from carseq.proof import PRICE_SCALE, GroupBound
from cp.graph.states import Graph

MAX_HORIZON = 1500  # a longer line is priced on a scaled-down one


class Pricing(NamedTuple):
    """Scaled prices per kind, and the scaled bound that they give on a walk's cost."""

    prices: np.ndarray
    value: int

    @property
    def bound(self) -> int:
        return max(0, -(-self.value // PRICE_SCALE))

    def as_group_bound(self, graph: Graph) -> GroupBound:
        if self.value <= 0:  # no prices at all prove as much
            return GroupBound(graph.options, graph.sunk_cost, (0,) * len(graph.kind_of))
        by_class = np.where(graph.kind_of >= 0, self.prices[graph.kind_of], 0)
        return GroupBound(graph.options, self.bound + graph.sunk_cost, tuple(by_class.tolist()))


def horizon(cars: int) -> int:
    return min(cars, MAX_HORIZON)
