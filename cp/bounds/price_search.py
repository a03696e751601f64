"""The Lagrangian bound: drop the demand, and pay each kind of car a price instead.

Steady prices give the first bound. Their programme may use cycles that no cheap walk reaches. So
to rule out a target, *sift* out the states that are too dear for it, and price the rest afresh.
"""

from collections.abc import Callable

import numpy as np

from carseq.proof import PRICE_SCALE
from cp.bounds.layered_prices import layered_prices
from cp.bounds.steady_prices import steady_prices
from cp.graph.distances import Distances, from_start
from cp.graph.prices import Pricing
from cp.graph.pruning import Pruned, Sifted, fits_in_layers, prune
from cp.graph.states import Graph
from cp.graph.walks import Task

MAX_SIFTINGS = 12
LAYERED_REACHES = (2, 1, 0)  # above the bound: the target whose arcs are searched, if few enough
MOST_SEARCHED_WORK = 60_000_000  # cars times arcs


class PriceSearch:
    """Raises one graph's bound until it cannot rise, or meets `ceiling()`, a known walk's cost."""

    def __init__(
        self,
        graph: Graph,
        table_bytes: int,
        ceiling: Callable[[], int],
        on_bound: Callable[[Pricing], object] = lambda _: None,
    ) -> None:
        self.graph, self.best = graph, Pricing(np.zeros(graph.kinds, np.int64), 0)
        self._table_bytes, self._ceiling, self._on_bound = table_bytes, ceiling, on_bound
        self._sifted: dict[int, Sifted] = {}
        self._layered: Pricing | None = None
        self.whole: Sifted

    def start(self) -> Task[None]:
        states, enough = np.arange(self.graph.states), self._ceiling() - 1
        self.whole = yield from _priced(self.graph, states, enough, ())
        self._record(self.whole.pricing)

    def climb(self) -> Task[None]:
        """Rules out one target after another by sifting."""
        stride = 1
        while self.best.bound < self._ceiling():
            target = min(self.best.bound + stride, self._ceiling()) - 1
            pricing = (yield from self.sifted(target)).pricing
            if pricing.bound > target:
                self._record(pricing._replace(value=(target + 1) * PRICE_SCALE))
                stride *= 1 + (pricing.bound > target + stride)
            elif stride > 1:
                stride = 1
            else:
                return

    def climb_in_layers(self) -> Task[None]:
        """Slower, and only for short lines, but it may rule out another target or two."""
        yield from self.climb()
        known, cars = self.best.bound, self.graph.cars
        for reach in LAYERED_REACHES if known < self._ceiling() else ():
            target = min(known + reach, self._ceiling() - 1)
            sifted = yield from self.sifted(target)
            if (numbers := sifted.arcs_for(target, MOST_SEARCHED_WORK // cars)) is None:
                continue
            if fits_in_layers(arcs := sifted.graph.arcs(numbers), cars, self._table_bytes):
                steady, demand = sifted.pricing, self.graph.demand
                found = yield from layered_prices(arcs, demand, steady.prices, known, target + 1)
                if found.bound > known:
                    value = min(found.value, (target + 1) * PRICE_SCALE)
                    self._record(Pricing(found.prices, value, (*steady.sieve, steady.prices)))
                # Past the target, the arcs may be too few for the demand, and the prices run wild.
                self._layered = (
                    found if found.value > steady.value and found.bound <= target else None
                )
                return

    def sifted(self, target: int) -> Task[Sifted]:
        """Its bound is above the target if no sequence meets that."""
        if target not in self._sifted:
            sifted = self.whole
            for _ in range(MAX_SIFTINGS):
                if (finer := (yield from _sift(sifted, target))) is None:
                    break
                sifted = finer
            self._sifted = {target: sifted}
        return self._sifted[target]

    def pruned(self, target: int, most: int) -> Task[Pruned | None]:
        """About `most` arcs at most; None if far too many tie."""
        sifted = yield from self.sifted(target)
        prices = (self._layered or sifted.pricing).prices
        return (yield from prune(sifted, prices, target, most, self._table_bytes))

    def _record(self, pricing: Pricing) -> None:
        self.best = pricing
        self._on_bound(pricing)


def _priced(
    graph: Graph, states: np.ndarray, enough: int, sieve: tuple[np.ndarray, ...]
) -> Task[Sifted]:
    steady = yield from steady_prices(graph, enough, sieve[-1] if sieve else None)
    before = yield from from_start(graph, steady.prices.astype(float))
    pricing = Pricing(steady.prices, steady.value, sieve)
    return Sifted(graph, states, pricing, Distances(before, steady.after), steady.flow)


def _sift(sifted: Sifted, target: int) -> Task[Sifted | None]:
    """None if there is no need, or no hope: the programme's answer passes the sieve."""
    graph, pricing = sifted.graph, sifted.pricing
    kept = sifted.distances.before + sifted.distances.after <= sifted.allowance(target)
    if pricing.bound > target or all(kept[arcs // graph.kinds].all() for arcs, _ in sifted.flow):
        return None
    states, sieve = np.flatnonzero(kept), (*pricing.sieve, pricing.prices)
    return (yield from _priced(graph.among(states), sifted.states[states], target, sieve))
