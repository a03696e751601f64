"""Go with the winners: at checkpoints, an annealing that has fallen behind takes another's line.

The incumbent cannot serve for that, since these lines break rules until the phase is nearly over.
"""

from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

import numpy as np

CHECKPOINTS = 25  # in a phase


class Standing(NamedTuple):
    """A line's penalties rise and fall from moment to moment, so it has their `mean` of late."""

    phase: tuple[int, int]  # its depth, and the checkpoint that was passed
    mean: float
    sequence: np.ndarray


class Rival:
    """One worker's part in a phase. All workers share the `standings`."""

    def __init__(self, standings: dict[int, Standing], worker: int, depth: int) -> None:
        self._standings, self._worker, self._depth = standings, worker, depth
        self._passed, self._recent = 0, list[float]()
        self._own: Standing | None = None

    def better_line(
        self, progress: float, cost: float, sequence: Callable[[], np.ndarray]
    ) -> np.ndarray | None:
        """Notes the cost of the line at hand. Returns a rival's, once, if that was ahead."""
        self._recent.append(cost)
        checkpoint = int(progress * CHECKPOINTS)
        if checkpoint > self._passed:
            mean = fmean(self._recent[len(self._recent) // 2 :])
            self._own = self._standings[self._worker] = Standing(
                (self._depth, checkpoint), mean, sequence()
            )
            self._passed, self._recent = checkpoint, []
        own = self._own
        if not own:
            return None
        ahead = [
            s for s in list(self._standings.values()) if s.phase == own.phase and s.mean < own.mean
        ]
        if not ahead:
            return None
        self._own = None
        return min(ahead, key=lambda standing: standing.mean).sequence
