"""The fewest orders to defer so that no conflict is left, on the graph of conflict-free lines.

A walk on it costs the cars that it defers. So the multipliers, the beam and the flow model work as
they do for conflicts.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.proof import GroupBound
from carseq.run.scheduler import Steps
from carseq.walks.chart import sequence_of
from cp.bounds.counting.one_option import binding_options
from cp.bounds.lagrangian import LagrangianDual
from cp.budget import Budget
from cp.graph.building import build_conflict_free
from cp.graph.dual_bound import DualBound
from cp.graph.members import members_of_options
from cp.graph.states import Graph
from cp.graph.walks import Task
from cp.search.gap_closer import GapCloser, OutOfReach

GRAPH_SIZES = (400_000, 10_000_000)  # in arcs; a small graph gives a first bound at once


class FewestDeferred:
    """For the options of one objective. It sets aside rules and the batch limit, which can only add
    to the number. `known` gives the fewest cars that are known to be enough to leave out.

    `left_out` is its bound on those, which the `proof` may fall short of. `lines` collects the best
    that it finds: the number left out, and all the cars with those last.
    """

    def __init__(
        self,
        instance: Instance,
        objective: str,
        known: Callable[[], int],
        budget: Budget,
        deadline: Deadline,
    ) -> None:
        self._instance, self._known, self._budget, self._deadline = (
            instance,
            known,
            budget,
            deadline,
        )
        self._options = binding_options(instance, objective)
        self.proof: GroupBound | None = None
        self.lines: list[tuple[int, np.ndarray]] = []
        self.left_out, self.is_whole = 0, False

    @property
    def bound(self) -> int:
        """On the places by which the line must be shorter. Under the classic rules, one that is
        shorter than a window has no conflict in it, whatever the graph says."""
        instance = self._instance
        window = max((instance.options[j].window for j in self._options), default=1)
        escape = instance.cars - (window - 1) * (instance.rule != "renault")
        return max(0, min(self.left_out - instance.backlog, escape))

    @property
    def best(self) -> int:
        return min([self._known(), *(count for count, _ in self.lines)])

    def steps(self, seed: int = 0) -> Steps:
        solved = set()
        for max_arcs in GRAPH_SIZES if self._options else ():
            graph = yield from self._largest(min(max_arcs, self._budget.graph_arcs))
            if graph and graph.options not in solved:
                solved.add(graph.options)
                yield from self._solve(graph, seed)
            if self.is_whole:
                return

    def _largest(self, max_arcs: int) -> Task[Graph | None]:
        """The graph of all the options, or else of as many of the tightest as fit."""
        members = members_of_options(self._instance, self._options, at_once=True)
        demand, graph = self._instance.demand, None
        if members and (whole := build_conflict_free(members, demand, max_arcs, self._deadline)):
            return whole
        for member in members:
            yield
            group = (*(graph.members if graph else ()), member)
            graph = build_conflict_free(group, demand, max_arcs, self._deadline) or graph
        return graph

    def _solve(self, graph: Graph, seed: int) -> Steps:
        def record(dual_bound: DualBound) -> None:
            if dual_bound.bound > self.left_out:
                self.proof, self.left_out = dual_bound.as_group_bound(graph), dual_bound.bound

        self.is_whole = len(graph.options) == len(self._options)
        dual = LagrangianDual(graph, self._budget.table_bytes, lambda: self.best, record)
        yield from dual.start()
        yield from dual.climb() if self.is_whole else dual.climb_in_layers()
        if self.is_whole and self.left_out < self.best:
            closer = _Closer(self._instance, dual, self._budget, self._deadline, seed)
            closer.owner = self
            with suppress(OutOfReach):
                yield from closer.steps(use_beam=True)


class _Closer(GapCloser):
    guide = None
    owner: FewestDeferred

    @property
    def _bound(self) -> int:
        return self.owner.left_out

    @property
    def _cost(self) -> int:
        return self.owner.best

    def _rule_out(self, target: int) -> None:
        self.owner.left_out = target + 1

    def _offer(self, kinds: np.ndarray, source: str) -> None:
        graph, instance, state = self._graph, self._instance, 0
        waits = np.zeros(len(kinds), bool)
        for position, kind in enumerate(kinds.tolist()):
            _, (state,), _, (waits[position],) = graph.describe(
                np.array([state * graph.kinds + kind])
            )
        cars = self._random.permutation(
            np.repeat(np.arange(len(instance.classes)), instance.demand)
        )
        cars = cars[np.argsort(instance.may_wait[cars], kind="stable")]
        listed = sequence_of(graph.kind_of, np.append(kinds[~waits], kinds[waits]), cars)
        self.owner.lines.append((int(waits.sum()), listed))
