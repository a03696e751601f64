"""Go with the winners: at checkpoints, an annealing that has fallen behind takes another's line.

The incumbent cannot serve for that, since these lines break rules until the phase is nearly over.
"""

from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

import numpy as np

# The checkpoints in a phase. With more, the workers' lines have less time to grow apart.
CHECKPOINTS = 25


class Standing(NamedTuple):
    """How a worker stood at its latest checkpoint.

    Attributes:
        depth: How many objectives its phase counts.
        checkpoint: The checkpoint's number in that phase.
        mean_cost: Its line's mean cost of late, since the cost swings from moment to moment.
        sequence: Its line.
    """

    depth: int
    checkpoint: int
    mean_cost: float
    sequence: np.ndarray


class Rival:
    """One worker's part in a phase. All workers share the `standings`, which are by worker."""

    def __init__(self, standings: dict[int, Standing], worker: int, depth: int) -> None:
        self._standings = standings
        self._worker = worker
        self._depth = depth
        self._checkpoint = 0  # the last that it has passed
        self._costs_since: list[float] = []
        self._own: Standing | None = None  # It is None again once a rival's line has been taken.

    def better_line(
        self, progress: float, cost: float, sequence: Callable[[], np.ndarray]
    ) -> np.ndarray | None:
        """Notes the cost of the line at hand, and looks for a rival that was ahead.

        Args:
            progress: The share of the phase that is over.
            cost: The cost of the worker's line.
            sequence: Gives that line. It is called only at a checkpoint.

        Returns:
            The best line that was ahead at the latest checkpoint, at most once a checkpoint.
        """
        self._costs_since.append(cost)
        checkpoint = int(progress * CHECKPOINTS)
        if checkpoint > self._checkpoint:
            self._pass_checkpoint(checkpoint, sequence())
        if self._own is None:
            return None
        standings = list(self._standings.values())  # a copy, since other threads write to them
        ahead = [standing for standing in standings if _is_ahead(standing, self._own)]
        if not ahead:
            return None
        self._own = None
        return min(ahead, key=lambda standing: standing.mean_cost).sequence

    def _pass_checkpoint(self, checkpoint: int, sequence: np.ndarray) -> None:
        later_half = self._costs_since[len(self._costs_since) // 2 :]
        self._own = Standing(self._depth, checkpoint, fmean(later_half), sequence)
        self._standings[self._worker] = self._own
        self._checkpoint = checkpoint
        self._costs_since = []


def _is_ahead(other: Standing, own: Standing) -> bool:
    is_comparable = other.depth == own.depth and other.checkpoint == own.checkpoint
    return is_comparable and other.mean_cost < own.mean_cost
