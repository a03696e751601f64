"""A cycle of the ants that build batch by batch."""

from typing import Any

import numpy as np

from aco import parts
from aco.ants.choice import ChoiceParameters
from aco.batch_ants.batch_trail import BatchPheromone
from aco.batch_ants.dive import Dive
from aco.batch_ants.planning import Planner
from aco.batch_ants.walks import Walks
from aco.variants import Variant
from carseq.jit.random import random_state
from carseq.model import Instance
from carseq.paint import within_batch_limit
from carseq.run.scheduler import Steps
from carseq.scoring import sequence_costs
from carseq.sequences import with_kinds

LINES_KEPT = 10


class BatchAnts:
    """They rebuild the colony's best order. Its first cycle leaves that to the polish, unless a
    start has laid its trail."""

    def __init__(self, instance: Instance, variant: Variant, seed: int) -> None:
        assert isinstance(variant.construction, parts.ByBatches)
        self._instance, self._ants, self._construction = (
            instance,
            variant.ants,
            variant.construction,
        )
        self._random, self._dives, self._is_first = random_state(seed), 0, True
        self.trail = BatchPheromone(instance, variant.trail.tau0)
        self.sequences = np.empty((0, instance.cars), np.int32)

    def build(self, choice: ChoiceParameters, best_sequence: np.ndarray) -> Steps:
        """The `orders` are just the best one again if the ants finish no line, or if they do not
        set out because the weights plan for more batches than it has."""
        self.sequences, instance = best_sequence[None].copy(), self._instance
        is_first, self._is_first = self._is_first, False
        if is_first and len(self.trail.values) == 1:
            return
        walks = Walks(instance, best_sequence, self._random)
        planner = Planner(walks, self._construction.batch_price)
        empty = yield from planner.empty_prefix()
        first = walks.start.colour if walks.start.next_row >= 0 else -1
        batches = np.count_nonzero(np.diff(instance.colours[best_sequence], prepend=first))
        if not empty or planner.total(empty) > batches:
            return

        def attraction(kinds: np.ndarray) -> float:
            return choice.alpha * self.trail.attraction(kinds)

        self._dives += 1
        dive = Dive(walks, planner, self._ants, self._construction.width, attraction)
        lines = list(dict.fromkeys((yield from dive.lines(empty))))[:LINES_KEPT]
        if lines:
            sequences = (with_kinds(best_sequence, walks.kind_of, np.array(line)) for line in lines)
            self.sequences = np.array(
                [within_batch_limit(instance, sequence) for sequence in sequences]
            )

    def costs(self) -> np.ndarray:
        instance = self._instance
        costs = [
            instance.weighted(sequence_costs(instance, sequence)) for sequence in self.sequences
        ]
        return np.array(costs, instance.cost_type)

    def record(self) -> dict[str, Any]:
        return {"dives": self._dives, "trail_batches": len(self.trail.values) - 1}
