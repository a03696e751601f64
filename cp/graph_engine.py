"""The state-graph engine: a first bound and the chart, then the gap, then the later objectives."""

import random
from contextlib import suppress

from carseq.paint import bound_on_changes
from carseq.proof import Proof
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from cp.bounds.groups import GroupBounds, graph_within
from cp.bounds.lagrangian import LagrangianDual
from cp.bounds.one_rule import counted_changes
from cp.bounds.rule_counting import impossible_rules
from cp.bounds.small_clash import narrow
from cp.budget import Budget
from cp.graph.charting import make_chart, softened
from cp.graph.pruning import Filtered
from cp.graph.states import Graph
from cp.search.gap_closer import ConflictCloser, OutOfReach

SMALL_GRAPH_ARCS, LARGE_GRAPH_ARCS, HUGE_GRAPH_ARCS = 400_000, 4_000_000, 40_000_000
GROUP_SIZES = (5_000, 100_000)
LATER_OBJECTIVE_ARCS = 20_000
RESHUFFLES = 12


class GraphEngine:
    def __init__(self, incumbent: Incumbent, budget: Budget, seed: int) -> None:
        self._incumbent, self._budget, self._seed = incumbent, budget, seed
        instance, self._bounds = incumbent.instance, dict[str, GroupBounds]()
        for name, objective in instance.ranking.items():
            if objective.colour_weight:
                fewest = objective.colour_weight * bound_on_changes(instance)
                incumbent.prove(name, Proof(colour_runs=fewest), "colour runs")
            if instance.has_rules:
                clashes, changes = impossible_rules(instance, name), counted_changes(instance, name)
                incumbent.prove(name, Proof(rules=clashes, changes=changes), "counting")
            if objective.options:
                self._bounds[name] = GroupBounds(incumbent, name, budget)
        # Under rules, or with a backlog, the graph gives bounds but no walk worth following.
        self._only_bounds = incumbent.is_ruled or bool(instance.backlog)
        self._leading = None if self._only_bounds else self._bounds.get(instance.objectives[0])
        self._dual: LagrangianDual | None = None  # on the graph of all the leading options
        self._charted: list[Filtered] = []

    def open(self) -> Steps:
        """Bounds the leading objective, and posts its chart unless colours matter."""
        incumbent, groups = self._incumbent, self._leading
        if not groups or not groups.options or (groups.met and incumbent.instance.minds_colours):
            return
        if not (graph := self._whole_graph(groups, SMALL_GRAPH_ARCS)):
            for max_arcs in GROUP_SIZES:
                yield from groups.bound_groups(max_arcs, in_layers=False)
            graph = None if groups.met else self._whole_graph(groups, HUGE_GRAPH_ARCS)
        if graph:
            self._dual = yield from groups.solve_dual(graph)
            yield from self._dual.climb()
        if not incumbent.instance.minds_colours:
            yield from self._post_chart(groups)

    def soften(self) -> Steps:
        """Adds what the ants need to the chart."""
        if self._incumbent.chart:
            self._incumbent.chart = yield from softened(self._incumbent.chart, self._charted)

    def close(self, bounds_only: bool, use_beam: bool = True) -> Steps:
        """Works on the gap after `open`, and ends once the graph has nothing more to give."""
        for groups in self._bounds.values():
            if groups.met:
                continue
            if self._only_bounds and groups is self._bounds.get(self._first_after_musts):
                yield from self._bound_in_groups(groups, post_guide=False)
            elif groups is not self._leading:  # such a bound is seldom met: no large graph for it
                yield from groups.bound_groups(LATER_OBJECTIVE_ARCS)
            elif not self._dual:
                yield from self._bound_in_groups(groups, post_guide=not bounds_only)
            elif bounds_only:
                yield from self._dual.climb_in_layers()
            else:
                with suppress(OutOfReach):
                    yield from self._closer(self._dual).steps(use_beam)
        yield from narrow(self._incumbent, self._budget)

    def guide_steps(self) -> Steps:
        if (
            (groups := next(iter(self._bounds.values()), None))
            and groups.options
            and not self._incumbent.instance.backlog
        ):
            yield from self._post_guide(groups, self._whole_graph(groups, SMALL_GRAPH_ARCS))

    @property
    def _first_after_musts(self) -> str:
        return next(
            (o.name for o in self._incumbent.instance.ranking.values() if not o.is_must), ""
        )

    def _whole_graph(self, groups: GroupBounds, max_arcs: int) -> Graph | None:
        return graph_within(self._incumbent, groups.options, self._budget, max_arcs)

    def _closer(self, dual: LagrangianDual) -> ConflictCloser:
        return ConflictCloser(self._incumbent, dual, self._budget, self._seed)

    def _post_chart(self, groups: GroupBounds) -> Steps:
        flow = []
        if dual := self._dual:
            filtered = yield from dual.filtered(dual.best.bound)
            self._charted = [dual.whole]
            flow = [(filtered.in_whole(arcs), uses) for arcs, uses in filtered.flow]
        else:
            self._charted = yield from groups.partition(GROUP_SIZES[-1])
        if self._charted:
            self._incumbent.chart = yield from make_chart(
                self._incumbent.instance, self._charted, flow
            )

    def _post_guide(self, groups: GroupBounds, graph: Graph | None = None) -> Steps:
        if graph := graph or (yield from groups.tightest(GROUP_SIZES[-1])):
            yield from self._closer((yield from groups.solve_dual(graph))).post_guide()

    def _bound_in_groups(self, groups: GroupBounds, post_guide: bool) -> Steps:
        for max_arcs in GROUP_SIZES:
            yield from groups.bound_groups(max_arcs)
        yield from narrow(self._incumbent, self._budget)
        if post_guide:
            yield from self._post_guide(groups)
        yield from groups.bound_groups(LARGE_GRAPH_ARCS)
        shuffler = random.Random(self._seed)
        for _ in range(RESHUFFLES):
            yield from groups.bound_groups(SMALL_GRAPH_ARCS, shuffler)
