"""A cycle of the ants that walk the chart."""

from typing import Any

import numpy as np

from aco import parts
from aco.ants.choice import ChoiceParameters
from aco.graph_ants.arc_trail import ArcPheromone
from aco.graph_ants.counts import make_counts
from aco.graph_ants.walk import make_walker, walk
from aco.variants import Variant
from carseq.clocks.counting import parallel_work
from carseq.jit.random import random_state
from carseq.model import Instance
from carseq.paint import within_batch_limit
from carseq.run.scheduler import Steps
from carseq.scoring import batch_fault, sequence_costs
from carseq.walks.chart import Chart
from carseq.walks.drafts import MISPLACED_COST

FLOW_DEPOSIT = 3.0  # what the master LP's flow lays at first
STEPS_PER_CALL = 200_000
ARC_NANOSECONDS = 10  # that an ant looks at
BORROWING_SHARE = 0.5  # of the ants that resume an order
SHORTEST_REST = 8  # that an ant rebuilds


class GraphAnts:
    """They take all of the instance's cars, so it must have no backlog."""

    def __init__(self, instance: Instance, variant: Variant, seed: int, chart: Chart) -> None:
        assert isinstance(variant.construction, parts.OnGraph)
        self._instance, self._chart, self._resume = instance, chart, variant.construction.resume
        self.trail = ArcPheromone(chart, variant.trail.tau0)
        self.trail.lay_on(chart.flow, chart.flow_uses, FLOW_DEPOSIT)
        self.sequences = np.empty((variant.ants, instance.cars), np.int32)
        self._costs, self._misplaced = np.zeros((2, variant.ants), np.int64)
        self._counts = make_counts(instance, chart.kind_of)
        self._random, self._walker = (
            np.random.default_rng(seed),
            make_walker(chart, random_state(seed)),
        )
        self._own_sequence, self._own_cost = np.empty(0, np.int32), np.inf

    def build(self, choice: ChoiceParameters, best_sequence: np.ndarray) -> Steps:
        """An ant may resume the colony's best order, or the best that ants have built alone."""
        chart, random, (ants, cars) = self._chart, self._random, self.sequences.shape
        rest = SHORTEST_REST * (cars / SHORTEST_REST) ** random.random(ants)
        resumes = (random.random(ants) < self._resume) & (len(self._own_sequence) > 0)
        kept = np.where(resumes, cars - rest, 0).astype(np.int64)
        borrows = resumes & (random.random(ants) < BORROWING_SHARE)
        self.sequences[:] = self._own_sequence if len(self._own_sequence) else best_sequence
        self.sequences[borrows] = best_sequence
        by_kind = best_sequence[np.argsort(chart.kind_of[best_sequence], kind="stable")].astype(
            np.int32
        )
        stride = max(1, STEPS_PER_CALL // (cars * len(chart.start)))
        for first in range(0, ants, stride):
            tables = self.sequences, kept, self._costs, self._misplaced
            some = (table[first : first + stride] for table in tables)
            steps = int((cars - kept[first : first + stride]).sum())
            with parallel_work(ARC_NANOSECONDS * steps * len(chart.start) * len(chart.demand)):
                walk(chart, self.trail.trails, choice, self._walker, self._counts, by_kind, *some)
            yield
        costs = self.walk_costs(MISPLACED_COST)
        own = np.where(borrows, np.inf, costs)
        if own.min() <= min(self._own_cost, costs.max()):
            self._own_sequence, self._own_cost = self.sequences[own.argmin()].copy(), own.min()

    def walk_costs(self, misplaced_cost: int) -> np.ndarray:
        """Each ant's cost on the chart, and so much for each car outside its dates."""
        return self._costs + misplaced_cost * self._misplaced

    def costs(self) -> np.ndarray:
        """Each ant's true cost, once its cars are within any batch limit."""
        instance = self._instance
        for sequence in self.sequences:
            if batch_fault(instance, sequence):
                sequence[:] = within_batch_limit(instance, sequence)
        costs = [
            instance.weighted(sequence_costs(instance, sequence)) for sequence in self.sequences
        ]
        return np.array(costs, instance.cost_type)

    def record(self) -> dict[str, Any]:
        return {"trail_states": len(self.trail.values) - 1}
