"""The two sorts of arc repair, and which of them takes the next step.

A *free* step seeks the cheapest walk, whatever the dates. A *dated* step heeds them.
"""

import numpy as np

from carseq.run.incumbent import Incumbent
from carseq.walks.chart import ChartArcs
from cp.search.arc_repair import ArcRepair
from cp.search.dated_repair import DatedRepair

# These hold on a day with dates. On any other, every step is free.
FIRST_FREE_STEPS = 3  # With more, the dates are heeded later.
FREE_STEP_ONE_IN = 6  # of the steps after those. If it is raised, the dates get more of the time.


class Repairs:
    """Gives the turns to free and to dated repair, on an incumbent that has a chart."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        assert incumbent.drafts
        self._drafts = incumbent.drafts
        self._steps = 0
        self._free = ArcRepair(incumbent, seed)
        self._dated = DatedRepair(incumbent, seed) if incumbent.drafts.stretches else None

    @property
    def sequence(self) -> np.ndarray:
        """The walk at hand, as a sequence."""
        return self._drafts.dated.sequence if self._dated else self._free.sequence

    def step(self, ants: ChartArcs | None = None) -> None:
        """Takes one step. `ants` are whole walks, one after another, whose arcs may join the
        pool."""
        is_free_turn = self._steps < FIRST_FREE_STEPS or self._steps % FREE_STEP_ONE_IN == 0
        self._steps += 1
        if not self._dated or (is_free_turn and self._drafts.best.cost > self._drafts.bound):
            self._free.step(ants)
        else:
            self._dated.step(ants)
