"""Drafts: the best walks on the state graph, before they are mended for what it leaves out.

The beam, the flow model, arc repair and the graph's ants all work on walks. On a day whose terms
are all in the graph, a walk is a finished sequence. On any other it may break a date or a quota, so
that the incumbent turns it down. It is then kept here, for `aco/mending_drafts.py` to take up.

The cheapest walk may have arcs that no tour can fit to the dates. So a second draft is kept on a
day with dates: the best by its cost and its misplaced cars together.
"""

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

MENDED = "mended walk"
MISPLACED_COST = 2  # of a car, in conflicts. That is about what a mending would pay to place it.
MENDINGS_WITH_DATES = 2  # of one draft, after which its arcs must change
LARGE_LEAD = 0.05  # of the incumbent's cost; a draft that is so far ahead is mended again and again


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
    """An order, its cost as a walk, and that `with_dates`: plus a penalty for misplaced cars."""

    sequence: np.ndarray
    cost: int
    with_dates: int
    is_new: bool = True  # It is not new if it was the incumbent's.
    mendings: int = 0


class Drafts:
    """For the graph of one `objective`. It is safe to use from several threads.

    Attributes:
        terms: Those whose cost the graph counts.
        kind_of: For each class, the kind that the graph takes it for.
        cost_of: What an order costs as a walk. With the `sunk_cost`, that is what the graph sees of
            its cost in the objective.
        is_complete: Whether the graph has every term that can bind, so that no walk needs mending.
        bound: No walk costs less.
        stretches: Those of the day's dates, if it has any.
        failed_mendings: Those since a walk, mended or not, last became the best sequence.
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
        self._incumbent, self.objective, self.terms = incumbent, objective, terms
        self.kind_of, self.cost_of, self.sunk_cost = kind_of, cost_of, sunk_cost
        self.is_complete, self.bound, self.failed_mendings = is_complete, 0, 0
        self._cost_of_the_lead = -1
        self.stretches = dated_stretches(incumbent.instance)
        self.misplaced_cost = MISPLACED_COST * min(term.weight for term in terms)
        self._lock, self._random = threading.Lock(), np.random.default_rng(0)
        self._since_a_gain = Deadline()
        self._seen = self._like = line
        self._best = self._dated = self.drafted(line, is_new=False)

    @property
    def best(self) -> Draft:
        """The cheapest of those that were offered, and of the incumbent's orders."""
        self._follow_the_incumbent()
        return self._best

    @property
    def dated(self) -> Draft:
        """The same by their costs `with_dates`."""
        self._follow_the_incumbent()
        return self._dated

    @property
    def like(self) -> np.ndarray:
        """The best order of the cars that a walk takes. It tells which car of a kind goes where."""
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
        """Since the last better draft, or the last that became the best sequence."""
        return self._since_a_gain.elapsed

    @property
    def leads(self) -> bool:
        """Whether the best sequence came from a walk, and others have gained little on it."""
        cost = self._incumbent.cost_of(self.objective)
        return 0 <= (1 - LARGE_LEAD) * self._cost_of_the_lead <= cost

    def is_ahead(self, draft: Draft) -> bool:
        """Whether it would beat the incumbent, if it could be mended at no cost."""
        return draft.cost + self.sunk_cost < self._incumbent.cost_of(self.objective)

    def is_worth_paying_for(self, draft: Draft, lead: float = 0) -> bool:
        """Whether it would beat the incumbent by that share, with its misplaced cars paid for."""
        cost = self._incumbent.cost_of(self.objective) - self.sunk_cost
        return draft.with_dates < (1 - lead) * cost

    def to_mend(self) -> Draft | None:
        """The draft whose mending promises most, if any does."""
        for draft in () if self.is_complete else (self._dated, self._best):
            is_worn = self.stretches is not None and draft.mendings >= MENDINGS_WITH_DATES
            if is_worn and not self.is_worth_paying_for(draft, LARGE_LEAD):
                continue
            if draft.is_new and self.is_ahead(draft):
                return draft
        return None

    def offer(self, kinds: np.ndarray, source: str) -> bool:
        """Takes a walk, as the kinds of its cars, and says whether it is better than any so far."""
        if self.stretches:
            return self.offer_walk(self.stretches.filled(kinds, self.kind_of, self.like), source)
        return self.offer_walk(sequence_of(self.kind_of, kinds, self.like), source)

    def offer_walk(self, sequence: np.ndarray, source: str, mendings: int = 0) -> bool:
        """The same for a walk whose cars are chosen."""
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
            self.failed_mendings, self._since_a_gain = 0, Deadline()
            self._cost_of_the_lead = self._incumbent.cost_of(self.objective)

    def drafted(self, sequence: np.ndarray, is_new: bool = True) -> Draft:
        """The order with its costs."""
        cost = self.cost_of(sequence)
        misplaced = self.stretches.misplaced(sequence) if self.stretches else 0
        return Draft(sequence, cost, cost + self.misplaced_cost * misplaced, is_new)

    def _keep(self, draft: Draft, takes_ties: bool) -> bool:
        """A tie has other arcs, which may be easier to mend."""
        if draft.cost < self._best.cost + takes_ties:
            self._best = draft
        if draft.with_dates < self._dated.with_dates + takes_ties:
            self._dated = draft
        return draft in (self._best, self._dated)

    def _offer_as_it_is(self, sequence: np.ndarray, source: str) -> None:
        """A walk is blind to the later objectives, and must not lose more there than it gains."""
        incumbent, instance = self._incumbent, self._incumbent.instance
        if batch_fault(
            instance, sequence
        ):  # Cars of one kind are then mixed, to keep batches short.
            with self._lock:
                mixed = self._random.permutation(sequence)
            sequence = within_batch_limit(
                instance, sequence_of(self.kind_of, self.kind_of[sequence], mixed)
            )
        is_ranked = len(instance.objectives) > 1
        if not is_ranked or instance.weighted(sequence_costs(instance, sequence)) <= incumbent.cost:
            self.offer_sequence(sequence, source)

    def _follow_the_incumbent(self) -> None:
        sequence = self._incumbent.sequence
        if sequence is self._seen:
            return
        self._seen = sequence
        if not np.array_equal(np.sort(self.kind_of[sequence]), np.sort(self.kind_of[self._like])):
            return  # It has chosen another backlog.
        draft = self.drafted(sequence, is_new=False)
        with self._lock:
            self._like = sequence
            self._keep(draft, takes_ties=False)
