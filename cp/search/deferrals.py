"""The fewest orders to defer so that no conflict is left, on the graph of conflict-free lines.

A walk on that graph costs the cars that it defers. So the multipliers, the beam and the flow model
work as they do for conflicts.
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
from cp.graph.members import Group, members_of_options
from cp.graph.states import Graph
from cp.graph.walks import Task
from cp.search.gap_closer import GapCloser, OutOfReach

# In arcs, tried in turn. A small graph gives a first bound at once, and a larger one holds more
# options.
GRAPH_SIZES = (400_000, 10_000_000)


class FewestDeferred:
    """Bounds and seeks the fewest cars to leave out, for the options of one objective.

    It sets aside rules and the batch limit, which can only add to the number. `known()` gives the
    fewest cars that are known to be enough to leave out.

    Attributes:
        left_out: The bound on the cars to leave out.
        proof: A certificate for that bound. It falls short where CP-SAT has raised the bound.
        lines: The best that it finds: each as the number left out, and all cars with those last.
        is_whole: Whether its graph has all the options.
    """

    def __init__(
        self,
        instance: Instance,
        objective: str,
        known: Callable[[], int],
        budget: Budget,
        deadline: Deadline,
    ) -> None:
        self._instance = instance
        self._known = known
        self._budget = budget
        self._deadline = deadline
        self._options = binding_options(instance, objective)
        self.left_out = 0
        self.proof: GroupBound | None = None
        self.lines: list[tuple[int, np.ndarray]] = []
        self.is_whole = False

    @property
    def bound(self) -> int:
        """A bound on the places by which the line must be shorter."""
        instance = self._instance
        always_enough = instance.cars
        if instance.rule != "renault":
            # Under the other counting rules, a line that is shorter than a window has no conflict
            # in it, whatever the graph says.
            windows = [instance.options[option].window for option in self._options]
            always_enough -= max(windows, default=1) - 1
        return max(0, min(self.left_out - instance.backlog, always_enough))

    @property
    def best(self) -> int:
        """The fewest cars that are known to be enough to leave out, here or elsewhere."""
        return min([self._known(), *(count for count, _ in self.lines)])

    def steps(self, seed: int = 0) -> Steps:
        """Works on ever larger graphs, until one has all the options."""
        if not self._options:
            return
        solved = set()
        for max_arcs in GRAPH_SIZES:
            graph = yield from self._largest(min(max_arcs, self._budget.graph_arcs))
            if graph and graph.options not in solved:
                solved.add(graph.options)
                yield from self._solve(graph, seed)
            if self.is_whole:
                return

    def _largest(self, max_arcs: int) -> Task[Graph | None]:
        """The graph of all the options, or else of as many of the tightest as fit."""

        def graph_of(group: Group) -> Graph | None:
            return build_conflict_free(group, self._instance.demand, max_arcs, self._deadline)

        members = members_of_options(self._instance, self._options, at_once=True)
        if not members:
            return None
        whole = graph_of(members)
        if whole:
            return whole
        graph = None
        fitting: Group = ()
        for member in members:
            yield
            larger = graph_of((*fitting, member))
            if larger:
                graph = larger
                fitting = larger.members
        return graph

    def _solve(self, graph: Graph, seed: int) -> Steps:
        """Raises the graph's bound. If the graph has all the options, it seeks lines too."""

        def record(dual_bound: DualBound) -> None:
            if dual_bound.bound > self.left_out:
                self.proof = dual_bound.as_group_bound(graph)
                self.left_out = dual_bound.bound

        self.is_whole = len(graph.options) == len(self._options)
        dual = LagrangianDual(graph, self._budget.table_bytes, lambda: self.best, record)
        yield from dual.start()
        if not self.is_whole:
            yield from dual.climb_in_layers()
            return
        yield from dual.climb()
        if self.left_out < self.best:
            closer = _Closer(self, self._instance, dual, self._budget, self._deadline, seed)
            with suppress(OutOfReach):
                yield from closer.steps(use_beam=True)


class _Closer(GapCloser):
    """Closes the gap on the cars to leave out, for the search that is its owner."""

    def __init__(
        self,
        owner: FewestDeferred,
        instance: Instance,
        dual: LagrangianDual,
        budget: Budget,
        deadline: Deadline,
        seed: int,
    ) -> None:
        super().__init__(instance, dual, budget, deadline, seed)
        self._owner = owner
        self.guide = None

    @property
    def _bound(self) -> int:
        return self._owner.left_out

    @property
    def _cost(self) -> int:
        return self._owner.best

    def _rule_out(self, target: int) -> None:
        self._owner.left_out = target + 1

    def _offer(self, kinds: np.ndarray, source: str) -> None:
        instance = self._instance
        is_deferred = self._deferred(kinds)
        every_car = np.repeat(np.arange(len(instance.classes)), instance.demand)
        cars = self._random.permutation(every_car)
        # Of each kind of car, those that may wait come last, and so are the ones to be deferred.
        cars = cars[np.argsort(instance.may_wait[cars], kind="stable")]
        deferred_last = np.append(kinds[~is_deferred], kinds[is_deferred])
        sequence = sequence_of(self._graph.kind_of, deferred_last, cars)
        self._owner.lines.append((int(is_deferred.sum()), sequence))

    def _deferred(self, kinds: np.ndarray) -> np.ndarray:
        """For each car of a walk, whether its arc defers it."""
        graph = self._graph
        is_deferred = np.zeros(len(kinds), bool)
        state = 0
        for position, kind in enumerate(kinds.tolist()):
            _, heads, _, costs = graph.describe(np.array([state * graph.kinds + kind]))
            is_deferred[position] = costs[0] > 0
            state = heads[0]
        return is_deferred
