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
from cp.graph.arcs import Arcs
from cp.graph.distances import Distances, from_start
from cp.graph.dual_bound import DualBound
from cp.graph.pruning import Filtered, Pruned, fits_in_layers, prune
from cp.graph.states import Graph
from cp.graph.walks import Task

MAX_FILTERINGS = 12  # rounds for one target. More may rule it out, and lengthen the certificate.
# How far above the bound the target of a search in layers lies, in units of cost. The first is
# taken whose arcs are few enough. A higher one can gain more, and leaves more arcs.
LAYERED_REACHES = (2, 1, 0)
# In cars times arcs. With more, longer lines are searched in layers too, which takes longer.
MOST_SEARCHED_WORK = 60_000_000


class LagrangianDual:
    """Raises one graph's bound until it can rise no more, or meets the cost of a known walk.

    `ceiling()` gives that cost, and `on_bound` is told of each new bound. Call `start` first.

    Attributes:
        best: The best bound so far.
        whole: The graph with all its states, and with its first multipliers.
    """

    def __init__(
        self,
        graph: Graph,
        table_bytes: int,
        ceiling: Callable[[], int],
        on_bound: Callable[[DualBound], object] = lambda _: None,
    ) -> None:
        self.graph = graph
        self.best = DualBound(np.zeros(graph.kinds, np.int64), 0)
        self.whole: Filtered
        self._table_bytes = table_bytes
        self._ceiling = ceiling
        self._on_bound = on_bound
        self._filtered: dict[int, Filtered] = {}  # by target; only the latest is kept
        self._layered: DualBound | None = None  # from the layers, if they are better for pruning

    def start(self) -> Task[None]:
        """Finds the first bound, on the whole graph."""
        states = np.arange(self.graph.states)
        enough = self._ceiling() - 1
        self.whole = yield from _with_multipliers(self.graph, states, enough, filters=())
        self._record(self.whole.dual_bound)

    def climb(self) -> Task[None]:
        """Rules out one target cost after another, by reduced-cost filtering.

        The stride between targets doubles while they are ruled out with room to spare.
        """
        stride = 1
        while self.best.bound < self._ceiling():
            target = min(self.best.bound + stride, self._ceiling()) - 1
            filtered = yield from self.filtered(target)
            dual_bound = filtered.dual_bound
            if dual_bound.bound > target:
                # Filtering may have dropped any walk above the target, so no more is proven.
                self._record(dual_bound._replace(value=(target + 1) * MULTIPLIER_SCALE))
                if dual_bound.bound > target + stride:
                    stride *= 2
            elif stride > 1:
                stride = 1
            else:
                return

    def climb_in_layers(self) -> Task[None]:
        """Does `climb`, and then goes on with walks of exactly the line's length.

        That is slower, and only for short lines, but may rule out another target or two.
        """
        yield from self.climb()
        known = self.best.bound
        if known >= self._ceiling():
            return
        cars = self.graph.cars
        for reach in LAYERED_REACHES:
            target = min(known + reach, self._ceiling() - 1)
            filtered = yield from self.filtered(target)
            numbers = filtered.arcs_for(target, MOST_SEARCHED_WORK // cars)
            if numbers is None:
                continue
            arcs = filtered.graph.arcs(numbers)
            if fits_in_layers(arcs, cars, self._table_bytes):
                yield from self._bound_in_layers(arcs, filtered.dual_bound, known, target)
                return

    def filtered(self, target: int) -> Task[Filtered]:
        """The graph without the states that are too dear for the target.

        If its bound is above the target, no sequence meets the target.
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
        """About `most` at most of the arcs that can meet the target; None if far too many are
        equally good."""
        filtered = yield from self.filtered(target)
        multipliers = (self._layered or filtered.dual_bound).multipliers
        return (yield from prune(filtered, multipliers, target, most, self._table_bytes))

    def _bound_in_layers(
        self, arcs: Arcs, feasible: DualBound, known: int, target: int
    ) -> Task[None]:
        """Tries to beat the `known` bound, on the arcs that `feasible` leaves for the target."""
        found = yield from layered_multipliers(
            arcs, self.graph, feasible.multipliers, known, target + 1
        )
        if found.bound > known:
            # The arcs may lack any walk above the target, so no more is proven.
            value = min(found.value, (target + 1) * MULTIPLIER_SCALE)
            filters = (*feasible.filters, feasible.multipliers)
            self._record(DualBound(found.multipliers, value, filters))
        # Past the target, the arcs may be too few for the demand, and the multipliers run wild.
        prunes_better = found.value > feasible.value and found.bound <= target
        self._layered = found if prunes_better else None

    def _record(self, dual_bound: DualBound) -> None:
        self.best = dual_bound
        self._on_bound(dual_bound)


def _with_multipliers(
    graph: Graph, states: np.ndarray, enough: int, filters: tuple[np.ndarray, ...]
) -> Task[Filtered]:
    """Solves the dual on the graph that the `filters` have left, or until it passes `enough`."""
    centre = filters[-1] if filters else None
    feasible = yield from column_generation(graph, enough, centre)
    before = yield from from_start(graph, feasible.multipliers.astype(float))
    dual_bound = DualBound(feasible.multipliers, feasible.value, filters)
    return Filtered(graph, states, dual_bound, Distances(before, feasible.after), feasible.flow)


def _filter(filtered: Filtered, target: int) -> Task[Filtered | None]:
    """One round of filtering. None if the target is ruled out already, or no round can help."""
    graph = filtered.graph
    dual_bound = filtered.dual_bound
    if dual_bound.bound > target:
        return None
    through = filtered.distances.before + filtered.distances.after
    is_kept = through <= filtered.allowance(target)
    # If all states of the master LP's solution stay, so does its value.
    if all(is_kept[arcs // graph.kinds].all() for arcs, _ in filtered.flow):
        return None
    states = np.flatnonzero(is_kept)
    filters = (*dual_bound.filters, dual_bound.multipliers)
    smaller = graph.among(states)
    return (yield from _with_multipliers(smaller, filtered.states[states], target, filters))
