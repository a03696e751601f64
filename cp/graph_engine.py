"""The state-graph engine. It searches one objective's graph, and only bounds the other objectives.

Its stages are `open`, which finds a first bound; `chart`, which posts the graph as plain tables for
the ants and repair; `soften`, which fits those for the ants; and `close`, which works on the gap.
"""

import random
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps, in_turn
from carseq.walks.drafts import Drafts
from cp.bounds.counting.counted import post_counted_bounds
from cp.bounds.groups import GroupBounds
from cp.bounds.lagrangian import LagrangianDual
from cp.bounds.small_clash import narrow
from cp.budget import Budget
from cp.graph.charts.charting import make_chart, softened
from cp.graph.members import Group, kinds_of, own_members, sunk_cost, walk_cost
from cp.graph.offers import is_complete, walked_objective
from cp.graph.pruning import Filtered
from cp.graph.states import Graph
from cp.graph.walks import Task
from cp.search.gap_closer import ConflictCloser, OutOfReach

# Sizes of graph, in arcs. A larger graph holds more terms and so may give a better bound, but it
# takes longer to build and to solve.
SMALL_GRAPH_ARCS = 400_000  # A whole graph of this size is solved at once, before any groups.
LARGE_GRAPH_ARCS = 4_000_000  # for the last groups, and for a graph with musts
HUGE_GRAPH_ARCS = 40_000_000  # for the whole graph
GROUP_SIZES = (5_000, 100_000)  # for the first groups, one size after the other
LATER_OBJECTIVE_ARCS = 20_000  # for the objectives that are only bounded
RESHUFFLES = 12  # random partitions into groups. With more, the engine goes on for longer.


class GraphEngine:
    """The stages of the engine, for one incumbent. The *leading* objective is the one it walks."""

    def __init__(self, incumbent: Incumbent, budget: Budget, seed: int) -> None:
        self._incumbent = incumbent
        self._budget = budget
        self._seed = seed
        post_counted_bounds(incumbent)
        instance = incumbent.instance
        self._bounds = {name: GroupBounds(incumbent, name, budget) for name in instance.objectives}
        self._leading = self._bounds.get(walked_objective(instance) or "")
        # The dual on the graph of all the leading objective's members, if they fit in one.
        self._whole: LagrangianDual | None = None
        # The dual on the graph that is searched. That may also have musts, and has no backlog.
        self._walked: LagrangianDual | None = None
        self._charted: list[Filtered] = []

    def open(self) -> Steps:
        """Bounds the objective that is walked."""
        groups = self._leading
        if not groups or self._has_nothing_to_gain:
            return
        graph = groups.graph(groups.own, SMALL_GRAPH_ARCS)
        if not graph:
            for max_arcs in GROUP_SIZES:
                yield from groups.bound_groups(max_arcs, in_layers=False)
            if not groups.met:
                graph = groups.graph(groups.own, HUGE_GRAPH_ARCS)
        if graph:
            self._whole = yield from groups.solve_dual(graph)
            yield from self._whole.climb()

    def chart(self) -> Steps:
        """Posts the chart and its drafts, after `open`.

        Any backlog stays as the best sequence has it by now.
        """
        incumbent = self._incumbent
        groups = self._leading
        line = incumbent.sequence
        if not groups or self._has_nothing_to_gain:
            return
        if incumbent.instance.backlog:
            groups = GroupBounds(incumbent, groups.objective, self._budget, line)
        walked = yield from self._with_musts(groups, line)
        self._walked = walked
        if walked:
            filtered = yield from walked.filtered(walked.best.bound)
            flow = [(filtered.in_whole(arcs), uses) for arcs, uses in filtered.flow]
            duals = [walked]
        else:
            flow = []
            duals = yield from groups.partition(GROUP_SIZES[-1])
        self._charted = [dual.whole for dual in duals]
        if duals:
            chart = yield from make_chart(groups.demand, self._charted, flow)
            # The drafts go first, since other jobs start once they see the chart.
            incumbent.drafts = self._drafts(groups, duals, line)
            incumbent.chart = chart
        incumbent.is_charted = True

    def soften(self) -> Steps:
        """Adds what the ants need to the chart."""
        if self._incumbent.chart:
            self._incumbent.chart = yield from softened(self._incumbent.chart, self._charted)

    def close(self, bounds_only: bool, use_beam: bool = True) -> Steps:
        """Works on the gap after `open`, and ends once the graph has nothing more to give."""
        yield from in_turn(self._close_leading(bounds_only, use_beam), self._bound_others())
        yield from narrow(self._incumbent, self._budget)

    def guide_steps(self) -> Steps:
        """Posts the guide for the first objective with ratios."""
        for objective in self._incumbent.instance.ranking.values():
            if objective.options:
                yield from self._post_guide(self._bounds[objective.name], SMALL_GRAPH_ARCS)
                return

    @property
    def _has_nothing_to_gain(self) -> bool:
        """Whether the leading objective is proven, in a run that stops for that.

        A colony that asks for a chart does not stop, and has use for the chart even then.
        """
        return bool(self._leading and self._leading.met and self._incumbent.stops_when_proven)

    def _with_musts(self, groups: GroupBounds, line: np.ndarray) -> Task[LagrangianDual | None]:
        """The dual of the graph that is walked, if all of the objective's members fit in one.

        The musts stay in it only if they raise its bound. Otherwise the smaller graph's best walk
        is found much sooner, and can be mended for them.
        """
        if not self._whole:
            return None
        plain: LagrangianDual | None = self._whole
        if self._incumbent.instance.backlog:
            plain = yield from self._climbed(groups, groups.own, line)
        group = groups.with_musts(groups.own, LARGE_GRAPH_ARCS)
        if group == groups.own:
            return plain
        ruled = yield from self._climbed(groups, group, line)
        if ruled and plain and ruled.best.bound > plain.best.bound:
            return ruled
        return plain

    def _climbed(
        self, groups: GroupBounds, group: Group, line: np.ndarray
    ) -> Task[LagrangianDual | None]:
        """The dual of the group's graph, raised by filtering; None if the graph is too big."""
        graph = groups.graph(group, HUGE_GRAPH_ARCS)
        if not graph:
            return None
        # With a backlog, a later best sequence may have other cars than this graph.
        ceiling = partial(walk_cost, group, line) if self._incumbent.instance.backlog else None
        dual = yield from groups.solve_dual(graph, ceiling)
        yield from dual.climb()
        return dual

    def _drafts(
        self, groups: GroupBounds, duals: Sequence[LagrangianDual], line: np.ndarray
    ) -> Drafts:
        """A store for the best walks on these duals' graphs, which starts with the `line`."""
        incumbent = self._incumbent
        members = tuple(member for dual in duals for member in dual.graph.members)
        _, kind_of = kinds_of(members, groups.demand)
        drafts = Drafts(
            incumbent,
            groups.objective,
            terms=[member.term for member in own_members(members)],
            kind_of=kind_of,
            cost_of=partial(walk_cost, members),
            sunk_cost=sunk_cost(members),
            line=line,
            is_complete=is_complete(incumbent.instance, members) and not incumbent.baseline.binds,
        )
        drafts.bound = sum(dual.best.bound for dual in duals)
        return drafts

    def _close_leading(self, bounds_only: bool, use_beam: bool) -> Steps:
        """Raises the leading objective's bound, and unless `bounds_only`, seeks to meet it."""
        groups = self._leading
        drafts = self._incumbent.drafts
        if not groups or groups.met:
            return
        if not self._whole:
            yield from self._bound_in_groups(groups, post_guide=not bounds_only)
            return
        if self._walked and drafts and not bounds_only:
            closer = ConflictCloser(self._incumbent, drafts, self._walked, self._budget, self._seed)
            with suppress(OutOfReach):
                yield from closer.steps(use_beam)
        elif not self._incumbent.instance.backlog:
            yield from (self._walked or self._whole).climb_in_layers()
        if groups.kept or self._incumbent.instance.backlog:
            # The graph that was walked need not be the one with the best bound.
            yield from groups.bound_groups(LARGE_GRAPH_ARCS)

    def _bound_others(self) -> Steps:
        """Bounds the other objectives. Those bounds are seldom met, so they get no large graph."""
        for groups in self._bounds.values():
            if groups is not self._leading:
                yield from groups.bound_groups(LATER_OBJECTIVE_ARCS)

    def _post_guide(self, groups: GroupBounds, whole_arcs: int = 0) -> Steps:
        """Posts a guide on the graph of the objective's ratios.

        That has all of them if they fit in `whole_arcs`, and else the tightest. The ants that
        follow a guide take every car, and know of no other terms.
        """
        ratios = tuple(member for member in groups.own if not member.source.is_rule)
        if not ratios or self._incumbent.instance.backlog:
            return
        graph: Graph | None = groups.graph(ratios, whole_arcs) if whole_arcs else None
        if not graph:
            tightest = yield from groups.grown(ratios, GROUP_SIZES[-1])
            tightest = tuple(member for member in tightest if member in ratios)
            graph = groups.graph(tightest, GROUP_SIZES[-1]) if tightest else None
        if graph:
            dual = yield from groups.solve_dual(graph)
            drafts = self._drafts(groups, [dual], self._incumbent.sequence)
            closer = ConflictCloser(self._incumbent, drafts, dual, self._budget, self._seed)
            yield from closer.post_guide()

    def _bound_in_groups(self, groups: GroupBounds, post_guide: bool) -> Steps:
        """Bounds an objective whose whole graph is too big, with the quickest work first."""
        for max_arcs in GROUP_SIZES:
            yield from groups.bound_groups(max_arcs)
        yield from narrow(self._incumbent, self._budget)
        if post_guide:
            yield from self._post_guide(groups)
        yield from groups.bound_groups(LARGE_GRAPH_ARCS)
        shuffler = random.Random(self._seed)
        for _ in range(RESHUFFLES):
            yield from groups.bound_groups(SMALL_GRAPH_ARCS, shuffler)
