"""A trail on batches. Two batches are the same to it if they have as many cars of each kind."""

import numpy as np

from aco.ants.pheromone import FAINTEST
from aco.batch_ants.walks import kinds_of
from carseq.model import Instance

NEVER_LAID = 0  # The entry that stands for all batches that have none of their own.

Batch = tuple[int, ...]  # The kinds of its cars, sorted.


class BatchPheromone:
    """A trail whose `values` have an entry for each batch that it has met.

    Update rules use it as `aco.parts.updates.LiveTrail` says.
    """

    def __init__(self, instance: Instance, tau0: float) -> None:
        self._kind_of, codes = kinds_of(instance)
        self._colour_of = codes % len(instance.colour_names)
        self._entries: dict[Batch, int] = {}
        self.tau0 = tau0
        self.values = np.array([tau0])
        self.memory: list[tuple[np.ndarray, float]] = []

    @property
    def known_batches(self) -> int:
        """How many batches have an entry of their own."""
        return len(self.values) - 1

    def evaporate(self, persistence: float, along: np.ndarray | None = None) -> None:
        """Multiplies the trail by the persistence: everywhere, or for one sequence's batches."""
        entries = slice(None) if along is None else self._entries_of(along)
        self.values[entries] = np.maximum(self.values[entries] * persistence, FAINTEST)

    def lay(self, sequence: np.ndarray, amount: float) -> None:
        """Adds the amount for each batch of the sequence, but only once for equal ones."""
        entries = self._entries_of(sequence)
        self.values[entries] += amount

    def attraction(self, kinds: np.ndarray) -> float:
        """How much the trail favours the batches that these cars form.

        Each batch's trail is divided by that of a batch which was never laid, and the result is the
        mean of the logarithms. So it is 0 for batches that are all new.
        """
        entries = [self._entries.get(batch, NEVER_LAID) for batch in self._batches(kinds)]
        return float(np.log(self.values[entries] / self.values[NEVER_LAID]).mean())

    def _batches(self, kinds: np.ndarray) -> list[Batch]:
        colour_changes = np.flatnonzero(np.diff(self._colour_of[kinds])) + 1
        return [tuple(sorted(batch.tolist())) for batch in np.split(kinds, colour_changes)]

    def _entries_of(self, sequence: np.ndarray) -> list[int]:
        """The entry of each of the sequence's batches. A new batch gets one, as yet unlaid."""
        entries = []
        for batch in self._batches(self._kind_of[sequence]):
            if batch not in self._entries:
                self._entries[batch] = len(self._entries) + 1
            entries.append(self._entries[batch])
        new_entries = len(self._entries) - self.known_batches
        self.values = np.append(self.values, np.full(new_entries, self.values[NEVER_LAID]))
        return entries
