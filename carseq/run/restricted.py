"""The incumbent of a whole problem. It hands solvers the free part, and turns their answer back."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from operator import add, sub
from typing import Any

import numpy as np

from carseq.clocks.deadline import Deadline
from carseq.errors import InputError, NoPlanError, quoted
from carseq.model import Instance
from carseq.paint import within_batch_limit
from carseq.proof import certificate_of
from carseq.restrictions.baseline import Baseline
from carseq.restrictions.first_plan import first_plan
from carseq.restrictions.mending import Mending, leading_rank, with_moves
from carseq.restrictions.problem import Problem, Reduction
from carseq.result import Result
from carseq.run import released_keys
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.scoring import batch_fault

# It gives a plan that the baseline allows, or None, and says whether it has shown that none exists.
ExactSearch = Callable[[Instance, Baseline], tuple[np.ndarray | None, bool]]
Measure = tuple[float, ...]
NO_PLAN: Measure = (inf,)


class Restricted(Incumbent):
    """Its own sequence, costs and bounds are those of the whole line, and its bounds hold for any
    sequence. Solvers work on its `free_part`, whose bounds hold only under the restrictions. That
    is this one itself where nothing is restricted, and None if all cars are frozen.

    Raises:
        NoPlanError: If no sequence keeps the restrictions.
    """

    def __init__(
        self,
        problem: Problem,
        deadline: Deadline,
        search_exactly: ExactSearch | None = None,
        stops_when_proven: bool = True,
    ) -> None:
        self.problem, self.reduction = problem, problem.reduced()
        self.free_part: Incumbent | None = self
        line, baseline = problem.line, self.reduction.baseline
        if not problem.restrictions.limit_the_sequence:
            super().__init__(line, deadline, None, stops_when_proven, baseline)
            return
        free = self.free_part = _free_part(problem, self.reduction, deadline, search_exactly)
        sequence = self.reduction.whole_sequence(free.sequence if free else np.zeros(0, np.int32))
        # A mending may cost least at its start, and yet not be over.
        stops_when_proven &= not problem.restrictions.counts_moves
        super().__init__(line, deadline, None, stops_when_proven, Baseline.of(line, sequence))
        self._sunk = tuple(map(sub, self.costs, free.costs)) if free else self.costs
        if free:
            self.was_searched, free.on_change = free.was_searched, self._follow
            self._follow("settled", "")

    def _follow(self, kind: str, source: str) -> None:
        free = self.free_part
        assert free
        with self._lock:
            if kind in ("cost", "tie"):
                sequence = self.reduction.whole_sequence(free.sequence)
                if kind == "cost":
                    self._take(sequence, None, tuple(map(add, self._sunk, free.costs)), source)
                self.sequence = sequence
            elif kind == "bound" and not len(self.reduction.frozen):
                for objective, proof in free.proofs.items():
                    self.prove(objective, proof.without_searches, source)
        is_settled = isinstance(free, Mended) and free.is_best
        if is_settled or self.stops_if(self):
            self.deadline.stop()

    @property
    def has_a_plan(self) -> bool:
        """Whether its sequence keeps the restrictions. Only a mending begins without one."""
        return not isinstance(self.free_part, Mended) or self.free_part.is_valid

    @property
    def is_best(self) -> bool:
        """Whether no sequence that keeps the restrictions is better."""
        free = self.free_part
        if isinstance(free, Mended):
            return free.is_best
        return not free or free.is_proven or self.is_proven

    @property
    def restricted_bounds(self) -> tuple[int, ...]:
        """Those for the sequences that keep the restrictions."""
        free = self.free_part
        if free is None or free is self:
            return self.bounds if free else self.costs
        return max(self.bounds, tuple(map(add, self._sunk, free.bounds)))

    @property
    def measure(self) -> Measure:
        """What answers are compared by: the costs, and for a mending the moves too."""
        if not self.has_a_plan:
            return NO_PLAN
        free = self.free_part
        return self._measured(
            self.costs, free.baseline.moves(free.plan) if isinstance(free, Mended) else 0
        )

    @property
    def least_measure(self) -> Measure:
        """That of any sequence that keeps the restrictions."""
        return self.measure if self.is_best else self._measured(self.restricted_bounds, 0)

    def _measured(self, costs: tuple[int, ...], moves: int) -> Measure:
        restrictions = self.problem.restrictions
        if not restrictions.counts_moves:
            return costs
        return tuple(with_moves(costs, moves, leading_rank(self.instance), restrictions.worth))

    def offer_line(self, sequence: np.ndarray, source: str) -> None:
        """Offers a whole line from elsewhere. It counts only if it keeps the restrictions."""
        frozen = self.reduction.frozen
        if self.free_part and np.array_equal(sequence[: len(frozen)], frozen):
            self.free_part.offer(sequence[len(frozen) :], source)

    def resume(self, deadline: Deadline) -> None:
        """Readies it for another run."""
        self.deadline = deadline
        if self.free_part and self.free_part is not self:
            self.free_part.deadline = Deadline(None, deadline)
        if self.is_best or self.stops_if(self):
            deadline.stop()

    def require_a_plan(self) -> None:
        """For the end of a run."""
        free = self.free_part
        if isinstance(free, Mended) and not free.is_valid:
            raise _no_plan(self.problem, self.reduction, free.best_plan, free.is_best)

    def _vehicles(self) -> list[str]:
        plan = self.free_part.plan if self.free_part else np.zeros(0, np.int64)
        return list(map(str, self.reduction.cars_of(plan)))

    def result(self, solver: str, interrupted: bool = False) -> Result:
        free = self.free_part or self
        with free._lock, self._lock:
            result = super().result(solver, interrupted)
            details, certificate = result.details, result.certificate
            if self.is_best:
                details.pop("searched", None)
            if free is not self:
                for topic in free.details.keys() & {"notes", "failures"}:
                    details[topic] = [*details.get(topic, []), *free.details[topic]]
                frozen = len(self.reduction.frozen)
                certificate["rest"] = {"frozen": frozen, **certificate_of(free.proofs)}
            if self.problem.restrictions.limit_the_sequence:
                details["restrictions"] = self.problem.to_json() | self._claims()
            return replace(result, details=details | self._released_keys())

    def _claims(self) -> dict[str, Any]:
        return {"bounds": self.by_objective(self.restricted_bounds), "is_best": self.is_best}

    def _released_keys(self) -> dict[str, Any]:
        problem, reduction, free = self.problem, self.reduction, self.free_part
        restrictions, keys = problem.restrictions, {}
        is_replanned = problem.update and (
            self.instance.given_order or restrictions.max_shift is not None
        )
        if not (restrictions.limit_the_sequence or is_replanned):
            return {}
        plan = free.plan if free else np.zeros(0, np.int64)
        if restrictions.counts_moves:
            return {"replan": released_keys.of_mending(problem, reduction, plan, self.is_best)}
        if restrictions.freeze:
            keys["frozen"] = self._frozen_claims()
        if is_replanned:
            keys["replan"] = released_keys.of_shifts(problem, reduction, plan, self.is_best)
        return keys

    def _frozen_claims(self) -> dict[str, Any]:
        """These may rest on no restriction but the frozen cars."""
        free, claims = self.free_part, {"cars": self.problem.restrictions.freeze}
        if not free:
            return claims | {"lower_bound": self.cost}
        if free.baseline.binds:
            return claims | {"lower_bound": self.lower_bound}
        least = max(self.lower_bound, self.cost - (free.cost - free.lower_bound))
        bounds = self.by_objective(tuple(map(add, self._sunk, free.bounds)))
        return claims | {"lower_bound": least, "bounds": bounds}


def _free_part(
    problem: Problem, reduction: Reduction, deadline: Deadline, search_exactly: ExactSearch | None
) -> Incumbent | None:
    instance, baseline, own_deadline = (
        reduction.instance,
        reduction.baseline,
        Deadline(None, deadline),
    )
    if not instance:
        if baseline.max_moves is not None and len(baseline.old_cars) > baseline.max_moves:
            raise _no_plan(problem, reduction, baseline.own_plan, is_sure=True)
        return None
    if problem.restrictions.counts_moves:
        mended = Mended(Mending(instance, baseline, problem.restrictions.worth), own_deadline)
        if not baseline.is_within_reach(baseline.own_plan):  # Deferring has shifted some cars.
            mended.offer_plan(valid_plan(problem, reduction, search_exactly), "start")
        return mended
    if not baseline.binds:
        return Incumbent(instance, own_deadline, baseline=baseline)
    plan = valid_plan(problem, reduction, search_exactly)
    return Incumbent(instance, own_deadline, baseline=baseline, plan=plan)


def valid_plan(
    problem: Problem, reduction: Reduction, search_exactly: ExactSearch | None
) -> np.ndarray:
    """One that keeps the restrictions and the batch limit. Raises an InputError if none is
    found."""
    instance, baseline, is_sure = reduction.instance, reduction.baseline, False
    assert instance
    plan = first_plan(instance, baseline)
    if plan is None and search_exactly:
        plan, is_sure = search_exactly(instance, baseline)
    if plan is None:
        raise _no_plan(problem, reduction, baseline.own_plan, is_sure)
    return plan


def _no_plan(problem: Problem, reduction: Reduction, plan: np.ndarray, is_sure: bool) -> InputError:
    """Names what the plan, which is the best that there is, fails to keep."""
    instance, baseline, aims = reduction.instance, reduction.baseline, []
    pinned = reduction.cars_of(np.array([pin.car for pin in baseline.missed_pins(plan)]))
    if baseline.missed_pins(plan):
        aims.append(f"holds the pin of {', '.join(map(quoted, pinned[len(reduction.frozen) :]))}")
    advice, sequence = "", baseline.classes[plan]
    if instance and batch_fault(instance, sequence):
        aims.append("keeps the batch limit")
        if baseline.limits_shifts and len(aims) == 1:
            mended = Baseline.of(instance, sequence).plan_for(
                within_batch_limit(instance, sequence)
            )
            advice = f": allow a shift of {np.abs(mended - np.arange(len(mended))).max()}"
    subject = "there is no plan" if is_sure else "no plan was found in time"
    text = f"{subject} that {' and '.join(aims or ['holds all that is asked'])}"
    if problem.restrictions.in_words():
        text += f", with {' and '.join(problem.restrictions.in_words())}"
    return NoPlanError(text + advice) if is_sure else InputError(text + advice)
