"""The search along a front whose plans may take only so many moves."""

from dataclasses import replace

import numpy as np

from aco.local.mending.mender import Mender
from carseq.jit.random import random_state
from carseq.restrictions.mending import Mending
from carseq.run.archive import ParetoArchive
from carseq.run.scheduler import Steps
from carseq.scoring import batch_fault

SOURCE = "local search"


class Mendings:
    """Each round takes some moves of a point back, and spends them on either of the two objectives.
    Every plan on its way is offered, since it may be a point between two others."""

    def __init__(self, archive: ParetoArchive, seed: int, worker: int) -> None:
        self._archive, self._draw = archive, np.random.default_rng([seed, worker])
        self._menders = []
        for pair in (archive.between, archive.between[::-1]):
            day = replace(archive.instance, objectives=(*archive.held, *pair, *archive.others))
            mending = Mending(day, archive.baseline, worth=None)
            self._menders.append(Mender(mending, random_state(seed, 8, worker), seed + worker))

    def steps(self) -> Steps:
        """It never ends."""
        while True:
            entries = self._archive.entries
            plan = entries[self._draw.integers(len(entries))].plan
            assert plan is not None
            yield from self._menders[self._draw.integers(2)].round(plan, self._offer)

    def _offer(self, plan: np.ndarray) -> None:
        sequence = self._archive.baseline.classes[plan]
        if not batch_fault(self._archive.instance, sequence):
            self._archive.offer(sequence, SOURCE, plan)
