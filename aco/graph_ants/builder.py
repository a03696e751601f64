"""A cycle of the ants that walk the chart.

Conflicts gather at an ant's last cars, where it has little choice left. So most ants *resume* a
good sequence: they keep its beginning, and rebuild the rest. Some resume the best that the ants
have built by themselves. The others *borrow* the colony's best, which may be another job's.
"""

from typing import Any

import numpy as np

from aco import parts
from aco.ants.choice import ChoiceParameters
from aco.graph_ants.arc_trail import ArcPheromone
from aco.graph_ants.counts import make_counts
from aco.graph_ants.walk import make_walker, walk
from aco.true_costs import true_costs
from aco.variants import Variant
from carseq.clocks.counting import parallel_work
from carseq.jit.random import random_state
from carseq.model import Instance
from carseq.paint import within_batch_limit
from carseq.run.scheduler import Steps
from carseq.scoring import batch_fault
from carseq.walks.chart import Chart
from carseq.walks.drafts import MISPLACED_COST

# What the master LP's flow lays in each of its states, before the first cycle. If this is raised,
# the ants keep to that flow for longer.
FLOW_DEPOSIT = 3.0
# The share of the resuming ants that borrow. If it is raised, fewer work on their own sequence.
BORROWING_SHARE = 0.5
SHORTEST_REST = 8  # The fewest cars that an ant rebuilds. More make the cycles slower.
STEPS_PER_CALL = 200_000  # Cars times groups, between two yields. More keep other jobs waiting.
ARC_NANOSECONDS = 10  # What a repeatable run counts for each arc that an ant looks at.


class GraphAnts:
    """The builder whose ants walk the chart. They take all of the instance's cars, so it must have
    no backlog."""

    def __init__(self, instance: Instance, variant: Variant, seed: int, chart: Chart) -> None:
        assert isinstance(variant.construction, parts.OnGraph)
        self._instance = instance
        self._chart = chart
        self._resume = variant.construction.resume
        self.trail = ArcPheromone(chart, variant.trail.tau0)
        self.trail.lay_on(chart.flow, chart.flow_uses, FLOW_DEPOSIT)
        self.sequences = np.empty((variant.ants, instance.cars), np.int32)
        self._costs = np.zeros(variant.ants, np.int64)  # Each ant's cost on the chart.
        self._misplaced = np.zeros(variant.ants, np.int64)  # Each ant's cars outside their dates.
        self._counts = make_counts(instance, chart.kind_of)
        self._random = np.random.default_rng(seed)
        self._walker = make_walker(chart, random_state(seed))
        # The best that the ants have built without borrowing. It is empty before the first cycle.
        self._own_sequence = np.empty(0, np.int32)
        self._own_cost = np.inf

    def build(self, choice: ChoiceParameters, best_sequence: np.ndarray) -> Steps:
        """Has every ant build a sequence, given the colony's best."""
        kept, borrows = self._draw_beginnings()
        self.sequences[:] = self._own_sequence if len(self._own_sequence) else best_sequence
        self.sequences[borrows] = best_sequence
        yield from self._walk(choice, best_sequence, kept)
        self._keep_own_best(borrows)

    def walk_costs(self, misplaced_cost: int) -> np.ndarray:
        """Each ant's cost on the chart, and so much for each car outside its dates."""
        return self._costs + misplaced_cost * self._misplaced

    def costs(self) -> np.ndarray:
        """Each ant's true cost. Any sequence that breaks the batch limit is first put right."""
        instance = self._instance
        for sequence in self.sequences:
            if batch_fault(instance, sequence):
                sequence[:] = within_batch_limit(instance, sequence)
        return true_costs(instance, self.sequences)

    def record(self) -> dict[str, Any]:
        """What these ants add to the colony's record."""
        return {"trail_states": len(self.trail.values) - 1}

    def _draw_beginnings(self) -> tuple[np.ndarray, np.ndarray]:
        """For each ant, how many cars it keeps, and whether it borrows them."""
        ants, cars = self.sequences.shape
        # Lengths are even on a log scale: 10 to 20 cars are rebuilt as often as 100 to 200.
        rebuilt = SHORTEST_REST * (cars / SHORTEST_REST) ** self._random.random(ants)
        resumes = self._random.random(ants) < self._resume
        if len(self._own_sequence) == 0:
            resumes[:] = False
        kept = np.where(resumes, cars - rebuilt, 0).astype(np.int64)
        borrows = resumes & (self._random.random(ants) < BORROWING_SHARE)
        return kept, borrows

    def _walk(self, choice: ChoiceParameters, best_sequence: np.ndarray, kept: np.ndarray) -> Steps:
        """Calls the kernel for a few ants at a time."""
        chart = self._chart
        ants, cars = self.sequences.shape
        groups = len(chart.start)
        by_kind = np.argsort(chart.kind_of[best_sequence], kind="stable")
        cars_by_kind = best_sequence[by_kind].astype(np.int32)
        ants_per_call = max(1, STEPS_PER_CALL // (cars * groups))
        for first in range(0, ants, ants_per_call):
            some = slice(first, first + ants_per_call)
            rebuilt = int((cars - kept[some]).sum())
            with parallel_work(ARC_NANOSECONDS * rebuilt * groups * len(chart.demand)):
                walk(
                    chart,
                    self.trail.trails,
                    choice,
                    self._walker,
                    self._counts,
                    cars_by_kind,
                    self.sequences[some],
                    kept[some],
                    self._costs[some],
                    self._misplaced[some],
                )
            yield

    def _keep_own_best(self, borrows: np.ndarray) -> None:
        """Keeps the best of the ants that did not borrow, unless it is worse than the last one."""
        if borrows.all():
            return
        costs = np.where(borrows, np.inf, self.walk_costs(MISPLACED_COST))
        best = costs.argmin()
        if costs[best] <= self._own_cost:
            self._own_sequence = self.sequences[best].copy()
            self._own_cost = costs[best]
