"""A trail on batches. Two batches are the same to it if they have as many cars of each kind."""

import numpy as np

from aco.ants.pheromone import FAINTEST
from aco.batch_ants.walks import kinds_of
from carseq.model import Instance

NEVER_LAID = 0  # the entry that stands for all batches without one


class BatchPheromone:
    def __init__(self, instance: Instance, tau0: float) -> None:
        self._kind_of, codes = kinds_of(instance)
        self._colour_of, self.tau0 = codes % len(instance.colour_names), tau0
        self._entries: dict[tuple[int, ...], int] = {}
        self.values = np.array([tau0])
        self.memory: list[tuple[np.ndarray, float]] = []

    def evaporate(self, persistence: float, along: np.ndarray | None = None) -> None:
        entries = slice(None) if along is None else self._entries_of(along)
        self.values[entries] = np.maximum(self.values[entries] * persistence, FAINTEST)

    def lay(self, sequence: np.ndarray, amount: float) -> None:
        entries = self._entries_of(sequence)
        self.values[entries] += amount

    def attraction(self, kinds: np.ndarray) -> float:
        """The mean log of these cars' batches' trail, over that of a batch that no order had."""
        entries = [self._entries.get(batch, NEVER_LAID) for batch in self._batches(kinds)]
        return float(np.log(self.values[entries] / self.values[NEVER_LAID]).mean())

    def _batches(self, kinds: np.ndarray) -> list[tuple[int, ...]]:
        borders = np.flatnonzero(np.diff(self._colour_of[kinds])) + 1
        return [tuple(sorted(batch.tolist())) for batch in np.split(kinds, borders)]

    def _entries_of(self, sequence: np.ndarray) -> list[int]:
        batches = self._batches(self._kind_of[sequence])
        entries = [self._entries.setdefault(batch, len(self._entries) + 1) for batch in batches]
        new = len(self._entries) + 1 - len(self.values)
        self.values = np.append(self.values, np.full(new, self.values[NEVER_LAID]))
        return entries
