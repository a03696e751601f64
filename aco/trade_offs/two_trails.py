"""The colony with a trail for each objective, which the thesis suggests in chapter 4."""

import numpy as np

from aco import parts
from aco.ants.builder import ClassAnts
from aco.ants.choice import ChoiceParameters
from aco.ants.pheromone import Pheromone
from aco.local.search import Annealing
from aco.trade_offs.blends import best_at, blend, rate_at
from aco.variants import VARIANTS
from carseq.jit.random import random_state
from carseq.run.archive import Entry, ParetoArchive
from carseq.run.scheduler import Steps
from carseq.starts.first_sequence import with_backlog_settled

SOURCE = "colony"
VARIANT = VARIANTS["aco-0"]
MOVES_PER_CALL = 100_000  # The moves between two yields. More keep the other jobs waiting.
POLISHING_CALLS = 10  # In each cycle. More give better points, but fewer cycles.


class TwoTrailColony:
    """A colony that aims at another part of the front in each cycle.

    A cycle draws a *leaning* between the two objectives, from 1 for the first to 0 for the second.
    Its ants see the costs and the trails in that blend. Its best ant, after local search, lays on
    each trail in the same proportion.
    """

    def __init__(self, archive: ParetoArchive, seed: int) -> None:
        instance = archive.instance
        start = archive.entries[0].sequence
        self._archive = archive
        self._random = np.random.default_rng(seed)
        self._builder = ClassAnts(with_backlog_settled(instance, start), VARIANT, seed)
        self._search = Annealing(instance, start, random_state(seed, 6), baseline=archive.baseline)
        self.trails = [Pheromone(instance, VARIANT.trail) for _ in archive.between]

    def steps(self) -> Steps:
        """Runs cycles without end."""
        while True:
            yield from self.cycle(self._random.random())

    def cycle(self, leaning: float) -> Steps:
        """Runs one cycle, and offers all of its sequences to the archive."""
        archive = self._archive
        rate = rate_at(archive, leaning)
        yield from self._build(leaning, rate)
        built = [archive.entry_for(sequence) for sequence in self._builder.sequences]
        for entry in built:
            archive.offer(entry.sequence, SOURCE)

        leader = self._leader(built, rate)
        self._search.reweigh(blend(archive, rate), leader.sequence)
        for _ in range(POLISHING_CALLS):
            self._search.run(MOVES_PER_CALL)
            yield
        polished = self._search.best_sequence
        archive.offer(polished, SOURCE)

        for trail, share in zip(self.trails, (leaning, 1 - leaning), strict=True):
            fading = share * (1 - parts.CycleBest.rho_global)
            trail.evaporate(1 - fading)
            trail.lay(polished, fading)

    def _build(self, leaning: float, rate: float) -> Steps:
        """Has the ants build their sequences, on the blended trail and with the blended weights."""
        builder = self._builder
        first, second = self.trails
        builder.trail.values[...] = leaning * first.values + (1 - leaning) * second.values
        builder.reweigh(blend(self._archive, rate, unit=1))
        exponents = next(VARIANT.schedule.exponents())
        choice = ChoiceParameters(*exponents, VARIANT.transition.q0, VARIANT.transition.rho_local)
        yield from builder.build(choice, self._archive.sequence)

    def _leader(self, built: list[Entry], rate: float) -> Entry:
        """The best ant at this rate. Ants know nothing of restrictions, so if it breaks any, the
        front's best point takes its place."""
        leader = min(built, key=lambda entry: (entry.held, rate * entry.first + entry.second))
        if self._archive.baseline.holds(leader.sequence):
            return leader
        return best_at(self._archive, rate)
