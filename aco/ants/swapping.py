"""The ants that each keep a whole sequence, and swap its cars by the trail (HAS-QAP)."""

from typing import Any

import numpy as np

from aco import parts
from aco.ants.choice import ChoiceParameters
from aco.ants.pheromone import PositionPheromone
from aco.true_costs import true_costs
from aco.variants import Variant
from carseq.model import Instance
from carseq.paint import within_batch_limit
from carseq.run.scheduler import Steps


class SwapAnts:
    """The builder whose ants start from random sequences, and keep them from cycle to cycle."""

    def __init__(self, instance: Instance, variant: Variant, seed: int) -> None:
        assert isinstance(variant.construction, parts.Swapping)
        self._instance = instance
        self._swaps = variant.construction.swaps
        self._random = np.random.default_rng(seed)
        self.trail = PositionPheromone(instance, variant.trail)
        cars = np.repeat(np.arange(len(instance.classes), dtype=np.int32), instance.demand)
        sequences = []
        for _ in range(variant.ants):
            sequences.append(within_batch_limit(instance, self._random.permutation(cars)))
        self.sequences = np.array(sequences, np.int32)

    def build(self, choice: ChoiceParameters, best_sequence: np.ndarray) -> Steps:
        """Has each ant swap the cars at a few random positions."""
        for sequence in self.sequences:
            for position in self._random.integers(len(sequence), size=self._swaps):
                self.swap(sequence, position, choice)
                yield

    def swap(self, sequence: np.ndarray, position: int, choice: ChoiceParameters) -> None:
        """Swaps the car at the position with another. That one is chosen by the trail that the two
        would have in each other's places."""
        car = sequence[position]
        may_swap = sequence != car
        if self._instance.batch_limit:  # A swap within one colour cannot make a batch too long.
            colours = self._instance.colours
            may_swap &= colours[sequence] == colours[car]
        others = np.flatnonzero(may_swap)
        if len(others) == 0:
            return
        trail = self.trail.values[position, sequence[others]] + self.trail.values[others, car]
        other = others[self._choose(trail, choice)]
        sequence[position], sequence[other] = sequence[other], sequence[position]

    def _choose(self, trail: np.ndarray, choice: ChoiceParameters) -> int:
        """With the chance q0, the index of one of the strongest trails. Otherwise any index, with
        odds of its trail to the power alpha."""
        strength = trail.astype(float) / trail.max()
        is_greedy = self._random.random() < choice.q0
        odds = np.where(strength == 1, 1, 0) if is_greedy else strength**choice.alpha
        summed = odds.cumsum()
        return int(summed.searchsorted(self._random.random() * summed[-1], "right"))

    def costs(self) -> np.ndarray:
        """Each ant's cost."""
        return true_costs(self._instance, self.sequences)

    def record(self) -> dict[str, Any]:
        """These ants add nothing to the colony's record."""
        return {}
