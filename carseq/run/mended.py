"""The incumbent of a mending: the best plan by its costs and its moves together."""

import numpy as np

from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.restrictions.baseline import NEW
from carseq.restrictions.first_plan import with_pins_forced
from carseq.restrictions.holding_back import with_cars_held_back
from carseq.restrictions.holes import with_holes_filled
from carseq.restrictions.mending import Mending
from carseq.run.incumbent import Incumbent
from carseq.scoring import sequence_costs


class Mended(Incumbent):
    """`best_plan` is the best by the mending's `measure`. It begins as the old plan, which may miss
    a pin or pass the batch limit. Only once it `is_valid` do the incumbent's sequence and costs
    follow it. It `is_best` once no plan can be better."""

    def __init__(self, mending: Mending, deadline: Deadline) -> None:
        instance, baseline = mending.instance, mending.baseline
        self.mending, self.is_best = mending, False
        self.has_had_a_round = False  # of local search
        self.best_plan = baseline.own_plan
        self.measure = mending.measure(self.best_plan)
        super().__init__(instance, deadline, stops_when_proven=False, baseline=baseline)
        self.details.pop("notes", None)  # Passing the batch limit is mended in the search.
        if self.is_valid:
            self._plan = self.best_plan
        filled = with_holes_filled(instance, baseline)
        if filled is not None and not self.done:
            self.offer_plan(filled, "new orders in the holes")
        if instance.empty:
            self.hold_cars_back()

    def hold_cars_back(self) -> None:
        """If the best plan breaks musts, this offers the one that a dispatcher would make of it."""
        instance, baseline = self.instance, self.baseline
        if instance.ranking[instance.objectives[0]].is_must and self.measure[1] and not self.done:
            dispatched = with_cars_held_back(instance, baseline, self.best_plan)
            if dispatched is not None and baseline.is_within_reach(dispatched):
                self.offer_plan(dispatched, "cars held back")

    @property
    def is_valid(self) -> bool:
        """Whether the best plan keeps the pins, the batch limit and any limit on moves."""
        return not self.measure[0]

    def offer(self, sequence: np.ndarray, source: str) -> bool:
        """For a search that arranges classes, and knows nothing of moves."""
        plan = self.baseline.plan_for(sequence)
        return self.baseline.is_within_reach(plan) and self.offer_plan(plan, source)

    def offer_plan(self, plan: np.ndarray, source: str) -> bool:
        """Keeps the plan if it is better than the best so far, and says whether it was."""
        measure = self.mending.measure(plan)
        if measure >= self.measure:
            return False
        if len(set(plan.tolist())) < len(plan) or not self.baseline.is_within_reach(plan):
            raise AssertionError(f"{source} repeated a car, or moved one too far")
        plan = self.baseline.with_fewest_moves(plan)[0]
        sequence = self.baseline.classes[plan].astype(np.int32)
        costs = sequence_costs(self.instance, sequence)
        with self._lock:
            if measure >= self.measure:
                return False
            self.best_plan, self.measure, self.was_searched = plan, measure, True
            if self.is_valid:
                self._take(sequence, plan, costs, source)
        return True

    def force_the_pins(self) -> None:
        """Offers the best plan with each pinned car taken straight to its nearest place."""
        forced = with_pins_forced(self.instance, self.baseline, self.best_plan)
        if self.baseline.is_within_reach(forced):
            self.offer_plan(forced, "pins")

    def on_day(self, instance: Instance, deadline: Deadline) -> "Mended":
        other = Mended(Mending(instance, self.baseline, self.mending.worth), deadline)
        other.offer_plan(self.best_plan, "first search")
        return other

    def adopt(self, other: Incumbent, source: str) -> None:
        """The other has broken a tie, which counts for more than any changes of day."""
        if self.offer_plan(other.plan, source):
            return
        measure = self.mending.measure(other.plan)
        depth = len(measure) if self.mending.days is None else -1
        if measure[:depth] == self.measure[:depth]:
            self.best_plan, self.measure = self.baseline.with_fewest_moves(other.plan)[0], measure
            self.prefer(other.sequence, self.best_plan)

    @property
    def is_at_its_bounds(self) -> bool:
        """Whether no plan can be better, but for the objectives that only break ties."""
        least = (0, *self.mending.ranked(self.bounds, 0))
        depth = (
            len(least) if self.mending.worth is None else min(len(least), self.mending.leading + 2)
        )
        return self.measure[:depth] <= least[:depth]

    def settle(self) -> None:
        """No plan is better. If the best one is not valid, then none is."""
        self.is_best = True
        self.deadline.stop()
        self.on_change("settled", "")

    def _record(self, kind: str, source: str) -> None:
        super()._record(kind, source)
        # Without a new car, only the old plan has no moves.
        is_only_one = not (self.baseline.rank == NEW).any() and not self.instance.backlog
        if (
            is_only_one
            and self.is_valid
            and (self.is_at_its_bounds or self.baseline.max_moves == 0)
        ):
            self.settle()
