"""The two sorts of arc repair, and which of them takes the next step."""

import numpy as np

from carseq.run.incumbent import Incumbent
from carseq.walks.chart import ChartArcs
from cp.search.arc_repair import ArcRepair
from cp.search.dated_repair import DatedRepair

# On a day with dates, the cheapest walk is sought in so many first steps, and then in one of so
# many.
FIRST_FREE_STEPS = 3
FREE_STEP_ONE_IN = 6


class Repairs:
    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        assert incumbent.drafts
        self._drafts, self._steps = incumbent.drafts, 0
        self._free = ArcRepair(incumbent, seed)
        self._dated = DatedRepair(incumbent, seed) if incumbent.drafts.stretches else None

    @property
    def sequence(self) -> np.ndarray:
        """The walk at hand."""
        return self._drafts.dated.sequence if self._dated else self._free.sequence

    def step(self, ants: ChartArcs | None = None) -> None:
        """`ants` are whole walks, one after another, whose arcs may join the pool."""
        is_free_turn = self._steps < FIRST_FREE_STEPS or not self._steps % FREE_STEP_ONE_IN
        self._steps += 1
        if not self._dated or (is_free_turn and self._drafts.best.cost > self._drafts.bound):
            self._free.step(ants)
        else:
            self._dated.step(ants)
