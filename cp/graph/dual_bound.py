"""A Lagrange multiplier for each kind of car, and the bound that they give."""

from typing import NamedTuple

import numpy as np

from carseq.proof import MULTIPLIER_SCALE, GroupBound
from cp.graph.members import assumed_objectives
from cp.graph.states import Graph


class DualBound(NamedTuple):
    """Scaled multipliers, and the scaled bound that they give on a walk's cost.

    If there are `filters`, the bound holds on the arcs that those earlier multipliers leave to a
    walk below it.
    """

    multipliers: np.ndarray
    value: int
    filters: tuple[np.ndarray, ...] = ()

    @property
    def bound(self) -> int:
        return max(0, -(-self.value // MULTIPLIER_SCALE))

    def as_group_bound(self, graph: Graph) -> GroupBound:
        def by_class(multipliers: np.ndarray) -> tuple[int, ...]:
            return tuple(np.where(graph.kind_of >= 0, multipliers[graph.kind_of], 0).tolist())

        own = [member.source for member in graph.members if not member.is_kept]
        rules = tuple(source.number for source in own if source.is_rule)
        if self.value <= 0:  # no multipliers at all prove as much
            nothing = (0,) * len(graph.kind_of)
            return GroupBound(graph.options, graph.sunk_cost, nothing, rules=rules)
        return GroupBound(
            graph.options,
            self.bound + graph.sunk_cost,
            by_class(self.multipliers),
            tuple(map(by_class, self.filters)),
            rules,
            kept=tuple(member.source for member in graph.members if member.is_kept),
            assumes=assumed_objectives(graph.members),
        )
