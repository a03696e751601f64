"""The Pareto archive: an incumbent for two objectives, with every sequence that no other beats on
both.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.restrictions.baseline import Baseline
from carseq.run.incumbent import Incumbent
from carseq.scoring import batch_fault, sequence_costs
from carseq.sequences import require_demand


class Entry(NamedTuple):
    """A sequence, and its costs in the archive's `held`, `between` and `others`. Where a baseline
    binds, `plan` has its cars."""

    held: tuple[int, ...]
    first: int
    second: int
    others: tuple[int, ...]
    sequence: np.ndarray
    plan: np.ndarray | None = None

    def covers(self, other: "Entry") -> bool:
        if self.held != other.held:
            return self.held < other.held
        if (self.first, self.second) == (other.first, other.second):
            return self.others <= other.others
        return self.first <= other.first and self.second <= other.second


class ParetoArchive(Incumbent):
    """The `held` objectives, must rules among them, rank before the two. The `others` break ties.

    `entries` is sorted by the first of the two, and is replaced, never changed. `costs` has the
    least of each objective, so that any sequence can refute a bound.
    """

    def __init__(
        self,
        instance: Instance,
        deadline: Deadline,
        between: tuple[str, str],
        keep: Sequence[str],
        baseline: Baseline | None = None,
        plan: np.ndarray | None = None,
    ) -> None:
        self.between, self.entries = between, list[Entry]()
        self.held = tuple(o.name for o in instance.ranking.values() if o.is_must or o.name in keep)
        self.others = tuple(n for n in instance.objectives if n not in (*self.held, *between))
        self.is_complete = False
        super().__init__(instance, deadline, stops_when_proven=False, baseline=baseline, plan=plan)
        self.offer(self.sequence, "start", plan)

    def offer(self, sequence: np.ndarray, source: str, plan: np.ndarray | None = None) -> bool:
        """A search that knows its cars gives their `plan` too."""
        entry = self.entry_for(sequence)
        if any(other.covers(entry) for other in self.entries):
            return False
        require_demand(self.instance, entry.sequence)
        fault = batch_fault(self.instance, entry.sequence)
        if fault:
            raise AssertionError(f"{source} broke the batch limit: {fault}")
        if self.baseline.binds:
            plan = self.baseline.plan_for(entry.sequence) if plan is None else plan
            if not self.baseline.allows(plan):
                return False
            entry = entry._replace(plan=plan)
        with self._lock:
            if any(other.covers(entry) for other in self.entries):
                return False
            left = [other for other in self.entries if not entry.covers(other)]
            self.entries = sorted([*left, entry], key=lambda one: one.first)
            self.costs = tuple(map(min, self.costs, self.costs_of(entry).values()))
            self._drop_refuted_proofs()
            self._record("cost", source)
        return True

    def entry_for(self, sequence: np.ndarray) -> Entry:
        sequence = np.array(sequence, np.int32)
        costs = self.by_objective(sequence_costs(self.instance, sequence))
        held, others = (tuple(costs[name] for name in part) for part in (self.held, self.others))
        return Entry(held, costs[self.between[0]], costs[self.between[1]], others, sequence)

    def costs_of(self, entry: Entry) -> dict[str, int]:
        names = (*self.held, *self.between, *self.others)
        costs = (*entry.held, entry.first, entry.second, *entry.others)
        return {name: costs[names.index(name)] for name in self.instance.objectives}

    def close(self) -> None:
        """Ends the run, once it is proven that no sequence can add a point."""
        self.is_complete = True
        self.deadline.stop()
