"""The state-graph engine: bounds for every objective, then the gap on the leading one."""

import random
from contextlib import suppress

from carseq.model import COLOUR
from carseq.paint import fewest_changes
from carseq.proof import Proof
from carseq.run.board import Board
from carseq.run.scheduler import Steps
from cp.bounds.groups import GroupBounds, graph_within
from cp.bounds.small_clash import narrow
from cp.budget import Budget
from cp.graph.states import Graph
from cp.search.gap_closer import GapCloser, OutOfReach

SMALL_GRAPH_ARCS = 400_000
GROUP_SIZES = (5_000, 100_000)
LARGE_GRAPH_ARCS, HUGE_GRAPH_ARCS = 4_000_000, 40_000_000
LATER_OBJECTIVE_ARCS = 20_000
RESHUFFLES = 12


class GraphEngine:
    def __init__(self, board: Board, budget: Budget, seed: int, use_beam: bool = True) -> None:
        self._board, self._budget, self._seed, self._use_beam = board, budget, seed, use_beam

    def steps(self, bounds_only: bool) -> Steps:
        """Ends once the graph has nothing more to give."""
        board, objectives = self._board, self._board.instance.objectives
        if COLOUR in objectives:
            board.prove(COLOUR, Proof(colour_runs=fewest_changes(board.instance)[0]), "colour runs")
        bounds = {o: GroupBounds(board, o, self._budget) for o in objectives if o != COLOUR}
        for objective, groups in bounds.items():
            leads = objective == objectives[0]
            with suppress(OutOfReach):
                yield from self._bound(groups, leads, leads and not bounds_only)
        yield from narrow(board, self._budget)

    def guide_steps(self, objective: str) -> Steps:
        groups = GroupBounds(self._board, objective, self._budget) if objective != COLOUR else None
        if groups and groups.options:
            whole = graph_within(self._board, groups.options, self._budget, SMALL_GRAPH_ARCS)
            yield from self._post_guide(groups, whole)

    def _post_guide(self, groups: GroupBounds, graph: Graph | None = None) -> Steps:
        if graph := graph or (yield from groups.tightest(GROUP_SIZES[-1])):
            prices = yield from groups.price(graph)
            yield from GapCloser(self._board, prices, self._budget, self._seed).post_guide()

    def _bound(self, groups: GroupBounds, leads: bool, close: bool) -> Steps:
        if groups.met:
            return
        if not leads:  # such a bound is seldom met, so it is not worth a large graph
            yield from groups.price_groups(LATER_OBJECTIVE_ARCS)
            return
        graph = graph_within(self._board, groups.options, self._budget, SMALL_GRAPH_ARCS)
        if graph is None:
            for max_arcs in GROUP_SIZES:
                yield from groups.price_groups(max_arcs)
            if groups.met:
                return
            graph = graph_within(self._board, groups.options, self._budget, HUGE_GRAPH_ARCS)
        if graph is None:
            yield from self._bound_in_groups(groups, close)
            return
        prices = yield from groups.price(graph)
        if close and not groups.met:
            closer = GapCloser(self._board, prices, self._budget, self._seed)
            yield from closer.steps(self._use_beam)
        else:
            yield from prices.climb_in_layers()

    def _bound_in_groups(self, groups: GroupBounds, post_guide: bool) -> Steps:
        yield from narrow(self._board, self._budget)
        if post_guide:
            yield from self._post_guide(groups)
        yield from groups.price_groups(LARGE_GRAPH_ARCS)
        shuffler = random.Random(self._seed)
        for _ in range(RESHUFFLES):
            yield from groups.price_groups(SMALL_GRAPH_ARCS, shuffler)
