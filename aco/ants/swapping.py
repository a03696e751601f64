"""The ants that each keep a whole sequence, and swap its cars by the trail (HAS-QAP)."""

from typing import Any

import numpy as np

from aco import parts
from aco.ants.choice import ChoiceParameters
from aco.ants.pheromone import PositionPheromone
from aco.variants import Variant
from carseq.model import Instance
from carseq.paint import within_batch_limit
from carseq.run.scheduler import Steps
from carseq.scoring import sequence_costs


class SwapAnts:
    def __init__(self, instance: Instance, variant: Variant, seed: int) -> None:
        assert isinstance(variant.construction, parts.Swapping)
        self._instance, self._swaps = instance, variant.construction.swaps
        self._random = np.random.default_rng(seed)
        self.trail = PositionPheromone(instance, variant.trail)
        cars = np.repeat(np.arange(len(instance.classes), dtype=np.int32), instance.demand)
        shuffled = (self._random.permutation(cars) for _ in range(variant.ants))
        self.sequences = np.array([within_batch_limit(instance, o) for o in shuffled], np.int32)

    def build(self, choice: ChoiceParameters, best_sequence: np.ndarray) -> Steps:
        for sequence in self.sequences:
            for position in self._random.integers(len(sequence), size=self._swaps):
                self.swap(sequence, position, choice)
                yield

    def swap(self, sequence: np.ndarray, position: int, choice: ChoiceParameters) -> None:
        """With the car for which the two would have the most trail in each other's places."""
        values, colours = self.trail.values, self._instance.colours
        may_swap = sequence != sequence[position]
        if self._instance.batch_limit:
            may_swap &= colours[sequence] == colours[sequence[position]]
        others = np.flatnonzero(may_swap)
        if not len(others):
            return
        trail = values[position, sequence[others]] + values[others, sequence[position]]
        odds = trail.astype(float) / trail.max()
        odds = (odds == 1 if self._random.random() < choice.q0 else odds**choice.alpha).cumsum()
        other = others[odds.searchsorted(self._random.random() * odds[-1], "right")]
        sequence[position], sequence[other] = sequence[other], sequence[position]

    def costs(self) -> np.ndarray:
        instance = self._instance
        costs = [
            instance.weighted(sequence_costs(instance, sequence)) for sequence in self.sequences
        ]
        return np.array(costs, instance.cost_type)

    def record(self) -> dict[str, Any]:
        return {}
