"""Mends drafts for the terms that the state graph leaves out, at no cost if it can.

A *draft* is a walk on the graph. It may break a date or a rule that the graph knows nothing of. A
round of mending starts from a draft, and anneals it in two stages:

1. *For free.* The annealing only goes from one Euler tour of the draft's arcs to another. The same
   arcs cost the same on the graph, however they are toured.
2. *At a cost*, if something is still broken when that stalls. The other moves join in, and a
   conflict gets cheaper and cheaper against what is broken.

The annealing counts its terms in groups, which it calls *accounts*. Each has a penalty of its own.
"""

from collections.abc import Generator

import numpy as np

from aco.local.penalties import typical_costs
from aco.local.search import Annealing
from carseq.jit.random import random_state
from carseq.paint import within_batch_limit
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from carseq.scoring import batch_fault
from carseq.walks.drafts import MENDED, MENDINGS_WITH_DATES, Draft, Drafts

MOVES_PER_SLICE = 30_000  # The moves between two yields. More keep the other jobs waiting.
# A round is dropped for a new draft that is cheaper by this share. If this is raised, more rounds
# run to their end, on drafts that are further behind.
GAIN_TO_START_AGAIN = 0.03

# The lengths of the stages. If they are raised, a round mends more, and takes longer.
FREE_PATIENCE = 400  # The first stage ends after so many moves per car without a gain.
PAYING_MOVES = 1000  # The second stage has so many moves per car.
SHORTEST_LINE = 500  # A line with fewer cars gets the moves of one with so many.

# Temperatures and penalties are in units of what is being mended.
HEAT = (
    0.15  # If this is raised, the annealing breaks more of what it has mended, and roams further.
)
# The penalties of a unit of the graph's cost. If they are raised, the mending pays less readily.
FORBIDDING_PENALTY = 20.0  # In the first stage.
FIRST_PENALTY = 2.0  # At the start of the second stage.
LAST_PENALTY = 0.1  # At the end of the second stage.
# The share of the second stage's moves that go between Euler tours. More leave fewer that can pay.
PAYING_TOUR_SHARE = 0.8


class DraftMender:
    """Mends one draft after another. It keeps one annealing for all of its rounds, with what that
    has learnt about moves."""

    def __init__(self, incumbent: Incumbent, drafts: Drafts, seed: int) -> None:
        self._incumbent = incumbent
        self._drafts = drafts
        self._random = random_state(seed, 11)
        # The objectives that rank behind the graph's do not count.
        self._depth = incumbent.instance.objectives.index(drafts.objective) + 1
        self._cars = max(SHORTEST_LINE, incumbent.instance.cars)
        self._search: Annealing | None = None

    def mend(self, draft: Draft) -> Steps:
        """Runs one round, which ends early once the draft is no longer worth it."""
        incumbent = self._incumbent
        drafts = self._drafts
        draft.mendings += 1
        drafts.failed_mendings += 1  # The drafts set this back to 0 if the round gains.
        sequence = draft.sequence
        if batch_fault(incumbent.instance, sequence):
            sequence = within_batch_limit(incumbent.instance, sequence)
        if not incumbent.baseline.holds(sequence):
            draft.is_new = False  # The annealing cannot start from it, now or later.
            return
        search = self._search_from(sequence)

        may_go_on = yield from self._run_stage(self._for_free(search), search, draft)
        if not may_go_on:
            return
        if drafts.stretches:
            # Repair under dates goes on from here, and places cars for less than a mending pays.
            drafts.offer_walk(search.best_sequence, MENDED, MENDINGS_WITH_DATES)
            if not drafts.is_worth_paying_for(drafts.drafted(search.best_sequence)):
                return
        yield from self._run_stage(self._at_a_cost(search), search, draft)

    def _run_stage(
        self, stage: Steps, search: Annealing, draft: Draft
    ) -> Generator[None, None, bool]:
        """Runs a stage and offers its best sequence, unless the draft is overtaken on the way.
        Returns whether the draft is still worth mending."""
        for _ in stage:
            yield
            if self._is_overtaken(draft):
                return False
        self._drafts.offer_sequence(search.best_sequence, MENDED)
        return not self._is_overtaken(draft)

    def _is_overtaken(self, draft: Draft) -> bool:
        """Whether the incumbent has caught up with the draft, or a much better draft has come."""
        drafts = self._drafts
        if not drafts.is_ahead(draft):
            return True
        if drafts.stretches:  # Under dates, a cheaper walk need not be easier to mend.
            return False
        return drafts.best.cost < (1 - GAIN_TO_START_AGAIN) * draft.cost

    def _search_from(self, sequence: np.ndarray) -> Annealing:
        """The annealing, at this sequence. Its moves start only at faults that the graph misses."""
        if self._search:
            self._search.restart(sequence)
            return self._search
        incumbent = self._incumbent
        self._search = Annealing(
            incumbent.instance, sequence, self._random, self._depth, incumbent.baseline
        )
        self._search.blame_only(~self._is_in_the_graph(self._search))
        return self._search

    def _for_free(self, search: Annealing) -> Steps:
        search.favour_tours(1)
        cost_before = search.best_cost
        moves_without_a_gain = 0
        while moves_without_a_gain < FREE_PATIENCE * self._cars and self._has_faults(search):
            self._run_a_slice(search, FORBIDDING_PENALTY, HEAT)
            if search.best_cost < cost_before:
                moves_without_a_gain = 0
            else:
                moves_without_a_gain += MOVES_PER_SLICE
            cost_before = search.best_cost
            yield

    def _at_a_cost(self, search: Annealing) -> Steps:
        search.favour_tours(PAYING_TOUR_SHARE)
        slices = PAYING_MOVES * self._cars // MOVES_PER_SLICE
        for penalty in np.geomspace(FIRST_PENALTY, LAST_PENALTY, slices):
            self._run_a_slice(search, penalty, HEAT * penalty / FIRST_PENALTY)
            yield
            if not self._has_faults(search):
                return

    def _run_a_slice(self, search: Annealing, graph_penalty: float, heat: float) -> None:
        """Anneals with this penalty on the graph's terms, and a penalty of 1 on the others."""
        objective = search.ranking[self._drafts.objective]
        penalties = np.where(self._is_in_the_graph(search), graph_penalty, 1)
        # The costs of the graph's objective are counted in units of its cheapest term.
        cheapest_unit, _ = typical_costs(objective)
        is_in_the_objective = np.array(search.account_objectives) == objective.name
        search.steer(penalties / np.where(is_in_the_objective, cheapest_unit, 1))
        search.run(MOVES_PER_SLICE, heat, self._incumbent.bounds)

    def _is_in_the_graph(self, search: Annealing) -> np.ndarray:
        """For each of the annealing's accounts, whether the graph counts any of its terms."""
        counted = self._drafts.terms
        return np.array([any(term in counted for term in terms) for terms in search.account_terms])

    def _has_faults(self, search: Annealing) -> bool:
        """Whether the annealing's sequence still breaks a term that the graph leaves out."""
        return bool(search.account_units[~self._is_in_the_graph(search)].any())
