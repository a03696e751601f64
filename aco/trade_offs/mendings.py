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
    """Mends the points of a front, with a mender for each of the two objectives.

    Each round takes some moves of a point back, and spends them on either objective. Every plan on
    its way is offered, since that may be a point between two others.
    """

    def __init__(self, archive: ParetoArchive, seed: int, worker: int) -> None:
        self._archive = archive
        self._random = np.random.default_rng([seed, worker])
        self._menders = []
        first, second = archive.between
        for pair in [(first, second), (second, first)]:
            day = replace(archive.instance, objectives=(*archive.held, *pair, *archive.others))
            mending = Mending(day, archive.baseline, worth=None)
            self._menders.append(Mender(mending, random_state(seed, 8, worker), seed + worker))

    def steps(self) -> Steps:
        """Runs rounds without end, each from a random point with a random mender."""
        while True:
            entries = self._archive.entries
            plan = entries[self._random.integers(len(entries))].plan
            assert plan is not None
            mender = self._menders[self._random.integers(2)]
            yield from mender.round(plan, self._offer)

    def _offer(self, plan: np.ndarray) -> None:
        sequence = self._archive.baseline.classes[plan]
        if not batch_fault(self._archive.instance, sequence):
            self._archive.offer(sequence, SOURCE, plan)
