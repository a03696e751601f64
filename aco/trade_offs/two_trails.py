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
from carseq.run.archive import ParetoArchive
from carseq.run.scheduler import Steps
from carseq.starts.first_sequence import with_backlog_settled

SOURCE = "colony"
VARIANT = VARIANTS["aco-0"]
MOVES_PER_CALL, POLISHING_CALLS = 100_000, 10


class TwoTrailColony:
    """Each cycle draws a leaning between the two objectives. Its ants see costs and trails in that
    blend, and its best ant, after local search, lays on each trail in the same proportion."""

    def __init__(self, archive: ParetoArchive, seed: int) -> None:
        instance, start = archive.instance, archive.entries[0].sequence
        self._archive, self._random = archive, np.random.default_rng(seed)
        self._builder = ClassAnts(with_backlog_settled(instance, start), VARIANT, seed)
        self._search = Annealing(instance, start, random_state(seed, 6), baseline=archive.baseline)
        self.trails = [Pheromone(instance, VARIANT.trail) for _ in archive.between]

    def steps(self) -> Steps:
        while True:
            yield from self.cycle(self._random.random())

    def cycle(self, leaning: float) -> Steps:
        archive, builder, shares = self._archive, self._builder, (leaning, 1 - leaning)
        rate, (first, second) = rate_at(archive, leaning), self.trails
        builder.trail.values[...] = leaning * first.values + (1 - leaning) * second.values
        builder.reweigh(blend(archive, rate, unit=1))
        exponents, transition = next(VARIANT.schedule.exponents()), VARIANT.transition
        choice = ChoiceParameters(*exponents, transition.q0, transition.rho_local)
        yield from builder.build(choice, archive.sequence)
        built = [archive.entry_for(sequence) for sequence in builder.sequences]
        for entry in built:
            archive.offer(entry.sequence, SOURCE)
        leader = min(built, key=lambda entry: (entry.held, rate * entry.first + entry.second))
        if not archive.baseline.holds(leader.sequence):  # The ants know nothing of restrictions.
            leader = best_at(archive, rate)
        self._search.reweigh(blend(archive, rate), leader.sequence)
        for _ in range(POLISHING_CALLS):
            self._search.run(MOVES_PER_CALL)
            yield
        sequence = self._search.best_sequence
        archive.offer(sequence, SOURCE)
        for trail, share in zip(self.trails, shares, strict=True):
            fading = share * (1 - parts.CycleBest.rho_global)
            trail.evaporate(1 - fading)
            trail.lay(sequence, fading)
