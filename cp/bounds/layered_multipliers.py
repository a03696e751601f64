"""Multipliers for walks of exactly the line's length, by cutting planes over a layer per car.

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

FILTERING_HORIZON = 100
STEPS_PER_ROUND = 20
MAX_ROUNDS = 40
RADIUS, WIDE_RADIUS = 0.1, 1000.0
LP_ERROR, TOLERANCE = 1e-4, 0.02
ARCS_PER_ROUND = 2000  # the working set's growth
CAUTIOUS_STRIDE = 0.5  # of the way to the model's answer, which tends to overshoot
NEARLY = 0.99


def layered_multipliers(
    arcs: Arcs, graph: Graph, centre: np.ndarray, known: int, enough: int
) -> Task[DualBound]:
    """The best multipliers on these arcs of the graph, unless their bound reaches `enough` or
    cannot beat `known`."""
    search = _Search(arcs, graph, centre)
    for _ in range(MAX_ROUNDS):
        yield from search.verify()
        if search.best.bound >= enough or search.has_converged(known):
            break
        yield from search.add_promising_arcs()
        yield from search.climb()
    return search.best


class _Search:
    def __init__(self, arcs: Arcs, graph: Graph, centre: np.ndarray) -> None:
        self.arcs, self.graph, self.cars = arcs, graph, graph.cars
        self.master, self.centre, self.radius = Master(graph.demand), centre, RADIUS
        self.best = DualBound(centre, -UNREACHABLE)
        self.working = np.zeros(len(arcs.cost), bool)

    def verify(self) -> Task[None]:
        value, walk = yield from self._evaluate(self.arcs, self.centre)
        self.working[walk] = True
        if value > self.best.value:
            self.best = DualBound(self.centre, value)

    def has_converged(self, known: int) -> bool:
        centre = self.best.multipliers / MULTIPLIER_SCALE
        model = self.master.near(centre, WIDE_RADIUS, may_shift=False)
        if model is None or model.value < known + LP_ERROR:
            return True
        may_rise = model.value > self.best.bound + LP_ERROR
        return model.value - self.best.value / MULTIPLIER_SCALE < (
            LP_ERROR if may_rise else TOLERANCE
        )

    def add_promising_arcs(self) -> Task[None]:
        reduced = reduced_costs(self.arcs, self.centre)
        cost_to_go = yield from completions(self.arcs, reduced, min(self.cars, FILTERING_HORIZON))
        through, _ = yield from cheapest_through(self.arcs, reduced, cost_to_go)
        count = min(len(through) - 1, ARCS_PER_ROUND)
        # At zero multipliers every conflict-free arc ties, and that crowd says nothing.
        self.working |= through < np.partition(through, count)[count]

    def climb(self) -> Task[None]:
        """Cutting planes on the working set, from the best multipliers so far."""
        arcs, self.centre = self.arcs.subset(self.working), self.best.multipliers
        height, _ = yield from self._evaluate(arcs, self.centre)
        stride = CAUTIOUS_STRIDE
        for _ in range(STEPS_PER_ROUND):
            model = self.master.near(self.centre / MULTIPLIER_SCALE, self.radius, may_shift=False)
            if model is None or model.value - height / MULTIPLIER_SCALE < LP_ERROR:
                return
            step = stride * (model.multipliers * MULTIPLIER_SCALE - self.centre)
            trial = self.centre + np.round(step).astype(np.int64)
            value, _ = yield from self._evaluate(arcs, trial)
            # Where the model was right, a half step only wastes passes.
            exact = value - height > NEARLY * stride * (model.value * MULTIPLIER_SCALE - height)
            stride = 1.0 if exact else CAUTIOUS_STRIDE
            if exact and model.at_edge:
                self.radius = min(2 * self.radius, WIDE_RADIUS)
            if value > height:
                self.centre, height = trial, value

    def _evaluate(self, arcs: Arcs, multipliers: np.ndarray) -> Task[tuple[int, np.ndarray]]:
        reduced = reduced_costs(arcs, multipliers)
        cost_to_go = yield from completions(arcs, reduced, self.cars)
        if cost_to_go[-1, 0] > UNREACHABLE // 2:  # no walk is that long
            return UNREACHABLE, np.empty(0, np.int64)
        walk = cheapest_walk(arcs, reduced, cost_to_go)
        usage = np.bincount(arcs.kind[walk], minlength=self.graph.kinds)
        usage += self.graph.dearest_backlog(multipliers)
        self.master.add(WalkColumn(float(arcs.cost[walk].sum()), usage, is_cycle=False))
        return int(cost_to_go[-1, 0]) + self.graph.least_paid(multipliers), walk
