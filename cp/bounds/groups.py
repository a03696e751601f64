"""Bounds from groups of an objective's terms. Those of disjoint groups add up."""

import random
from collections.abc import Callable, Sequence

import numpy as np

from carseq.proof import COLOURS, GroupBound, Proof
from carseq.run.incumbent import Incumbent
from cp.bounds.lagrangian import LagrangianDual
from cp.budget import Budget
from cp.graph.building import build
from cp.graph.dual_bound import DualBound
from cp.graph.members import (
    Group,
    Member,
    estimate_arcs,
    kinds_of,
    members_of,
    own_members,
    walk_cost,
)
from cp.graph.states import Graph
from cp.graph.walks import Task

JITTER = (0.7, 1.3)  # of a member's urgency: enough to change groups, yet tight ones stay first
CONFLICT_URGENCY = 0.1  # A member that costs the best order something is likelier to give a bound.
RULE_URGENCY = 0.9  # It stands for a rule's utilisation, which is not known.
MOST_KEPT = 12  # musts that are tried in a graph; each may multiply its states


class GroupBounds:
    """Collects one objective's group bounds, and posts the best disjoint choice in the incumbent.

    Given the `line`, an order that settles the backlog, its graphs are for those cars alone. Their
    bounds then do not hold for the day, and are not posted.
    """

    def __init__(
        self, incumbent: Incumbent, objective: str, budget: Budget, line: np.ndarray | None = None
    ) -> None:
        self._incumbent, self.objective, self._budget = incumbent, objective, budget
        instance, self._posts = incumbent.instance, line is None
        self.own = members_of(instance, objective)
        self.demand, self._backlog = instance.demand, instance.backlog
        if line is not None:
            self.demand, self._backlog = np.bincount(line, minlength=len(self.demand)), 0
        self._found = list(incumbent.proofs[objective].groups)
        self._tried: set[tuple[frozenset[Member], bool]] = set()
        self._kept: Group | None = None

    @property
    def met(self) -> bool:
        incumbent = self._incumbent
        return incumbent.proofs[self.objective].bound >= incumbent.cost_of(self.objective)

    @property
    def kept(self) -> Group:
        """The musts that its graphs may take in, unless some are known to break. The batch limit
        joins them where colours count."""
        if self._kept is None:
            instance = self._incumbent.instance
            leading = next(iter(instance.ranking.values()))
            self._kept = ()
            if any(member.source == COLOURS for member in self.own):
                self._kept += members_of(instance, "", is_kept=True)
            if leading.is_must and leading.name != self.objective and not self._incumbent.bounds[0]:
                self._kept += members_of(instance, leading.name, is_kept=True)
        return self._kept

    def graph(self, group: Group, max_arcs: int) -> Graph | None:
        """None if it is larger than that, or than the memory budget allows."""
        max_arcs = min(max_arcs, self._budget.graph_arcs)
        return build(group, self.demand, max_arcs, self._incumbent.deadline, self._backlog)

    def solve_dual(
        self, graph: Graph, ceiling: Callable[[], int] | None = None
    ) -> Task[LagrangianDual]:
        """Finds the graph's first bound. Any better one that the dual goes on to find is posted
        too. The `ceiling` is the cost of a known walk, by default that of the best order."""

        def record(dual_bound: DualBound) -> None:
            if self._posts and (found := dual_bound.as_group_bound(graph)).bound:
                self._found.append(found)
                self._post(found)

        def cost_of_the_best() -> int:
            return walk_cost(graph.members, self._incumbent.sequence)

        self._incumbent.graphed |= {member.source for member in graph.members}
        search = LagrangianDual(
            graph, self._budget.table_bytes, ceiling or cost_of_the_best, record
        )
        yield from search.start()
        return search

    def bound_groups(
        self, max_arcs: int, shuffler: random.Random | None = None, *, in_layers: bool = True
    ) -> Task[None]:
        """Bounds each group of a partition of the members, in graphs of that size. A `shuffler`
        varies the partition."""

        def urgency(member: Member) -> float:
            jitter = shuffler.uniform(*JITTER) if shuffler else 1.0
            is_rule, number = member.source
            load = RULE_URGENCY if is_rule else self._incumbent.instance.utilisation(number)
            return jitter * (load + CONFLICT_URGENCY * self._costs_something([member]))

        waiting = sorted(self.own, key=urgency, reverse=True)
        while waiting and not self.met and self._costs_something(waiting):
            group = yield from self.grown(waiting, max_arcs)
            waiting = [member for member in waiting[1:] if member not in group]
            attempt = frozenset(group), in_layers
            if attempt in self._tried or not self._costs_something(own_members(group)):
                continue
            self._tried.add(attempt)
            if not is_left_to_counting(group) and (graph := self.graph(group, max_arcs)):
                search = yield from self.solve_dual(graph)
                yield from search.climb_in_layers() if in_layers else search.climb()

    def partition(self, max_arcs: int) -> Task[list[LagrangianDual]]:
        """The graphs and multipliers of disjoint groups. They cover all members but those whose
        graph is too big alone."""
        waiting, duals = list(self.own), []
        while waiting:
            group = yield from self.grown(waiting, max_arcs)
            if group and (graph := self.graph(group, max_arcs)):
                duals.append((yield from self.solve_dual(graph)))
            waiting = [member for member in waiting[1:] if member not in group]
        return duals

    def grown(self, waiting: Sequence[Member], max_arcs: int) -> Task[Group]:
        """The first member, and each later one that still fits beside it; and then the musts that
        do. A must on the same column as a member joins together with that one."""
        group: Group = ()
        for member in waiting:
            larger = (*group, member)
            if self._fits(larger, max_arcs):
                group = self.with_musts(larger, max_arcs, like=member)
            elif not group:
                return ()
            yield
        return self.with_musts(group, max_arcs)

    def with_musts(self, group: Group, max_arcs: int, like: Member | None = None) -> Group:
        """Adds the kept members that fit, first those that tell the fewest more kinds apart. With
        `like`, only those join that tell no more apart than that member does."""
        others = [member for member in self.kept[:MOST_KEPT] if member not in group]
        if like:
            others = [
                other for other in others if self._kinds((like, other)) == self._kinds((like,))
            ]
        for other in sorted(others, key=lambda other: self._kinds((*group, other))):
            if self._fits((*group, other), max_arcs):
                group = (*group, other)
        return group

    def _kinds(self, group: Group) -> int:
        return len(kinds_of(group, self.demand)[0])

    def _fits(self, group: Group, max_arcs: int) -> bool:
        return estimate_arcs(group, self.demand) <= min(max_arcs, self._budget.graph_arcs)

    def _costs_something(self, members: Sequence[Member]) -> bool:
        sequence = self._incumbent.sequence
        return any(member.term.units(sequence) for member in members)

    def _post(self, latest: GroupBound) -> None:
        """The bounds that assume nothing are posted by themselves too, since the others may never
        come to hold."""
        parts = [group for group in self._found if latest.assumes or not group.assumes]
        for proof in (Proof.best_of(parts), Proof.of([latest])):
            self._incumbent.prove(self.objective, proof, "state graph", latest.assumes)


def is_left_to_counting(group: Group) -> bool:
    """Whether it is just colours and their batch limit, of which counting says all there is."""
    return all(member.source == COLOURS or not member.term.objective for member in group)
