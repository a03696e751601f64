"""Local search along a front: a sweep of the weights, then the gaps, then the ties.

`blends.py` says what a *rate* and a *leaning* are.
"""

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
MOVES_PER_SAMPLE = 30_000  # The moves between two offers to the archive. More miss more points.
STEP_SECONDS = 0.1  # The time between changes of the weights. More makes the sweep coarser.
LONGEST_ROUND = 600  # In seconds. If this is raised, a very long run sweeps more slowly.
SWEEPING_SHARE = 0.85  # Of a round. If this is raised, less time is left for the gaps.
# The weights for a gap come from this share of the points on each side of it. If it is raised, they
# follow the front's shape less closely.
NEIGHBOURS = 0.1
# Around a front of one point, the rate is drawn within so many doublings or halvings of 1. More
# look further for a second point.
LONE_POINT_DOUBLINGS = 4

# The temperatures. If they are raised, the annealing moves more freely, but further from the front.
# In a sweep, the temperature is at most these shares of a weight:
COLOUR_HEAT = 0.075  # Of the colours' weight, and of the heavier of the two.
RATIO_HEAT = 0.13  # Of any other objective's weight.
# When ties are broken, it is in units of the objective that breaks them:
COLOUR_TIE_HEAT = 0.08
RATIO_TIE_HEAT = 0.3


class Sweep:
    """Keeps one sequence just warm while its weights slide from one end to the other, and back.

    That beats annealing for each weight in turn, since the work on one point carries over. Every
    other worker begins at the second objective's end.
    """

    def __init__(self, archive: ParetoArchive, seed: int, worker: int) -> None:
        self._archive = archive
        self._is_mirrored = worker % 2 == 1
        self._random = np.random.default_rng([seed, worker])
        self._search = Annealing(
            archive.instance,
            archive.entries[0].sequence,
            random_state(seed, 4, worker),
            baseline=archive.baseline,
        )

    def steps(self) -> Steps:
        """Runs rounds without end. Each is a sweep, and then work on the gaps."""
        while True:
            seconds = min(self._archive.deadline.remaining, LONGEST_ROUND)
            this_round = Deadline(seconds)
            yield from self._there_and_back(SWEEPING_SHARE * seconds)
            yield
            while not this_round.expired:
                yield from self._fill_a_gap()

    def _there_and_back(self, seconds: float) -> Steps:
        archive = self._archive
        journey = Deadline(seconds)
        start = archive.entries[-1] if self._is_mirrored else archive.entries[0]
        sequence = start.sequence
        while not journey.expired:
            leaning = abs(2 * journey.elapsed / seconds - 1)  # It goes from 1 to 0, and back to 1.
            if self._is_mirrored:
                leaning = 1 - leaning
            rate = rate_at(archive, leaning)
            # A sequence that is behind in a held objective can give no point, so it is dropped.
            if archive.entry_for(sequence).held > archive.entries[0].held:
                sequence = best_at(archive, rate).sequence
            yield from self._wander(rate, sequence)
            sequence = self._search.sequence

    def _fill_a_gap(self) -> Steps:
        """Starts at one side of a gap between two points, with weights that favour the other."""
        entries = self._archive.entries
        if len(entries) == 1:
            rate = 2 ** self._random.uniform(-LONE_POINT_DOUBLINGS, LONE_POINT_DOUBLINGS)
            yield from self._wander(rate, entries[0].sequence)
            return
        gap = self._draw_a_gap(entries)
        starts_on_the_right = self._random.integers(2) == 1
        doublings = self._random.random()
        if starts_on_the_right:
            start = entries[gap + 1]
            push = 2**doublings
        else:
            start = entries[gap]
            push = 2**-doublings
        yield from self._wander(_rate_around(entries, gap) * push, start.sequence)

    def _draw_a_gap(self, entries: list[Entry]) -> int:
        """The index of the point on a gap's left. A gap's odds are the square of its length, with
        the front scaled to a width and a height of 1."""
        costs = np.array([(entry.first, entry.second) for entry in entries])
        steps = np.diff(costs, axis=0) / np.ptp(costs, axis=0)
        odds = (steps**2).sum(axis=1)
        return self._random.choice(len(odds), p=odds / odds.sum())

    def _wander(self, rate: float, sequence: np.ndarray) -> Steps:
        """Anneals from the sequence for a moment, with the weights of this rate."""
        weights = blend(self._archive, rate)
        self._search.reweigh(weights, sequence)
        yield from _sample(self._archive, self._search, self._heat(weights), STEP_SECONDS)

    def _heat(self, weights: dict[str, int]) -> float:
        """The temperature, in units of the lighter objective."""
        between = self._archive.between
        colours = colour_objective(self._archive.instance)
        heat = COLOUR_HEAT * max(weights[name] for name in between)
        for name in between:
            share = COLOUR_HEAT if name == colours else RATIO_HEAT
            heat = min(heat, weights[name] * share)
        return heat / UNIT


def _rate_around(entries: list[Entry], index: int) -> float:
    """The rate along the part of the front that lies around one point."""
    reach = 1 + int(NEIGHBOURS * len(entries))
    return rate_along(entries[max(0, index - reach) : index + reach + 1])


def _sample(archive: ParetoArchive, search: LocalSearch, heat: float, seconds: float) -> Steps:
    """Anneals, and offers the sequence at hand as well as the best. That is how a point in a hollow
    of the front is found, which is best for no weights.
    """
    step = Deadline(seconds)
    offered_cost = search.best_cost
    while True:
        search.run(MOVES_PER_SAMPLE, heat)
        archive.offer(search.sequence, SOURCE)
        if search.best_cost < offered_cost:
            offered_cost = search.best_cost
            archive.offer(search.best_sequence, SOURCE)
        yield
        if step.expired:
            return


def break_ties(archive: ParetoArchive, seed: int, worker: int, workers: int) -> Steps:
    """Lowers the first objective that is neither held nor on the front. This worker's share of the
    points take turns, each with an equal part of the time."""
    entries = archive.entries
    tie_breaker = archive.others[0]
    is_by_colours = tie_breaker == colour_objective(archive.instance)
    heat = COLOUR_TIE_HEAT if is_by_colours else RATIO_TIE_HEAT
    search = Annealing(
        archive.instance,
        entries[0].sequence,
        random_state(seed, 5, worker),
        baseline=archive.baseline,
    )
    own_points = range(worker, len(entries), workers)
    for done, index in enumerate(own_points):
        weights = blend(archive, _rate_around(entries, index), LEAST_RANK_STEP)
        search.reweigh(weights | {tie_breaker: 1}, entries[index].sequence)
        seconds = archive.deadline.remaining / (len(own_points) - done)
        yield from _sample(archive, search, heat, seconds)
