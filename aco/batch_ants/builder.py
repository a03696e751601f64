"""A cycle of the ants that build batch by batch: lay out the graph, plan the batches, and dive."""

from typing import Any

import numpy as np

from aco import parts
from aco.ants.choice import ChoiceParameters
from aco.batch_ants.batch_trail import BatchPheromone
from aco.batch_ants.dive import Dive
from aco.batch_ants.passes import NO_COLOUR, NO_ROW
from aco.batch_ants.planning import Planner
from aco.batch_ants.walks import Walks
from aco.true_costs import true_costs
from aco.variants import Variant
from carseq.jit.random import random_state
from carseq.model import Instance
from carseq.paint import within_batch_limit
from carseq.run.scheduler import Steps
from carseq.sequences import with_kinds

SEQUENCES_KEPT = 10  # Of those that a dive finishes. More take longer to score and to pool.


class BatchAnts:
    """The builder whose ants rebuild the colony's best sequence.

    Attributes:
        trail: Their pheromone.
        sequences: A row for each sequence that the last cycle has built.
        is_planning: Whether the cycle under way is still planning its batches, and has not begun
            its dive.
    """

    def __init__(self, instance: Instance, variant: Variant, seed: int) -> None:
        assert isinstance(variant.construction, parts.ByBatches)
        self._instance = instance
        self._ants = variant.ants
        self._construction = variant.construction
        self._random = random_state(seed)
        self._is_first_cycle = True
        self._dives = 0
        self.trail = BatchPheromone(instance, variant.trail.tau0)
        self.sequences = np.empty((0, instance.cars), np.int32)
        self.is_planning = False

    def build(self, choice: ChoiceParameters, best_sequence: np.ndarray) -> Steps:
        """Seeks sequences with fewer batches than the best one has.

        `sequences` holds just the best one again if the ants finish none, or do not set out.
        """
        self.sequences = best_sequence[None].copy()
        # Unless a start has laid its trail, there is no good plan to rebuild in the first cycle.
        # That cycle is left to the colony's polish.
        lacks_a_plan = self._is_first_cycle and self.trail.known_batches == 0
        self._is_first_cycle = False
        if lacks_a_plan:
            return

        self.is_planning = True
        walks = Walks(self._instance, best_sequence, self._random)
        planner = Planner(walks, self._construction.batch_price)
        empty_prefix = yield from planner.empty_prefix()
        self.is_planning = False
        if not empty_prefix:
            return
        if planner.total_batches(empty_prefix) > _batches_begun(walks, best_sequence):
            return

        def attraction(kinds: np.ndarray) -> float:
            return choice.alpha * self.trail.attraction(kinds)

        self._dives += 1
        dive = Dive(walks, planner, self._ants, self._construction.width, attraction)
        finished = yield from dive.run(empty_prefix)
        distinct = list(dict.fromkeys(finished))
        sequences = []
        for kinds in distinct[:SEQUENCES_KEPT]:
            sequence = with_kinds(best_sequence, walks.kind_of, np.array(kinds))
            # A long batch limit is not part of the graph.
            sequences.append(within_batch_limit(self._instance, sequence))
        if sequences:
            self.sequences = np.array(sequences)

    def costs(self) -> np.ndarray:
        """The cost of each of the `sequences`."""
        return true_costs(self._instance, self.sequences)

    def record(self) -> dict[str, Any]:
        """What these ants add to the colony's record."""
        return {"dives": self._dives, "trail_batches": self.trail.known_batches}


def _batches_begun(walks: Walks, sequence: np.ndarray) -> int:
    """How many batches the sequence has, not counting one that goes on from yesterday."""
    open_colour = NO_COLOUR if walks.start.next_row == NO_ROW else walks.start.colour
    colours = walks.instance.colours[sequence]
    return int(np.count_nonzero(np.diff(colours, prepend=open_colour)))
