"""A Lagrange multiplier for each kind of car, and the bound that they give."""

from typing import NamedTuple

import numpy as np

from carseq.proof import MULTIPLIER_SCALE, GroupBound
from cp.graph.members import assumed_objectives, own_members
from cp.graph.states import Graph


class DualBound(NamedTuple):
    """Multipliers, and the bound on a walk's cost that they give as its `value`.

    Both are *scaled*: they are whole numbers of 1 / MULTIPLIER_SCALE. `filters` has the multipliers
    of any earlier rounds of reduced-cost filtering. The value then holds on the arcs that those
    rounds leave to a walk below the bound.
    """

    multipliers: np.ndarray
    value: int
    filters: tuple[np.ndarray, ...] = ()

    @property
    def bound(self) -> int:
        """The value in whole units of cost, rounded up."""
        rounded_up = -(-self.value // MULTIPLIER_SCALE)
        return max(0, rounded_up)

    def as_group_bound(self, graph: Graph) -> GroupBound:
        """The bound as a part of a certificate: with the sunk cost, and multipliers by class."""

        def by_class(multipliers: np.ndarray) -> tuple[int, ...]:
            return tuple(np.where(graph.kind_of >= 0, multipliers[graph.kind_of], 0).tolist())

        own_sources = [member.source for member in own_members(graph.members)]
        rules = tuple(source.number for source in own_sources if source.is_rule)
        if self.value <= 0:  # Multipliers of zero prove as much.
            zeros = (0,) * len(graph.kind_of)
            return GroupBound(graph.options, graph.sunk_cost, zeros, rules=rules)
        return GroupBound(
            options=graph.options,
            bound=self.bound + graph.sunk_cost,
            multipliers=by_class(self.multipliers),
            filters=tuple(map(by_class, self.filters)),
            rules=rules,
            kept=tuple(member.source for member in graph.members if member.is_kept),
            assumes=assumed_objectives(graph.members),
        )
