"""Multipliers for walks of exactly the line's length, by cutting planes over a layer per car.

A *pass* finds the cheapest such walk for some multipliers, and gives it to the master LP as a cut.
Most passes run on a small *working set* of arcs. Its walks are real, so its cuts are valid, but
only a pass over all arcs gives a bound. That pass also shows which arcs to add.
"""

import numpy as np

from carseq.proof import MULTIPLIER_SCALE
from cp.bounds.master import Master, WalkColumn
from cp.graph.arcs import Arcs
from cp.graph.dual_bound import DualBound
from cp.graph.states import Graph
from cp.graph.walks import (
    UNREACHABLE,
    Task,
    cheapest_through,
    cheapest_walk,
    completions,
    reduced_costs,
)

MAX_ROUNDS = 40  # With more, a slow search goes on for longer before it gives up.
STEPS_PER_ROUND = 20  # passes on the working set. With more, those over all arcs are rarer.
ARCS_PER_ROUND = 2000  # that may join the working set. With more, its passes take longer.
# The length in cars of the walks by which arcs are judged. Longer ones judge better, and slower.
FILTERING_HORIZON = 100
RADIUS = 0.1  # of the first steps, in conflicts. Wider ones swing more.
WIDE_RADIUS = 1000.0  # in conflicts: as good as no limit
LP_ERROR = 1e-4  # in conflicts. A smaller gain counts as none.
# In conflicts: how near the LP's value the search must come, once the rounded bound can rise no
# more. If it is raised, the search ends sooner, with multipliers that prune less.
TOLERANCE = 0.02
CAUTIOUS_STRIDE = 0.5  # of the way to the LP's multipliers. Longer strides tend to overshoot.
# The LP was right if a step gains this share of its promise. With more, full strides are rarer.
NEARLY = 0.99


def layered_multipliers(
    arcs: Arcs, graph: Graph, centre: np.ndarray, known: int, enough: int
) -> Task[DualBound]:
    """The best multipliers on these arcs of the graph, sought from the scaled ones in `centre`.

    The search ends early once their bound reaches `enough`, or cannot beat the `known` bound.
    """
    search = _Search(arcs, graph, centre)
    for _ in range(MAX_ROUNDS):
        yield from search.verify()
        if search.best.bound >= enough or search.has_converged(known):
            break
        yield from search.add_promising_arcs()
        yield from search.climb()
    return search.best


class _Search:
    """`centre` has the multipliers at hand, and `best` the best that a pass over all arcs saw."""

    def __init__(self, arcs: Arcs, graph: Graph, centre: np.ndarray) -> None:
        self.arcs = arcs
        self.graph = graph
        self.cars = graph.cars
        self.master = Master(graph.demand)
        self.centre = centre
        self.radius = RADIUS
        self.best = DualBound(centre, -UNREACHABLE)
        self.working = np.zeros(len(arcs.cost), bool)

    def verify(self) -> Task[None]:
        """Finds the centre's true bound, by a pass over all arcs."""
        value, walk = yield from self._evaluate(self.arcs, self.centre)
        self.working[walk] = True
        if value > self.best.value:
            self.best = DualBound(self.centre, value)

    def has_converged(self, known: int) -> bool:
        """Whether the master LP, whose value no bound can pass, leaves nothing worth seeking."""
        centre = self.best.multipliers / MULTIPLIER_SCALE
        solution = self.master.near(centre, WIDE_RADIUS, may_shift=False)
        if solution is None or solution.value < known + LP_ERROR:
            return True
        may_rise = solution.value > self.best.bound + LP_ERROR
        tolerance = LP_ERROR if may_rise else TOLERANCE
        return solution.value - self.best.value / MULTIPLIER_SCALE < tolerance

    def add_promising_arcs(self) -> Task[None]:
        """Adds the arcs with the cheapest walks through them to the working set."""
        reduced = reduced_costs(self.arcs, self.centre)
        cost_to_go = yield from completions(self.arcs, reduced, min(self.cars, FILTERING_HORIZON))
        through, _ = yield from cheapest_through(self.arcs, reduced, cost_to_go)
        count = min(len(through) - 1, ARCS_PER_ROUND)
        # Ties with the first arc that is left out stay out too. At zero multipliers every
        # conflict-free arc ties, and that crowd says nothing.
        self.working |= through < np.partition(through, count)[count]

    def climb(self) -> Task[None]:
        """Improves the centre by cutting planes on the working set, from the best multipliers."""
        arcs = self.arcs.subset(self.working)
        self.centre = self.best.multipliers
        height, _ = yield from self._evaluate(arcs, self.centre)
        stride = CAUTIOUS_STRIDE
        for _ in range(STEPS_PER_ROUND):
            centre = self.centre / MULTIPLIER_SCALE
            solution = self.master.near(centre, self.radius, may_shift=False)
            if solution is None or solution.value - height / MULTIPLIER_SCALE < LP_ERROR:
                return
            step = stride * (solution.multipliers * MULTIPLIER_SCALE - self.centre)
            trial = self.centre + np.round(step).astype(np.int64)
            value, _ = yield from self._evaluate(arcs, trial)
            promised = solution.value * MULTIPLIER_SCALE - height
            was_right = value - height > NEARLY * stride * promised
            # Where the LP was right, a half step only wastes passes.
            stride = 1.0 if was_right else CAUTIOUS_STRIDE
            if was_right and solution.at_edge:
                self.radius = min(2 * self.radius, WIDE_RADIUS)
            if value > height:
                self.centre = trial
                height = value

    def _evaluate(self, arcs: Arcs, multipliers: np.ndarray) -> Task[tuple[int, np.ndarray]]:
        """One pass. It returns the multipliers' scaled bound on these arcs, and a cheapest walk."""
        reduced = reduced_costs(arcs, multipliers)
        cost_to_go = yield from completions(arcs, reduced, self.cars)
        cheapest = cost_to_go[-1, 0]
        if cheapest > UNREACHABLE // 2:  # No walk is as long as the line.
            return UNREACHABLE, np.empty(0, np.int64)
        walk = cheapest_walk(arcs, reduced, cost_to_go)
        usage = np.bincount(arcs.kind[walk], minlength=self.graph.kinds)
        usage += self.graph.dearest_backlog(multipliers)
        self.master.add(WalkColumn(float(arcs.cost[walk].sum()), usage, is_cycle=False))
        return int(cheapest) + self.graph.least_paid(multipliers), walk
