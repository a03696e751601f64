"""Local search along a front: a sweep of the weights, then the gaps, then the ties."""

import numpy as np

from aco.local.search import Annealing, LocalSearch
from aco.trade_offs.blends import UNIT, best_at, blend, rate_along, rate_at
from carseq.clocks.deadline import Deadline
from carseq.jit.random import random_state
from carseq.paint import colour_objective
from carseq.run.archive import Entry, ParetoArchive
from carseq.run.scheduler import Steps
from carseq.terms.objectives import LEAST_RANK_STEP

SOURCE = "local search"
MOVES_PER_SAMPLE = 30_000
STEP_SECONDS = 0.1  # between changes of the weights
LONGEST_ROUND = 600  # seconds
SWEEPING_SHARE = 0.85
# The temperature is at most these shares of each weight, and the first of the heavier one.
PAINT_HEAT, RATIO_HEAT = 0.075, 0.13
NEIGHBOURS = 0.1  # of the points, on each side of a gap, that say which weights suit it
TIE_HEAT = {True: 0.08, False: 0.3}  # by whether colours break the tie


class Sweep:
    """One line is kept just warm while its weights slide from one end to the other, and back.

    That beats annealing for each weight in turn, since the work on one point carries over.
    """

    def __init__(self, archive: ParetoArchive, seed: int, worker: int) -> None:
        self._archive, self._is_mirrored = archive, worker % 2 == 1
        self._random = np.random.default_rng([seed, worker])
        self._search = Annealing(
            archive.instance,
            archive.entries[0].sequence,
            random_state(seed, 4, worker),
            baseline=archive.baseline,
        )

    def steps(self) -> Steps:
        while True:
            seconds = min(self._archive.deadline.remaining, LONGEST_ROUND)
            round_ = Deadline(seconds)
            yield from self._there_and_back(SWEEPING_SHARE * seconds)
            yield
            while not round_.expired:
                yield from self._fill_a_gap()

    def _there_and_back(self, seconds: float) -> Steps:
        archive, journey = self._archive, Deadline(seconds)
        sequence = archive.entries[-self._is_mirrored].sequence
        while not journey.expired:
            leaning = abs(2 * journey.elapsed / seconds - 1)
            rate = rate_at(archive, 1 - leaning if self._is_mirrored else leaning)
            if archive.entry_for(sequence).held > archive.entries[0].held:
                sequence = best_at(archive, rate).sequence
            yield from self._wander(rate, sequence)
            sequence = self._search.sequence

    def _fill_a_gap(self) -> Steps:
        entries = self._archive.entries
        if len(entries) == 1:
            yield from self._wander(2 ** self._random.uniform(-4, 4), entries[0].sequence)
            return
        costs = np.array([(entry.first, entry.second) for entry in entries])
        odds = ((np.diff(costs, axis=0) / np.ptp(costs, axis=0)) ** 2).sum(axis=1)
        gap, side = self._random.choice(len(odds), p=odds / odds.sum()), self._random.integers(2)
        push = 2 ** (self._random.random() * (1 if side else -1))  # towards the other side
        yield from self._wander(_rate_around(entries, gap) * push, entries[gap + side].sequence)

    def _wander(self, rate: float, sequence: np.ndarray) -> Steps:
        weights = blend(self._archive, rate)
        pair = {name: weights[name] for name in self._archive.between}
        paint = colour_objective(self._archive.instance)
        limits = (w * (PAINT_HEAT if name == paint else RATIO_HEAT) for name, w in pair.items())
        self._search.reweigh(weights, sequence)
        heat = min(PAINT_HEAT * max(pair.values()), *limits) / UNIT
        yield from _sample(self._archive, self._search, heat, STEP_SECONDS)


def _rate_around(entries: list[Entry], index: int) -> float:
    reach = 1 + int(NEIGHBOURS * len(entries))
    return rate_along(entries[max(0, index - reach) : index + reach + 1])


def _sample(archive: ParetoArchive, search: LocalSearch, heat: float, seconds: float) -> Steps:
    """Anneals, and offers the line at hand as well as the best: a point in a hollow of the front is
    best for no weights.
    """
    step, posted = Deadline(seconds), search.best_cost
    while True:
        search.run(MOVES_PER_SAMPLE, heat)
        archive.offer(search.sequence, SOURCE)
        if search.best_cost < posted:
            posted = search.best_cost
            archive.offer(search.best_sequence, SOURCE)
        yield
        if step.expired:
            return


def break_ties(archive: ParetoArchive, seed: int, worker: int, workers: int) -> Steps:
    """Lowers the first objective that is left, on this worker's share of the points in turn."""
    entries, other = archive.entries, archive.others[0]
    search = Annealing(
        archive.instance,
        entries[0].sequence,
        random_state(seed, 5, worker),
        baseline=archive.baseline,
    )
    own = range(worker, len(entries), workers)
    for done, index in enumerate(own):
        weights = blend(archive, _rate_around(entries, index), LEAST_RANK_STEP)
        search.reweigh(weights | {other: 1}, entries[index].sequence)
        seconds = archive.deadline.remaining / (len(own) - done)
        yield from _sample(
            archive, search, TIE_HEAT[other == colour_objective(archive.instance)], seconds
        )
