"""Drafts: the best walks on the state graph, before they are mended for what it leaves out.

The beam, the flow model, arc repair and the graph's ants all work on walks. On a day whose terms
are all in the graph, a walk is a finished sequence. On any other it may break a date or a quota, so
that the incumbent turns it down. It is then kept here, for `aco/mending_drafts.py` to take up.

The cheapest walk may have arcs that no tour can fit to the dates. So a second draft is kept on a
day with dates: the best by its cost and its misplaced cars together.
"""

import operator
import threading
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.paint import within_batch_limit
from carseq.proof import Proof
from carseq.scoring import batch_fault, sequence_costs
from carseq.terms.term import Term
from carseq.walks.chart import sequence_of
from carseq.walks.stretches import dated_stretches

MENDED = "mended walk"  # the source that an answer's history names for a mended draft
# What a misplaced car adds to a draft's cost, in conflicts. That is about what a mending would pay
# to place it. If it is raised, the second draft favours dates more, and conflicts less.
MISPLACED_COST = 2
# On a day with dates, one draft is mended so often, and then its arcs must change. If it is raised,
# more time goes into mending, and less into new walks.
MENDINGS_WITH_DATES = 2
# A share of the incumbent's cost. A draft that is so far ahead is mended again and again. If it is
# raised, fewer drafts are.
LARGE_LEAD = 0.05


class BestSoFar(Protocol):
    """What drafts need of a run's incumbent."""

    instance: Instance
    sequence: np.ndarray
    proofs: dict[str, Proof]

    @property
    def cost(self) -> int: ...

    def cost_of(self, objective: str) -> int: ...

    def offer(self, sequence: np.ndarray, source: str) -> bool: ...


@dataclass(eq=False)
class Draft:
    """A walk on the graph, with a class chosen for each of its cars.

    Attributes:
        sequence: The class of each car.
        cost: Its cost as a walk, which leaves out the terms that the graph does not have.
        with_dates: That cost, plus a penalty for each misplaced car.
        is_new: Whether it is still to be mended. One that was the incumbent's is not.
        mendings: How many mendings it has been through.
    """

    sequence: np.ndarray
    cost: int
    with_dates: int
    is_new: bool = True
    mendings: int = 0


class Drafts:
    """The best drafts on the graph of one `objective`. It is safe to use from several threads.

    Attributes:
        terms: The terms whose cost the graph counts.
        kind_of: For each class, the kind of car that the graph takes it for.
        cost_of: What a sequence costs as a walk. With the `sunk_cost`, that is what the graph sees
            of its cost in the objective.
        is_complete: Whether the graph has every term that can bind, so that no walk needs mending.
        bound: No walk costs less.
        stretches: The stretches of the day's dates, if it has any.
        misplaced_cost: The penalty for a car outside its stretches.
        failed_mendings: How many mendings have failed since a walk, mended or not, last became the
            best sequence.
    """

    def __init__(
        self,
        incumbent: BestSoFar,
        objective: str,
        terms: Collection[Term],
        kind_of: np.ndarray,
        cost_of: Callable[[np.ndarray], int],
        sunk_cost: int,
        line: np.ndarray,
        is_complete: bool,
    ) -> None:
        self._incumbent = incumbent
        self.objective = objective
        self.terms = terms
        self.kind_of = kind_of
        self.cost_of = cost_of
        self.sunk_cost = sunk_cost
        self.is_complete = is_complete
        self.bound = 0
        self.failed_mendings = 0
        self.stretches = dated_stretches(incumbent.instance)
        self.misplaced_cost = MISPLACED_COST * min(term.weight for term in terms)
        self._lock = threading.Lock()
        self._random = np.random.default_rng(0)
        self._since_a_gain = Deadline()  # It serves as a stopwatch.
        # The objective's cost when a walk last became the best sequence, if one ever has.
        self._cost_of_the_lead: int | None = None
        self._last_seen = line  # the incumbent's sequence when it was last looked at
        self._like = line
        self._best = self.drafted(line, is_new=False)
        self._dated = self._best

    @property
    def best(self) -> Draft:
        """The cheapest draft, among the walks that were offered and the incumbent's sequences."""
        self._follow_the_incumbent()
        return self._best

    @property
    def dated(self) -> Draft:
        """The draft that is cheapest by its cost `with_dates`."""
        self._follow_the_incumbent()
        return self._dated

    @property
    def like(self) -> np.ndarray:
        """The best sequence of the cars that a walk takes.

        A walk has only kinds of car, and this sequence tells which car of a kind goes where.
        """
        self._follow_the_incumbent()
        return self._like

    @property
    def is_met(self) -> bool:
        """Whether the incumbent is as good in the objective as any walk can be."""
        incumbent = self._incumbent
        least = max(self.bound + self.sunk_cost, incumbent.proofs[self.objective].bound)
        return incumbent.cost_of(self.objective) <= least

    @property
    def is_open(self) -> bool:
        """Whether a better draft may be found, and would be of use. It takes no time to ask."""
        return self._dated.with_dates > self.bound and not self.is_met

    @property
    def idle_seconds(self) -> float:
        """The time since a draft last improved on the others, or became the best sequence."""
        return self._since_a_gain.elapsed

    @property
    def leads(self) -> bool:
        """Whether the best sequence came from a walk, and others have gained little on it."""
        cost = self._incumbent.cost_of(self.objective)
        if self._cost_of_the_lead is None:
            return False
        return cost >= (1 - LARGE_LEAD) * self._cost_of_the_lead

    def is_ahead(self, draft: Draft) -> bool:
        """Whether the draft would beat the incumbent, if it could be mended at no cost."""
        return draft.cost + self.sunk_cost < self._incumbent.cost_of(self.objective)

    def is_worth_paying_for(self, draft: Draft, lead: float = 0) -> bool:
        """Whether the draft's cost `with_dates` beats the incumbent's by the share `lead`."""
        cost = self._incumbent.cost_of(self.objective) - self.sunk_cost
        return draft.with_dates < (1 - lead) * cost

    def to_mend(self) -> Draft | None:
        """The draft whose mending promises most, if any does."""
        if self.is_complete:
            return None
        for draft in (self._dated, self._best):
            is_worn = self.stretches is not None and draft.mendings >= MENDINGS_WITH_DATES
            if is_worn and not self.is_worth_paying_for(draft, LARGE_LEAD):
                continue
            if draft.is_new and self.is_ahead(draft):
                return draft
        return None

    def offer(self, kinds: np.ndarray, source: str) -> bool:
        """Takes a walk, as the kinds of its cars, and says whether it is better than any so far."""
        if self.stretches:
            sequence = self.stretches.filled(kinds, self.kind_of, self.like)
        else:
            sequence = sequence_of(self.kind_of, kinds, self.like)
        return self.offer_walk(sequence, source)

    def offer_walk(self, sequence: np.ndarray, source: str, mendings: int = 0) -> bool:
        """Takes a walk, as its cars' classes, and says whether it is better than any so far."""
        draft = self.drafted(sequence, is_new=True)
        draft.mendings = mendings
        with self._lock:
            gains = draft.cost < self._best.cost or draft.with_dates < self._dated.with_dates
            is_kept = self._keep(draft, takes_ties=not mendings)
            if gains:
                self._since_a_gain = Deadline()
        if is_kept:
            self._offer_as_it_is(sequence, source)
        return gains

    def offer_sequence(self, sequence: np.ndarray, source: str) -> None:
        """Passes a walk, or what a mending has made of it, on to the incumbent."""
        if self._incumbent.offer(sequence, source):
            self.failed_mendings = 0
            self._since_a_gain = Deadline()
            self._cost_of_the_lead = self._incumbent.cost_of(self.objective)

    def drafted(self, sequence: np.ndarray, is_new: bool = True) -> Draft:
        """The sequence as a draft, with its costs worked out."""
        cost = self.cost_of(sequence)
        misplaced = self.stretches.misplaced(sequence) if self.stretches else 0
        return Draft(sequence, cost, cost + self.misplaced_cost * misplaced, is_new)

    def _keep(self, draft: Draft, takes_ties: bool) -> bool:
        """Keeps the draft wherever it beats the one so far, and says whether it was kept.

        A tie may be worth taking, since it has other arcs, which may be easier to mend.
        """
        beats = operator.le if takes_ties else operator.lt
        if beats(draft.cost, self._best.cost):
            self._best = draft
        if beats(draft.with_dates, self._dated.with_dates):
            self._dated = draft
        return draft is self._best or draft is self._dated

    def _offer_as_it_is(self, sequence: np.ndarray, source: str) -> None:
        """Offers a walk to the incumbent without a mending, but within the batch limit."""
        instance = self._incumbent.instance
        if batch_fault(instance, sequence):
            sequence = self._with_short_batches(sequence)
        # A walk is blind to the later objectives, and must not lose more there than it gains.
        if len(instance.objectives) > 1:
            score = instance.weighted(sequence_costs(instance, sequence))
            if score > self._incumbent.cost:
                return
        self.offer_sequence(sequence, source)

    def _with_short_batches(self, sequence: np.ndarray) -> np.ndarray:
        """The sequence within the batch limit.

        The cars of each kind are first shuffled among themselves. That leaves the walk as it is,
        and breaks up most of the long batches.
        """
        with self._lock:
            shuffled = self._random.permutation(sequence)
        same_walk = sequence_of(self.kind_of, self.kind_of[sequence], shuffled)
        return within_batch_limit(self._incumbent.instance, same_walk)

    def _follow_the_incumbent(self) -> None:
        """Takes the incumbent's sequence as a draft too, if it has changed."""
        sequence = self._incumbent.sequence
        if sequence is self._last_seen:
            return
        self._last_seen = sequence
        if not np.array_equal(np.sort(self.kind_of[sequence]), np.sort(self.kind_of[self._like])):
            return  # The incumbent has chosen another backlog, so its line is no walk of ours.
        draft = self.drafted(sequence, is_new=False)
        with self._lock:
            self._like = sequence
            self._keep(draft, takes_ties=False)
