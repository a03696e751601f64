"""The Lagrangian bound: drop the demand, price each kind, and raise the bound by cutting planes.

Most passes run on a small *working set* of arcs. Its walks are real, so its cuts are valid, but
only a pass over the whole graph gives a bound. That pass also shows which arcs to add.
"""

import math
from collections.abc import Callable

import numpy as np

from carseq.proof import PRICE_SCALE
from cp.bounds.cutting_planes import Master
from cp.graph.prices import Pricing, horizon
from cp.graph.states import Arcs, Graph
from cp.graph.walks import Task, cheapest_through, cheapest_walk, completions, priced_costs

SIFTING_HORIZON = 40
STEPS_PER_ROUND = 40
MAX_ROUNDS = 60
RADIUS = 0.3
WIDE_RADIUS = 1000.0
TOLERANCE = 0.02


FINE_TOLERANCE = 1e-4  # while the rounded bound may still rise
LP_ERROR = 1e-5
ARCS_PER_ROUND, ARCS_PER_ARC_ADDED = 1000, 150  # the working set's growth: a base, and a share
CAUTIOUS_STRIDE = 0.5  # of the way to the model's answer, which tends to overshoot
NEARLY = 0.99


def best_pricing(
    graph: Graph, order: np.ndarray, on_bound: Callable[[Pricing], bool] = lambda _: False
) -> Task[Pricing]:
    """Raises the bound until it cannot rise, or until `on_bound` says that it is high enough."""
    search = _PriceSearch(graph, order)
    for _ in range(MAX_ROUNDS):
        improved = yield from search.verify()
        if improved and search.is_whole_line and on_bound(search.best):
            return search.best
        if search.has_converged():
            break
        yield from search.add_promising_arcs()
        yield from search.climb()
    if search.is_whole_line:
        return search.best
    prices = search.best.prices
    togo = yield from completions(graph.arcs, priced_costs(graph.arcs, prices), graph.cars, 2)
    pricing = Pricing(prices, int(togo[graph.cars % 2, 0]) + int(prices @ graph.demand))
    on_bound(pricing)
    return pricing


class _PriceSearch:
    def __init__(self, graph: Graph, order: np.ndarray) -> None:
        self.arcs, self.cars = graph.arcs, horizon(graph.cars)
        self.is_whole_line = self.cars == graph.cars
        self.demand = graph.demand * (self.cars / graph.cars)
        self.master = Master(self.demand)
        self.centre = np.zeros(len(self.demand), np.int64)
        self.best = Pricing(self.centre, -1)
        self.radius, self.thinned = RADIUS, False
        self.working = np.zeros(len(self.arcs.cost), bool)
        known = graph.walk_of(order[: self.cars])
        self.working[known] = True
        self.walked = self.working.copy()  # the arcs that must stay in the working set
        self._add_cut(self.arcs, known)

    def verify(self) -> Task[bool]:
        """A pass over the whole graph at the centre; returns whether it beat the best."""
        value, walk = yield from self._evaluate(self.arcs, self.centre)
        self.working[walk] = self.walked[walk] = True
        if improved := value > self.best.value:
            self.best = Pricing(self.centre, value)
        return improved

    def has_converged(self) -> bool:
        model = self.master.best_within(self.best.prices / PRICE_SCALE, WIDE_RADIUS)
        if model is None:
            return True
        gap = model[0] - self.best.value / PRICE_SCALE
        can_rise = math.ceil(model[0] - LP_ERROR) > self.best.bound and self.is_whole_line
        return gap < (FINE_TOLERANCE if can_rise else TOLERANCE)

    def add_promising_arcs(self) -> Task[None]:
        priced = priced_costs(self.arcs, self.centre)
        togo = yield from completions(self.arcs, priced, min(self.cars, SIFTING_HORIZON))
        through, _ = yield from cheapest_through(self.arcs, priced, togo)
        count = min(len(through) - 1, ARCS_PER_ROUND + len(through) // ARCS_PER_ARC_ADDED)
        # At zero prices, every conflict-free arc ties. Once past them, that crowd can go.
        if self.best.value > 0 and self.centre is self.best.prices and not self.thinned:
            self.working, self.thinned = self.walked.copy(), True
        self.working |= through <= np.partition(through, count)[count]

    def climb(self) -> Task[None]:
        """Cutting planes on the working set, from the best prices so far."""
        arcs, self.centre = self.arcs.subset(self.working), self.best.prices
        height, _ = yield from self._evaluate(arcs, self.centre)
        stride = CAUTIOUS_STRIDE
        for _ in range(STEPS_PER_ROUND):
            model = self.master.best_within(self.centre / PRICE_SCALE, self.radius)
            if model is None or model[0] - height / PRICE_SCALE < LP_ERROR:
                return
            step = stride * (model[1] * PRICE_SCALE - self.centre)
            trial = self.centre + np.round(step).astype(np.int64)
            value, _ = yield from self._evaluate(arcs, trial)
            # Where the model was right, a half step only wastes passes.
            exact = value - height > NEARLY * stride * (model[0] * PRICE_SCALE - height)
            stride = 1.0 if exact else CAUTIOUS_STRIDE
            if exact and np.abs(step).max() > NEARLY * self.radius * PRICE_SCALE:
                self.radius = min(2 * self.radius, WIDE_RADIUS)
            if value > height:
                self.centre, height = trial, value

    def _evaluate(self, arcs: Arcs, prices: np.ndarray) -> Task[tuple[int, np.ndarray]]:
        priced = priced_costs(arcs, prices)
        togo = yield from completions(arcs, priced, self.cars)
        walk = cheapest_walk(arcs, priced, togo)
        self._add_cut(arcs, walk)
        demand = self.demand.astype(np.int64) if self.is_whole_line else self.demand
        return int(togo[-1, 0]) + int(prices @ demand), walk

    def _add_cut(self, arcs: Arcs, walk: np.ndarray) -> None:
        counts = np.bincount(arcs.kind[walk], minlength=len(self.demand))
        self.master.add_walk(float(arcs.cost[walk].sum()), counts)
