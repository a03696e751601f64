"""Bounds from groups of options. Those of disjoint groups add up."""

import random
from collections.abc import Iterable, Sequence

from carseq.proof import GroupBound, Proof
from carseq.run.incumbent import Incumbent
from carseq.scoring import window_costs
from cp.bounds.lagrangian import LagrangianDual
from cp.bounds.one_option import binding_options, counting_bound
from cp.budget import Budget
from cp.graph.building import build, estimate_states, kinds_of
from cp.graph.dual_bound import DualBound
from cp.graph.pruning import Filtered
from cp.graph.states import Graph
from cp.graph.walks import Task

Options = tuple[int, ...]
JITTER = (0.7, 1.3)  # of an option's urgency: enough to change groups, yet tight ones stay first
CONFLICT_URGENCY = 0.1  # an option that the best order overloads is likelier to give a bound


def graph_within(
    incumbent: Incumbent, options: Options, budget: Budget, max_arcs: int
) -> Graph | None:
    return build(incumbent.instance, options, min(max_arcs, budget.graph_arcs), incumbent.deadline)


class GroupBounds:
    """Collects one objective's group bounds, and posts the best disjoint choice in the
    incumbent."""

    def __init__(self, incumbent: Incumbent, objective: str, budget: Budget) -> None:
        self._incumbent, self._objective, self._budget = incumbent, objective, budget
        self.options = binding_options(incumbent.instance, objective)
        self._found = [counting_bound(incumbent.instance, j) for j in self.options]
        self._tried: set[tuple[frozenset[int], bool]] = set()
        self._post("counting")

    @property
    def met(self) -> bool:
        return self._incumbent.proofs[self._objective].bound >= self._incumbent.cost_of(
            self._objective
        )

    def solve_dual(self, graph: Graph) -> Task[LagrangianDual]:
        """Finds the graph's first bound. Any better one that the dual goes on to find is posted
        too.
        """

        def record(dual_bound: DualBound) -> None:
            self._found.append(dual_bound.as_group_bound(graph))
            self._post("state graph")

        def ceiling() -> int:
            return self._cost_on(graph.options) - graph.sunk_cost

        search = LagrangianDual(graph, self._budget.table_bytes, ceiling, record)
        yield from search.start()
        return search

    def bound_groups(
        self, max_arcs: int, shuffler: random.Random | None = None, *, in_layers: bool = True
    ) -> Task[None]:
        """Bounds each group of a partition of the options, in graphs of that size. A `shuffler`
        varies the partition.
        """
        instance = self._incumbent.instance

        def urgency(option: int) -> float:
            jitter = shuffler.uniform(*JITTER) if shuffler else 1.0
            return jitter * (
                instance.utilisation(option) + CONFLICT_URGENCY * bool(self._cost_on([option]))
            )

        waiting = sorted(self.options, key=urgency, reverse=True)
        while waiting and not self.met and self._cost_on(waiting):
            group = yield from self._grown(waiting, max_arcs)
            waiting = [j for j in waiting[1:] if j not in group]
            if (attempt := (frozenset(group), in_layers)) in self._tried or not self._cost_on(
                group
            ):
                continue
            self._tried.add(attempt)
            if graph := graph_within(self._incumbent, group, self._budget, max_arcs):
                search = yield from self.solve_dual(graph)
                yield from search.climb_in_layers() if in_layers else search.climb()

    def tightest(self, max_arcs: int) -> Task[Graph | None]:
        """The graph of as many of the tightest options as fit."""
        group = yield from self._grown(self.options, max_arcs)
        return graph_within(self._incumbent, group, self._budget, max_arcs) if group else None

    def partition(self, max_arcs: int) -> Task[list[Filtered]]:
        """The graphs and multipliers of disjoint groups that cover all options; none if one
        option's graph is too big alone.
        """
        waiting, graphs = list(self.options), []
        while waiting:
            group = yield from self._grown(waiting, max_arcs)
            if not group or not (
                graph := graph_within(self._incumbent, group, self._budget, max_arcs)
            ):
                return []
            graphs.append((yield from self.solve_dual(graph)).whole)
            waiting = [j for j in waiting if j not in group]
        return graphs

    def _grown(self, waiting: Sequence[int], max_arcs: int) -> Task[Options]:
        """The first option, and each later one that still fits beside it."""
        instance = self._incumbent.instance
        group: Options = ()
        for option in waiting:
            larger = (*group, option)
            kinds = len(kinds_of(instance, larger)[0])
            if estimate_states(instance, larger) * kinds <= min(max_arcs, self._budget.graph_arcs):
                group = larger
            elif not group:
                break
            yield
        return group

    def _cost_on(self, options: Iterable[int]) -> int:
        incumbent = self._incumbent
        return sum(int(window_costs(incumbent.instance, incumbent.order, j).sum()) for j in options)

    def _post(self, source: str) -> None:
        self._found = [group for group in self._found if group.bound]
        by_size = sorted(self._found, key=lambda group: -group.bound)
        by_density = sorted(by_size, key=lambda group: -group.bound / len(group.options))
        for ranking in (by_size, by_density, self._found[::-1]):
            self._incumbent.prove(self._objective, Proof(_disjoint(ranking)), source)


def _disjoint(ranking: Iterable[GroupBound]) -> tuple[GroupBound, ...]:
    chosen, taken = [], set[int]()
    for group in ranking:
        if taken.isdisjoint(group.options):
            chosen.append(group)
            taken.update(group.options)
    return tuple(chosen)
