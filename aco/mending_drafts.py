"""Mends the graph's drafts for what it leaves out, at no cost if it can.

A round starts from the latest draft. First it only goes from one Euler tour of the draft's arcs to
another, which cannot raise the cost on the graph. If something is still broken when that stalls,
the other moves join in, and a conflict gets cheaper and cheaper against a broken must.
"""

import numpy as np

from aco.local.penalties import typical_costs
from aco.local.search import Annealing
from carseq.jit.random import random_state
from carseq.paint import within_batch_limit
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from carseq.scoring import batch_fault
from carseq.walks.drafts import MENDED, MENDINGS_WITH_DATES, Draft, Drafts

MOVES_PER_SLICE = 30_000
GAIN_TO_START_AGAIN = 0.03  # of a draft's cost
# A stage lasts so many moves for each car, or for at least as many as a line of this length gets.
FREE_PATIENCE = 400  # without a gain
PAYING_MOVES = 1000
SHORTEST_LINE = 500
# Temperatures and penalties are in units of what is being mended.
HEAT = 0.15
FORBIDDING = 20.0  # the penalty of a unit of the graph's cost, while the mending is to be free
FIRST_PENALTY = 2.0  # the same, once it may pay
LAST_PENALTY = 0.1
PAYING_TOUR_SHARE = 0.8


class DraftMender:
    """It keeps one annealing, with what that has learnt about moves, for all of its rounds."""

    def __init__(self, incumbent: Incumbent, drafts: Drafts, seed: int) -> None:
        self._incumbent, self._drafts, self._random = incumbent, drafts, random_state(seed, 11)
        self._depth = incumbent.instance.objectives.index(drafts.objective) + 1
        self._cars = max(SHORTEST_LINE, incumbent.instance.cars)
        self._search: Annealing | None = None

    def mend(self, draft: Draft) -> Steps:
        """One round. It ends early once the draft is no longer worth it."""
        draft.mendings += 1
        self._drafts.failed_mendings += 1  # It is set back to 0 if this one gains.
        incumbent, drafts, sequence = self._incumbent, self._drafts, draft.sequence
        if batch_fault(incumbent.instance, sequence):
            sequence = within_batch_limit(incumbent.instance, sequence)
        if not incumbent.baseline.holds(sequence):
            draft.is_new = False
            return
        search = self._search_from(sequence)
        for stage in (self._for_free, self._at_a_cost):
            for _ in stage(search):
                yield
                if self._is_overtaken(draft):
                    return
            drafts.offer_sequence(search.best_sequence, MENDED)
            if self._is_overtaken(draft):
                return
            if drafts.stretches and stage == self._for_free:
                # Dated repair goes on from here, and places cars for less than a mending pays.
                drafts.offer_walk(search.best_sequence, MENDED, MENDINGS_WITH_DATES)
                if not drafts.is_worth_paying_for(drafts.drafted(search.best_sequence)):
                    return

    def _is_overtaken(self, draft: Draft) -> bool:
        """A draft that is only a little better is not worth starting again for."""
        drafts = self._drafts
        if not drafts.is_ahead(draft):
            return True
        return not drafts.stretches and drafts.best.cost < (1 - GAIN_TO_START_AGAIN) * draft.cost

    def _search_from(self, sequence: np.ndarray) -> Annealing:
        incumbent = self._incumbent
        if self._search:
            self._search.restart(sequence)
            return self._search
        self._search = Annealing(
            incumbent.instance, sequence, self._random, self._depth, incumbent.baseline
        )
        self._search.blame_only(~self._is_in_the_graph(self._search))
        return self._search

    def _is_in_the_graph(self, search: Annealing) -> np.ndarray:
        """For each of its accounts."""
        counted = self._drafts.terms
        return np.array([any(term in counted for term in own) for own in search.account_terms])

    def _slice(self, search: Annealing, penalty: float, heat: float) -> None:
        objective = search.ranking[self._drafts.objective]
        unit, in_graph = typical_costs(objective)[0], self._is_in_the_graph(search)
        is_own = np.array(search.account_objectives) == objective.name
        search.steer(np.where(in_graph, penalty, 1) / np.where(is_own, unit, 1))
        search.run(MOVES_PER_SLICE, heat, self._incumbent.bounds)

    def _for_free(self, search: Annealing) -> Steps:
        search.favour_tours(1)
        least, stalled = search.best_cost, 0
        while stalled < FREE_PATIENCE * self._cars and self._has_faults(search):
            self._slice(search, FORBIDDING, HEAT)
            stalled = 0 if search.best_cost < least else stalled + MOVES_PER_SLICE
            least = search.best_cost
            yield

    def _at_a_cost(self, search: Annealing) -> Steps:
        search.favour_tours(PAYING_TOUR_SHARE)
        slices = PAYING_MOVES * self._cars // MOVES_PER_SLICE
        for penalty in np.geomspace(FIRST_PENALTY, LAST_PENALTY, slices):
            self._slice(search, penalty, HEAT * penalty / FIRST_PENALTY)
            yield
            if not self._has_faults(search):
                return

    def _has_faults(self, search: Annealing) -> bool:
        return bool(search.account_units[~self._is_in_the_graph(search)].any())
