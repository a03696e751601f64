"""Bounds from groups of an objective's terms. The bounds of disjoint groups add up."""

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
    count_kinds,
    estimate_arcs,
    members_of,
    own_members,
    walk_cost,
)
from cp.graph.states import Graph
from cp.graph.walks import Task

# Members join groups by their *urgency*, which is on the scale of an option's utilisation.
# The range of a random factor on it. With a wider one, tight options would not stay first.
JITTER = (0.7, 1.3)
# What is added for a member that costs the best sequence something, and so is likelier to give a
# bound. If it is raised, that counts for more than tightness.
CONFLICT_URGENCY = 0.1
# It stands for a rule's utilisation, which is not known. If it is raised, rules pass more options.
RULE_URGENCY = 0.9
MOST_KEPT = 12  # musts that are tried in a graph. Each more may multiply its states.


class GroupBounds:
    """Collects one objective's group bounds, and posts the best disjoint choice in the incumbent.

    Given the `line`, a sequence that settles the backlog, its graphs are for those cars alone.
    Their bounds then do not hold for the day, and are not posted.

    Attributes:
        own: The objective's members.
        demand: The cars of each class that its graphs are for.
    """

    def __init__(
        self, incumbent: Incumbent, objective: str, budget: Budget, line: np.ndarray | None = None
    ) -> None:
        instance = incumbent.instance
        self._incumbent = incumbent
        self._budget = budget
        self.objective = objective
        self.own = members_of(instance, objective)
        self._posts = line is None
        if line is None:
            self.demand = instance.demand
            self._backlog = instance.backlog
        else:
            self.demand = np.bincount(line, minlength=len(instance.demand))
            self._backlog = 0
        self._found = list(incumbent.proofs[objective].groups)
        self._tried: set[tuple[frozenset[Member], bool]] = set()  # groups, and whether in layers
        self._kept: Group | None = None

    @property
    def met(self) -> bool:
        """Whether the best sequence meets the objective's bound."""
        incumbent = self._incumbent
        return incumbent.proofs[self.objective].bound >= incumbent.cost_of(self.objective)

    @property
    def kept(self) -> Group:
        """The musts that the objective's graphs may take in, unless some are known to break.

        The batch limit joins them where colours count.
        """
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
        """The group's graph; None if it has more arcs than that, or than the budget allows."""
        max_arcs = min(max_arcs, self._budget.graph_arcs)
        return build(group, self.demand, max_arcs, self._incumbent.deadline, self._backlog)

    def solve_dual(
        self, graph: Graph, ceiling: Callable[[], int] | None = None
    ) -> Task[LagrangianDual]:
        """Finds and posts the graph's first bound. Any that the dual finds later is posted too.

        The `ceiling` is the cost of a known walk, by default that of the best sequence.
        """

        def record(dual_bound: DualBound) -> None:
            if not self._posts:
                return
            found = dual_bound.as_group_bound(graph)
            if found.bound:
                self._found.append(found)
                self._post(found)

        def cost_of_the_best() -> int:
            return walk_cost(graph.members, self._incumbent.sequence)

        self._incumbent.graphed |= {member.source for member in graph.members}
        dual = LagrangianDual(graph, self._budget.table_bytes, ceiling or cost_of_the_best, record)
        yield from dual.start()
        return dual

    def bound_groups(
        self, max_arcs: int, shuffler: random.Random | None = None, *, in_layers: bool = True
    ) -> Task[None]:
        """Bounds each group of a partition of the members, in graphs of up to that size.

        A `shuffler` varies the partition. A group on which the best sequence costs nothing can give
        no bound, and is passed over.
        """
        waiting = sorted(self.own, key=lambda member: self._urgency(member, shuffler), reverse=True)
        while waiting and not self.met and self._costs_something(waiting):
            group = yield from self.grown(waiting, max_arcs)
            waiting = _still_waiting(waiting, group)
            attempt = (frozenset(group), in_layers)
            if attempt in self._tried or not self._costs_something(own_members(group)):
                continue
            self._tried.add(attempt)
            if is_left_to_counting(group):
                continue
            graph = self.graph(group, max_arcs)
            if not graph:
                continue
            dual = yield from self.solve_dual(graph)
            if in_layers:
                yield from dual.climb_in_layers()
            else:
                yield from dual.climb()

    def partition(self, max_arcs: int) -> Task[list[LagrangianDual]]:
        """The graphs and multipliers of disjoint groups.

        They cover all members but those whose graph is too big alone.
        """
        waiting = list(self.own)
        duals = []
        while waiting:
            group = yield from self.grown(waiting, max_arcs)
            graph = self.graph(group, max_arcs) if group else None
            if graph:
                dual = yield from self.solve_dual(graph)
                duals.append(dual)
            waiting = _still_waiting(waiting, group)
        return duals

    def grown(self, waiting: Sequence[Member], max_arcs: int) -> Task[Group]:
        """A group of the first member, each later one that still fits, and then the musts that do.

        A must on the same column as a member joins together with that member. The group is empty if
        the first member does not fit alone.
        """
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
        """The group with the musts that fit, first those that add the fewest kinds of car.

        With `like`, only those join that tell no more cars apart than that member does.
        """
        musts = [must for must in self.kept[:MOST_KEPT] if must not in group]
        if like:
            musts = [must for must in musts if self._kinds((like, must)) == self._kinds((like,))]
        musts.sort(key=lambda must: self._kinds((*group, must)))
        for must in musts:
            if self._fits((*group, must), max_arcs):
                group = (*group, must)
        return group

    def _urgency(self, member: Member, shuffler: random.Random | None) -> float:
        jitter = shuffler.uniform(*JITTER) if shuffler else 1.0
        if member.source.is_rule:
            urgency = RULE_URGENCY
        else:
            urgency = self._incumbent.instance.utilisation(member.source.number)
        if self._costs_something([member]):
            urgency += CONFLICT_URGENCY
        return jitter * urgency

    def _kinds(self, group: Group) -> int:
        return count_kinds(group, self.demand)

    def _fits(self, group: Group, max_arcs: int) -> bool:
        return estimate_arcs(group, self.demand) <= min(max_arcs, self._budget.graph_arcs)

    def _costs_something(self, members: Sequence[Member]) -> bool:
        """Whether the best sequence has a unit of any of these members."""
        sequence = self._incumbent.sequence
        return any(member.term.units(sequence) for member in members)

    def _post(self, latest: GroupBound) -> None:
        """Posts the best choice among the bounds so far, and the latest one by itself.

        If the latest assumes nothing, neither does the choice, since an assumption may never hold.
        """
        if latest.assumes:
            parts = list(self._found)
        else:
            parts = [group for group in self._found if not group.assumes]
        for proof in (Proof.best_of(parts), Proof.of([latest])):
            self._incumbent.prove(self.objective, proof, "state graph", latest.assumes)


def is_left_to_counting(group: Group) -> bool:
    """Whether the group is just colours and their batch limit, of which counting says all."""
    return all(member.source == COLOURS or not member.term.objective for member in group)


def _still_waiting(waiting: Sequence[Member], group: Group) -> list[Member]:
    """The members that the group left out. The first goes in any case, since it may never fit."""
    return [member for member in waiting[1:] if member not in group]
