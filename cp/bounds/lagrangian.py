"""Lagrangian relaxation of the demand: a walk may use any cars, and each kind has a multiplier.

Column generation gives the first bound. Its master LP may use cycles that no cheap walk reaches. So
to rule out a target cost, reduced-cost filtering drops the states that are too dear for it, and the
dual is solved again on the rest.
"""

from collections.abc import Callable

import numpy as np

from carseq.proof import MULTIPLIER_SCALE
from cp.bounds.column_generation import column_generation
from cp.bounds.layered_multipliers import layered_multipliers
from cp.graph.distances import Distances, from_start
from cp.graph.dual_bound import DualBound
from cp.graph.pruning import Filtered, Pruned, fits_in_layers, prune
from cp.graph.states import Graph
from cp.graph.walks import Task

MAX_FILTERINGS = 12
LAYERED_REACHES = (2, 1, 0)  # above the bound: the target whose arcs are searched, if few enough
MOST_SEARCHED_WORK = 60_000_000  # cars times arcs


class LagrangianDual:
    """Raises one graph's bound until it can rise no more, or meets `ceiling()`, the cost of a known
    walk.
    """

    def __init__(
        self,
        graph: Graph,
        table_bytes: int,
        ceiling: Callable[[], int],
        on_bound: Callable[[DualBound], object] = lambda _: None,
    ) -> None:
        self.graph, self.best = graph, DualBound(np.zeros(graph.kinds, np.int64), 0)
        self._table_bytes, self._ceiling, self._on_bound = table_bytes, ceiling, on_bound
        self._filtered: dict[int, Filtered] = {}
        self._layered: DualBound | None = None
        self.whole: Filtered

    def start(self) -> Task[None]:
        states, enough = np.arange(self.graph.states), self._ceiling() - 1
        self.whole = yield from _reduced(self.graph, states, enough, ())
        self._record(self.whole.dual_bound)

    def climb(self) -> Task[None]:
        """Rules out one target cost after another, by reduced-cost filtering."""
        stride = 1
        while self.best.bound < self._ceiling():
            target = min(self.best.bound + stride, self._ceiling()) - 1
            dual_bound = (yield from self.filtered(target)).dual_bound
            if dual_bound.bound > target:
                self._record(dual_bound._replace(value=(target + 1) * MULTIPLIER_SCALE))
                stride *= 1 + (dual_bound.bound > target + stride)
            elif stride > 1:
                stride = 1
            else:
                return

    def climb_in_layers(self) -> Task[None]:
        """Goes on with walks of exactly the line's length. That is slower, and only for short
        lines, but may rule out another target or two.
        """
        yield from self.climb()
        known, cars = self.best.bound, self.graph.cars
        for reach in LAYERED_REACHES if known < self._ceiling() else ():
            target = min(known + reach, self._ceiling() - 1)
            filtered = yield from self.filtered(target)
            numbers = filtered.arcs_for(target, MOST_SEARCHED_WORK // cars)
            if numbers is None:
                continue
            arcs = filtered.graph.arcs(numbers)
            if fits_in_layers(arcs, cars, self._table_bytes):
                feasible = filtered.dual_bound
                found = yield from layered_multipliers(
                    arcs, self.graph, feasible.multipliers, known, target + 1
                )
                if found.bound > known:
                    value = min(found.value, (target + 1) * MULTIPLIER_SCALE)
                    self._record(
                        DualBound(
                            found.multipliers, value, (*feasible.filters, feasible.multipliers)
                        )
                    )
                # Past the target, the arcs may be too few for the demand, and the multipliers run
                # wild.
                self._layered = (
                    found if found.value > feasible.value and found.bound <= target else None
                )
                return

    def filtered(self, target: int) -> Task[Filtered]:
        """The graph without the states that are too dear for the target. Its bound is above the
        target if no sequence meets that.
        """
        if target not in self._filtered:
            filtered = self.whole
            for _ in range(MAX_FILTERINGS):
                finer = yield from _filter(filtered, target)
                if finer is None:
                    break
                filtered = finer
            self._filtered = {target: filtered}
        return self._filtered[target]

    def pruned(self, target: int, most: int) -> Task[Pruned | None]:
        """The arcs that can meet the target, about `most` of them at most; None if far too many are
        equally good.
        """
        filtered = yield from self.filtered(target)
        multipliers = (self._layered or filtered.dual_bound).multipliers
        return (yield from prune(filtered, multipliers, target, most, self._table_bytes))

    def _record(self, dual_bound: DualBound) -> None:
        self.best = dual_bound
        self._on_bound(dual_bound)


def _reduced(
    graph: Graph, states: np.ndarray, enough: int, filters: tuple[np.ndarray, ...]
) -> Task[Filtered]:
    feasible = yield from column_generation(graph, enough, filters[-1] if filters else None)
    before = yield from from_start(graph, feasible.multipliers.astype(float))
    dual_bound = DualBound(feasible.multipliers, feasible.value, filters)
    return Filtered(graph, states, dual_bound, Distances(before, feasible.after), feasible.flow)


def _filter(filtered: Filtered, target: int) -> Task[Filtered | None]:
    """One round of filtering. None if the target is ruled out already, or if the round cannot help,
    because the master LP's solution uses only states that would stay.
    """
    graph, dual_bound = filtered.graph, filtered.dual_bound
    kept = filtered.distances.before + filtered.distances.after <= filtered.allowance(target)
    if dual_bound.bound > target or all(
        kept[arcs // graph.kinds].all() for arcs, _ in filtered.flow
    ):
        return None
    states, filters = np.flatnonzero(kept), (*dual_bound.filters, dual_bound.multipliers)
    return (yield from _reduced(graph.among(states), filtered.states[states], target, filters))
