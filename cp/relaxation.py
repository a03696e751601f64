"""The Lagrangian bound: drop the demand, price each kind, and raise the bound by cutting planes.

Most passes run on a small *working set* of arcs. Its walks are real, so its cuts are valid, but
only a pass over the whole graph gives a bound. That pass also shows which arcs to add.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from carseq.proof import PRICE_SCALE, GroupBound
from cp.graph import Arcs, Graph
from cp.master import Master
from cp.walks import Task, cheapest_through, cheapest_walk, completions, priced_costs

MAX_HORIZON = 1500  # a longer line is priced on a scaled-down one
SIFTING_HORIZON = 40
STEPS_PER_ROUND = 40
MAX_ROUNDS = 60
RADIUS = 0.3
WIDE_RADIUS = 1000.0
TOLERANCE = 0.02


class Pricing(NamedTuple):
    """Scaled prices per kind, and the scaled bound that they give on a walk's cost."""

    prices: np.ndarray
    value: int

    @property
    def bound(self) -> int:
        return max(0, -(-self.value // PRICE_SCALE))

    def as_group_bound(self, graph: Graph) -> GroupBound:
        if self.value <= 0:  # no prices at all prove as much
            return GroupBound(graph.options, graph.sunk_cost, (0,) * len(graph.kind_of))
        by_class = np.where(graph.kind_of >= 0, self.prices[graph.kind_of], 0)
        return GroupBound(graph.options, self.bound + graph.sunk_cost, tuple(by_class.tolist()))


def horizon(cars: int) -> int:
    return min(cars, MAX_HORIZON)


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
        can_rise = math.ceil(model[0] - 1e-5) > self.best.bound and self.is_whole_line
        return gap < (1e-4 if can_rise else TOLERANCE)

    def add_promising_arcs(self) -> Task[None]:
        priced = priced_costs(self.arcs, self.centre)
        togo = yield from completions(self.arcs, priced, min(self.cars, SIFTING_HORIZON))
        through, _ = yield from cheapest_through(self.arcs, priced, togo)
        count = min(len(through) - 1, 1000 + len(through) // 150)
        # At zero prices, every conflict-free arc ties. Once past them, that crowd can go.
        if self.best.value > 0 and self.centre is self.best.prices and not self.thinned:
            self.working, self.thinned = self.walked.copy(), True
        self.working |= through <= np.partition(through, count)[count]

    def climb(self) -> Task[None]:
        """Cutting planes on the working set, from the best prices so far."""
        arcs, self.centre = self.arcs.subset(self.working), self.best.prices
        height, _ = yield from self._evaluate(arcs, self.centre)
        stride = 0.5
        for _ in range(STEPS_PER_ROUND):
            model = self.master.best_within(self.centre / PRICE_SCALE, self.radius)
            if model is None or model[0] - height / PRICE_SCALE < 1e-5:
                return
            step = stride * (model[1] * PRICE_SCALE - self.centre)
            trial = self.centre + np.round(step).astype(np.int64)
            value, _ = yield from self._evaluate(arcs, trial)
            # Where the model was right, a half step only wastes passes.
            exact = value - height > 0.99 * stride * (model[0] * PRICE_SCALE - height)
            stride = 1.0 if exact else 0.5
            if exact and np.abs(step).max() > 0.99 * self.radius * PRICE_SCALE:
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
