"""The incumbent: the best sequence so far, with the best bounds. All jobs of a run share one."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from carseq.cars import Label
from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.paint import require_feasible_batches, within_batch_limit
from carseq.proof import CostSource, GroupBound, Proof, certificate_of
from carseq.restrictions.baseline import Baseline
from carseq.result import Improvement, Result
from carseq.scoring import batch_fault, notes_on, sequence_breaches, sequence_costs
from carseq.sequences import given_line, require_demand, to_labels, to_vehicles
from carseq.starts.first_sequence import all_cars, chosen_for_line, first_sequence
from carseq.terms.objectives import packed_bound
from carseq.walks.chart import Chart
from carseq.walks.drafts import Drafts
from carseq.walks.guide import Guide

_GIVEN = "given order"
MOST_COST_LISTED_MEANWHILE = 20_000


class Incumbent:
    """It always holds a valid sequence, and is safe to use from several threads.

    Each sequence that is offered is rescored, and compared objective by objective. One that the
    `baseline` does not allow is refused. As soon as the bounds meet the costs, the run's deadline
    is stopped. So it is as soon as `stops_if` says so.

    It begins with a `plan` of the baseline if it is given those, or else with the `start`, or else
    with a first sequence of its own. `on_change` is told of each improvement's kind and source.
    """

    def __init__(
        self,
        instance: Instance,
        deadline: Deadline,
        start: Sequence[Label] | None = None,
        stops_when_proven: bool = True,
        baseline: Baseline | None = None,
        plan: np.ndarray | None = None,
    ) -> None:
        require_feasible_batches(instance)
        self.instance, self.deadline, self.stops_when_proven = instance, deadline, stops_when_proven
        self.proofs = {objective: Proof() for objective in instance.objectives}
        self.history: list[Improvement] = []
        given = given_line(instance) if instance.given_order else None
        self.details: dict[str, Any] = {}
        if given is not None:
            self.details["given_costs"] = self.by_objective(sequence_costs(instance, given))
        self.guide: Guide | None = None
        self.chart: Chart | None = None
        self.drafts: Drafts | None = None
        self.graphed: set[CostSource] = set()  # what has been in a state graph
        self.is_charted = False  # whether the chart has been made, if it can be
        self.is_counted = False  # whether it has the bounds that counting gives
        self.impossible: GroupBound | None = None
        self.was_searched = False
        self.stops_if: Callable[[Incumbent], bool] = lambda _: False
        self.on_change: Callable[[str, str], None] = lambda kind, source: None
        self._lock = threading.RLock()
        self._held_proofs: list[tuple[str, Proof, str, Sequence[str]]] = []
        self._listed_breaches: tuple[np.ndarray, list[dict[str, object]]] | None = None
        self.baseline = baseline or Baseline.of(instance, _line_of(instance, start))
        self.has_start = bool(len(baseline.old_cars)) if baseline else start is not None
        sequence = self.baseline.classes[self.baseline.own_plan if plan is None else plan]
        fault = batch_fault(instance, sequence)
        if fault:
            self.note("notes", f"The start was mended: {fault}.")
            sequence = within_batch_limit(instance, sequence)
        self.sequence, self.costs = sequence.astype(np.int32), sequence_costs(instance, sequence)
        self._plan = plan
        self._record("cost", "start")
        if given is not None and not self.has_start and not batch_fault(instance, given):
            self.offer(given, _GIVEN)

    @property
    def plan(self) -> np.ndarray:
        """The best sequence as cars of the baseline."""
        with self._lock:
            if self._plan is None:
                self._plan = self.baseline.plan_for(self.sequence)
            return self._plan

    @property
    def bounds(self) -> tuple[int, ...]:
        return tuple(proof.bound for proof in self.proofs.values())

    @property
    def cost(self) -> int:
        return self.instance.weighted(self.costs)

    @property
    def lower_bound(self) -> int:
        """On the packed score."""
        proofs = list(self.proofs.values())
        bounds, sure = [proof.bound for proof in proofs], [proof.sure for proof in proofs]
        return packed_bound(self.instance.weights, bounds, sure)

    @property
    def is_proven(self) -> bool:
        return self.costs == self.bounds

    @property
    def done(self) -> bool:
        return self.deadline.expired

    @property
    def settled(self) -> int:
        """How many of the leading objectives are proven to be at their best."""
        open_ranks = (rank for rank, bound in enumerate(self.bounds) if bound < self.costs[rank])
        return next(open_ranks, len(self.costs))

    @property
    def is_ruled(self) -> bool:
        """Whether a plant's rules, or the baseline, also decide which sequences are good."""
        return self.instance.has_rules or self.baseline.binds

    @property
    def is_on_chart(self) -> bool:
        """Whether there is a chart, and a better walk on it may still be found."""
        return self.chart is not None and self.drafts is not None and self.drafts.is_open

    @property
    def has_whole_chart(self) -> bool:
        return self.chart is not None and self.chart.is_whole

    @property
    def has_complete_chart(self) -> bool:
        """Whether it is of one graph, which has every term that can bind."""
        return self.has_whole_chart and self.drafts is not None and self.drafts.is_complete

    def cost_of(self, objective: str) -> int:
        return self.costs[self.instance.objectives.index(objective)]

    def offer(self, sequence: np.ndarray, source: str) -> bool:
        """Keep the sequence if it is better than the best so far, and say whether it was."""
        sequence = np.array(sequence, np.int32)
        costs = sequence_costs(self.instance, sequence)
        if costs >= self.costs:
            return False
        require_demand(self.instance, sequence)
        fault = batch_fault(self.instance, sequence)
        if fault:
            raise AssertionError(f"{source} broke the batch limit: {fault}")
        plan = self.baseline.plan_for(sequence) if self.baseline.binds else None
        if plan is not None and not self.baseline.allows(plan):
            return False
        with self._lock:
            if costs >= self.costs:
                return False
            self._take(sequence, plan, costs, source)
        return True

    def _take(
        self, sequence: np.ndarray, plan: np.ndarray | None, costs: tuple[int, ...], source: str
    ) -> None:
        """Makes that the best sequence. The caller holds the lock."""
        self.sequence, self._plan, self.costs = sequence, plan, costs
        self.was_searched |= source != _GIVEN
        self._drop_refuted_proofs()
        self._record("cost", source)
        self._post_held_proofs()

    def prefer(self, sequence: np.ndarray, plan: np.ndarray | None = None) -> None:
        """Breaks a tie: takes the sequence if it costs exactly what the best one does."""
        require_demand(self.instance, sequence)
        with self._lock:
            if sequence_costs(self.instance, sequence) == self.costs:
                self.sequence, self._plan = sequence, plan
                self.on_change("tie", "")

    def prove(self, objective: str, proof: Proof, source: str, assumes: Sequence[str] = ()) -> None:
        """A proof is held back until the objectives that it `assumes` to cost nothing do so. One on
        CP-SAT's word also waits until those before its own are proven."""
        with self._lock:
            self._held_proofs.append((objective, proof, source, assumes))
            self._post_held_proofs()

    def _post_held_proofs(self) -> None:
        held, self._held_proofs = self._held_proofs, []
        for entry in sorted(held, key=lambda entry: self.instance.objectives.index(entry[0])):
            objective, proof, source, assumes = entry
            is_early = proof.searched and self.settled < self.instance.objectives.index(objective)
            if is_early or any(map(self.cost_of, assumes)):
                self._held_proofs.append(entry)
                continue
            before = self.proofs[objective]
            self.proofs[objective] = before.merged(proof)
            self._drop_refuted_proofs()
            if self.proofs[objective].bound > before.bound:
                self._record("bound", source)

    def note(self, topic: str, text: str) -> None:
        with self._lock:
            self.details[topic] = [*self.details.get(topic, []), text]

    def on_day(self, instance: Instance, deadline: Deadline) -> "Incumbent":
        """A new one that begins with this one's plan, for a day with the same cars."""
        return Incumbent(instance, deadline, baseline=self.baseline, plan=self.plan)

    def adopt(self, other: "Incumbent", source: str) -> None:
        """Takes the plan of one that `on_day` has made, unless that is worse here."""
        if not self.offer(other.sequence, source):
            self.prefer(other.sequence, other.plan)

    def result(self, solver: str, interrupted: bool = False) -> Result:
        """The answer so far. No job can change it meanwhile, so its parts agree."""
        with self._lock:
            sequence, details = self.sequence, self.details | self._broken_rules(self.sequence)
            certificate = certificate_of(self.proofs)
            if self.done and not (self.is_proven or self.was_searched):
                details["searched"] = False
            notes = notes_on(self.instance)
            if notes:
                details["notes"] = [*details.get("notes", []), *notes]
            if self.impossible:
                options = self.impossible.options
                details["impossible_options"] = [self.instance.options[j].name for j in options]
                if self.impossible.bound:
                    certificate["impossible"] = self.impossible.to_json()
            return Result(
                instance=self.instance,
                sequence=to_labels(self.instance, sequence),
                costs=self.by_objective(self.costs),
                bounds=self.by_objective(self.bounds),
                seconds=self.deadline.real_seconds,
                solver=solver,
                interrupted=interrupted,
                vehicles=self._vehicles() if self.instance.names_vehicles else None,
                certificate=certificate,
                history=list(self.history),
                details=details,
            )

    def _vehicles(self) -> list[str]:
        return to_vehicles(self.instance, self.sequence)

    def _broken_rules(self, sequence: np.ndarray) -> dict[str, Any]:
        """A very long list is left to the last result, since it would take the search's time."""
        if not self.instance.has_rules:
            return {}
        if not self.done and sum(self.costs) > MOST_COST_LISTED_MEANWHILE:
            return {}
        if self._listed_breaches is None or not np.array_equal(sequence, self._listed_breaches[0]):
            breaches = [breach.to_json() for breach in sequence_breaches(self.instance, sequence)]
            self._listed_breaches = sequence, breaches
        return {"broken_rules": self._listed_breaches[1]}

    def by_objective(self, values: Sequence[int]) -> dict[str, int]:
        """These values, which are in the order of the ranks, by their objectives' names."""
        return dict(zip(self.instance.objectives, values, strict=True))

    def _drop_refuted_proofs(self) -> None:
        """A bound above a real sequence's cost is a bug: report it, and never publish it."""
        for objective, cost in zip(self.instance.objectives, self.costs, strict=True):
            bound = self.proofs[objective].bound
            if bound > cost:
                self.proofs[objective] = Proof()
                self.note("failures", f"a bound of {bound} was refuted by a cost of {cost}")

    def _record(self, kind: str, source: str) -> None:
        seconds, bound = round(self.deadline.real_seconds, 4), self.lower_bound
        self.history.append(Improvement(seconds, self.cost, bound, kind, source))
        if (self.stops_when_proven and self.is_proven) or self.stops_if(self):
            self.deadline.stop()
        self.on_change(kind, source)


def _line_of(instance: Instance, start: Sequence[Label] | None) -> np.ndarray:
    if start is None:
        return first_sequence(instance)
    cars = all_cars(instance, start)
    return cars[chosen_for_line(instance, cars)]
