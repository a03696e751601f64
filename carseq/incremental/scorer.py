"""The public `Scorer`."""

import math
from collections.abc import Sequence
from operator import add, index, mul
from typing import Any

import numpy as np

from carseq import scoring
from carseq.calls.arguments import as_sequence
from carseq.cars import Label
from carseq.day import day_terms
from carseq.errors import InputError
from carseq.incremental.kernel import MOVE, REVERSE, SWAP, try_move
from carseq.incremental.tables import Tables
from carseq.model import Instance
from carseq.sequences import to_class_sequence, to_labels
from carseq.starts.first_sequence import first_sequence


class Scorer:
    """Holds a sequence, and tells in about a microsecond what a move would change in its cost.

    Positions count from 0. A move that would pass the batch limit has the change `math.inf`, and
    cannot be made. No move brings a car from the backlog.

    Args:
        instance: The day.
        sequence: Its class labels or vehicle ids. By default any valid one, which is no better than
            a shuffle.

    Attributes:
        cost: The cost of the sequence as it stands, as `carseq.cost` gives it.

    Raises:
        InputError: If the sequence does not hold just the day's cars, or passes the batch limit.
    """

    def __init__(self, instance: Instance, sequence: Sequence[Label] | None = None) -> None:
        if sequence is None:
            sequence = to_labels(instance, first_sequence(instance))
        self._cars: list[Label] = list(as_sequence(instance, sequence))
        self._objectives = instance.objectives
        self._weights = instance.weights
        self._costs = list(scoring.costs(instance, self._cars).values())
        self.cost = instance.weighted(self._costs)

        terms = []
        for rank, objective in enumerate(instance.ranking.values()):
            terms += [(rank, term) for term in objective.terms]
        batch_limit = day_terms.batch_limit(instance)
        if batch_limit:  # It counts in an entry of its own, behind those of the objectives.
            terms.append((len(self._objectives), batch_limit))
        classes = to_class_sequence(instance, self._cars)
        tables = Tables(terms, classes)
        self._others = tables.others
        self._lines = np.array([classes, classes], np.int64)
        self._changes = np.zeros(len(self._objectives) + 1, np.int64)
        self._tables = (self._lines, *tables.arrays(), self._changes)
        self._length = len(classes)
        self._has_one_number = len(self._objectives) == 1 and not (batch_limit or self._others)
        try_move(*self._tables, SWAP, 0, 0, True)  # This counts the units of the scanned terms.

    def __len__(self) -> int:
        return self._length

    @property
    def sequence(self) -> list[Label]:
        """A copy of the sequence as it stands, in the labels or ids that it was given in."""
        return list(self._cars)

    @property
    def costs(self) -> dict[str, int]:
        """Each objective's cost, as `carseq.costs` gives them."""
        return dict(zip(self._objectives, self._costs, strict=True))

    def swap_change(self, one: int, other: int) -> float:
        """What `swap` would add to the cost."""
        return self._change(SWAP, one, other)

    def move_change(self, source: int, target: int) -> float:
        """What `move` would add to the cost."""
        return self._change(MOVE, source, target)

    def reverse_change(self, first: int, last: int) -> float:
        """What `reverse` would add to the cost."""
        return self._change(REVERSE, first, last)

    def swap(self, one: int, other: int) -> int:
        """Swaps the cars at two positions, and returns the change in cost."""
        change = self._make(SWAP, one, other)
        self._cars[one], self._cars[other] = self._cars[other], self._cars[one]
        return change

    def move(self, source: int, target: int) -> int:
        """Takes out one car and puts it in so that it stands at `target`. Returns the change in
        cost."""
        change = self._make(MOVE, source, target)
        self._cars.insert(target, self._cars.pop(source))
        return change

    def reverse(self, first: int, last: int) -> int:
        """Reverses the cars between two positions, both included. Returns the change in cost."""
        change = self._make(REVERSE, first, last)
        stretch = slice(min(first, last), max(first, last) + 1)
        self._cars[stretch] = self._cars[stretch][::-1]
        return change

    def _change(self, move: int, one: int, other: int) -> float:
        first_change = self._try(move, one, other)
        if self._has_one_number:
            return first_change
        return self._weighted(self._changes_by_rank(move, one, other))

    def _make(self, move: int, one: int, other: int) -> int:
        self._try(move, one, other)
        changes = self._changes_by_rank(move, one, other)
        change: Any = self._weighted(changes)
        if change == math.inf:
            raise InputError("this move would pass the batch limit")
        self._costs = list(map(add, self._costs, changes))
        self.cost += change
        try_move(*self._tables, move, index(one), index(other), True)
        return change

    def _try(self, move: int, one: int, other: int) -> int:
        """Has the kernel work out the move's changes without making it, and returns the first."""
        if not (0 <= one < self._length and 0 <= other < self._length):
            raise IndexError(f"positions run from 0 to {self._length - 1}, not {one} and {other}")
        return try_move(*self._tables, move, index(one), index(other), False)

    def _weighted(self, changes: list[int]) -> float:
        *by_objective, cars_past_the_limit = changes
        return math.inf if cars_past_the_limit else sum(map(mul, self._weights, by_objective))

    def _changes_by_rank(self, move: int, one: int, other: int) -> list[int]:
        """Those of the move that was just tried. Terms that the kernel lacks are scored whole."""
        changes = self._changes.tolist()
        if self._others:
            line = self._lines[0]
            trial = _rearranged(line, move, one, other)
            for rank, term in self._others:
                changes[rank] += term.weight * (term.units(trial) - term.units(line))
        return changes


def _rearranged(line: np.ndarray, move: int, one: int, other: int) -> np.ndarray:
    trial = line.copy()
    stretch = slice(min(one, other), max(one, other) + 1)
    if move == SWAP:
        trial[[one, other]] = line[[other, one]]
    elif move == REVERSE:
        trial[stretch] = line[stretch][::-1]
    else:
        trial[stretch] = np.roll(line[stretch], -1 if one < other else 1)
    return trial
