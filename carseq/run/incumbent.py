"""The incumbent: the best order so far, with the best bounds. All jobs of a run share one."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import compress
from operator import add, sub
from typing import Any

import numpy as np

from carseq.cars import Label, whole
from carseq.errors import InputError
from carseq.model import Instance
from carseq.paint import require_feasible_batches, within_batch_limit
from carseq.proof import GroupBound, Proof, Source, certificate_of
from carseq.result import Improvement, Result
from carseq.run.chart import Chart
from carseq.run.deadline import Deadline
from carseq.run.drafts import Drafts
from carseq.run.guide import Guide
from carseq.run.replanning import ShiftLimit, updated
from carseq.run.starts import all_cars, chosen_for_line, first_order, remainder
from carseq.scoring import as_given, batch_fault, order_breaches, order_costs, why_renault
from carseq.sequences import backlog_of, given_line, require_demand, to_labels, to_vehicles
from carseq.terms.objectives import packed_bound

_GIVEN = "given order"
MOST_COST_LISTED_MEANWHILE = 20_000


class Incumbent:
    """It always holds a valid order, and is safe to use from several threads.

    Each order that is offered is rescored, and compared objective by objective. As soon as the
    bounds meet the costs, the run's deadline is stopped. So it is as soon as `stops_if` says so.
    """

    def __init__(
        self,
        instance: Instance,
        deadline: Deadline,
        start: Sequence[Label] | None = None,
        stops_when_proven: bool = True,
    ) -> None:
        require_feasible_batches(instance)
        self.instance, self.deadline = instance, deadline
        self.proofs = {objective: Proof() for objective in instance.objectives}
        self.history: list[Improvement] = []
        self.details: dict[str, Any] = {}
        self.guide: Guide | None = None
        self.chart: Chart | None = None
        self.drafts: Drafts | None = None
        self.graphed: set[Source] = set()  # what has been in a state graph
        self.is_charted = False  # whether the chart has been made, if it can be
        self.is_counted = False  # whether it has the bounds that counting gives
        self._held_proofs: list[tuple[str, Proof, str, Sequence[str]]] = []
        self.impossible: GroupBound | None = None
        self.was_searched = False
        self.stops_if: Callable[[Incumbent], bool] = lambda _: False
        self._lock = threading.RLock()
        self.stops_when_proven = stops_when_proven
        self._update = None if start is None else updated(instance, start)
        self._whole: tuple[Incumbent, np.ndarray] | None = None
        self._rest: Incumbent | None = None
        self._listed_breaches: tuple[np.ndarray, list[dict[str, object]]] | None = None
        self._sunk: tuple[int, ...] = ()  # what the frozen cars cost, whatever follows
        if self._update:
            self._listed = cars = all_cars(instance, self._update.sequence)
            is_placed = chosen_for_line(instance, cars)
            order, old = cars[is_placed], len(self._update.sequence) - len(self._update.added)
            self._old = list(compress(self._update.sequence[:old], is_placed))
        else:
            self._listed = order = first_order(instance)
            self._old = []
        self.has_start = start is not None
        self.holes = self._update.holes if self._update else ()  # that cancelled cars left in it
        self.shift_limit = ShiftLimit(np.append(order, backlog_of(instance, order)), len(self._old))
        if fault := batch_fault(instance, order):
            self.note("notes", f"The start was mended: {fault}.")
            order = within_batch_limit(instance, order)
        self.order, self.costs = order, order_costs(instance, order)
        self._record("cost", "start")
        self.details |= as_given(instance)
        given = given_line(instance) if instance.given_order and start is None else None
        if given is not None and not batch_fault(instance, given):
            self.offer(given, _GIVEN)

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
    def bounds_within_limits(self) -> tuple[int, ...]:
        """Those for the orders that keep the frozen cars, and any limit on shifts."""
        if (rest := self.free_part) is None or rest is self:
            return self.bounds if rest else self.costs
        return max(self.bounds, tuple(map(add, self._sunk, rest.bounds)))

    @property
    def free_part(self) -> "Incumbent | None":
        """That of the cars which may move; None if all are frozen."""
        return self._rest or (None if "frozen" in self.details else self)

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
        """Whether a plant's rules, or a limit on shifts, also decide which orders are good."""
        return self.instance.has_rules or self.has_shift_limit

    @property
    def has_shift_limit(self) -> bool:
        return self.shift_limit.binds

    @property
    def binding_shift_limit(self) -> ShiftLimit | None:
        return self.shift_limit if self.has_shift_limit else None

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

    def offer(self, order: np.ndarray, source: str) -> bool:
        """Keep the order if it is better than the best so far, and say whether it was."""
        order = np.array(order, np.int32)
        costs = order_costs(self.instance, order)
        if costs >= self.costs:
            return False
        require_demand(self.instance, order)
        if fault := batch_fault(self.instance, order):
            raise AssertionError(f"{source} broke the batch limit: {fault}")
        if not self.shift_limit.holds(order):
            return False
        with self._lock:
            if costs >= self.costs:
                return False
            self.order, self.costs = order, costs
            self._drop_refuted_proofs()
            if self._whole:
                self._whole[0].offer(np.concatenate([self._whole[1], order]), source)
            self._record("cost", source)
            self._post_held_proofs()
            self.was_searched |= source != _GIVEN
        return True

    def prefer(self, order: np.ndarray) -> None:
        """Breaks a tie: takes the order if it costs exactly what the best one does."""
        require_demand(self.instance, order)
        with self._lock:
            if order_costs(self.instance, order) == self.costs:
                self.order = order
                if self._whole:
                    self._whole[0].prefer(np.concatenate([self._whole[1], order]))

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

    def after_frozen(self, count: int, max_shift: int | None = None) -> "Incumbent | None":
        """Makes the incumbent of the smaller problem that is left behind the first `count` cars.

        It passes its orders on to this one, and takes none that moves a car of the start by more
        than `max_shift`. Its bounds hold only within those limits, so they stay with it. This
        returns None if no car is left.
        """
        if whole(count, "the number of frozen cars") > self.instance.cars:
            raise InputError(f"cannot freeze {count} cars of {self.instance.cars}")
        if not count and max_shift is None:
            return self
        frozen = self._listed[:count]
        if not np.array_equal(frozen, self.order[:count]):
            raise InputError(f"with the first {count} cars frozen, the batch limit cannot be met")
        shift = None if max_shift is None else whole(max_shift, "the largest shift")
        if not (shift_limit := self.shift_limit.after(count, shift)).holds(self.order[count:]):
            needed = self.shift_limit.shifts(self.order).max()
            raise InputError(
                f"the start breaks the batch limit, and mending that moves a car by {needed} "
                f"places: allow a shift of {needed}"
            )
        if count:
            self.details["frozen"] = {"cars": count, "lower_bound": self.cost}
        if count == self.instance.cars:
            return None
        rest = remainder(self.instance, frozen) if count else self.instance
        self._rest = Incumbent(
            rest, Deadline(None, self.deadline), to_labels(rest, self.order[count:])
        )
        self._rest.has_start = self.has_start
        self._sunk = tuple(map(sub, self.costs, self._rest.costs))
        self._rest._whole, self._rest.shift_limit = (self, frozen), shift_limit
        return self._rest

    def resume(self, deadline: Deadline) -> None:
        """Readies it for another run."""
        self.deadline = deadline
        if self._rest:
            self._rest.resume(Deadline(None, deadline))
        if self.costs == self.bounds_within_limits or self.stops_if(self):
            deadline.stop()

    def result(self, solver: str, interrupted: bool = False) -> Result:
        """The answer so far. No job can change it meanwhile, so its parts agree."""
        with (self._rest or self)._lock, self._lock:
            return self._result(solver, interrupted)

    def _result(self, solver: str, interrupted: bool) -> Result:
        order, costs, proofs = self.order, self.costs, self.proofs
        history, details = list(self.history), dict(self.details)
        certificate = certificate_of(proofs)
        is_best = self.is_proven or ("frozen" in details and not self._rest)
        if rest := self._rest:
            for topic in ("notes", "failures"):
                if topic in rest.details:
                    details[topic] = [*details.get(topic, []), *rest.details[topic]]
            gap, is_best = rest.cost - rest.lower_bound, is_best or rest.is_proven
            frozen = self.instance.cars - rest.instance.cars
            certificate["rest"] = {"frozen": frozen, **certificate_of(rest.proofs)}
            if "frozen" in details:  # This claim may not rest on the limit of shifts.
                least = max(self.lower_bound, 0 if rest.has_shift_limit else self.cost - gap)
                details["frozen"] = {**details["frozen"], "lower_bound": least}
                if not rest.has_shift_limit:
                    bounds = tuple(map(add, self._sunk, rest.bounds))
                    details["frozen"]["bounds"] = self._by_objective(bounds)
        if self._update and (self.instance.given_order or (rest and rest.has_shift_limit)):
            details["replan"] = self._replan(order, is_best)
        details |= self._broken_rules(order)
        if note := why_renault(self.instance):
            details["notes"] = [*details.get("notes", []), note]
        if self.done and not (is_best or self.was_searched):
            details["searched"] = False
        if impossible := self.impossible:
            names = [self.instance.options[j].name for j in impossible.options]
            details["impossible_options"] = names
            if impossible.bound:
                certificate["impossible"] = impossible.to_json()
        return Result(
            instance=self.instance,
            sequence=to_labels(self.instance, order),
            costs=self._by_objective(costs),
            bounds={objective: proof.bound for objective, proof in proofs.items()},
            seconds=self.deadline.real_seconds,
            solver=solver,
            interrupted=interrupted,
            vehicles=self._vehicles(order) if self.instance.names_vehicles else None,
            certificate=certificate,
            history=history,
            details=details,
        )

    def _broken_rules(self, order: np.ndarray) -> dict[str, Any]:
        """A very long list is left to the last result, since it would take the search's time."""
        if not self.instance.has_rules:
            return {}
        if not self.done and sum(self.costs) > MOST_COST_LISTED_MEANWHILE:
            return {}
        if self._listed_breaches is None or not np.array_equal(order, self._listed_breaches[0]):
            breaches = [breach.to_json() for breach in order_breaches(self.instance, order)]
            self._listed_breaches = order, breaches
        return {"broken_rules": self._listed_breaches[1]}

    def _moving_part(self) -> tuple[int, ShiftLimit]:
        """The number of frozen cars, and the shift limit of the others."""
        frozen = self.details.get("frozen", {}).get("cars", 0)
        return frozen, self._rest.shift_limit if self._rest else self.shift_limit.after(
            frozen, None
        )

    def _replan(self, order: np.ndarray, is_best: bool) -> dict[str, Any]:
        assert self._update
        frozen, shift_limit = self._moving_part()
        added = self._update.added
        if self.instance.backlog:  # The others were in the backlog, or have joined it.
            cars = (
                self._vehicles(order)
                if self.instance.names_vehicles
                else to_labels(self.instance, order)
            )
            added = list((Counter(cars) - Counter(self._old) & Counter(added)).elements())
        return {
            "added": added,
            "dropped": self._update.dropped,
            **shift_limit.summary(order[frozen:]),
            "is_best": is_best,
            "start": self._old,
        }

    def _vehicles(self, order: np.ndarray) -> list[str]:
        if not self._update:
            return to_vehicles(self.instance, order)
        started = to_vehicles(self.instance, self.shift_limit.start, self._update.sequence)
        frozen, shift_limit = self._moving_part()
        return started[:frozen] + [started[frozen + k] for k in shift_limit.origins(order[frozen:])]

    def _by_objective(self, values: Sequence[int]) -> dict[str, int]:
        return dict(zip(self.instance.objectives, values, strict=True))

    def _drop_refuted_proofs(self) -> None:
        """A bound above a real order's cost is a bug: report it, and never publish it."""
        for objective, cost in zip(self.instance.objectives, self.costs, strict=True):
            if (bound := self.proofs[objective].bound) > cost:
                self.proofs[objective] = Proof()
                self.note("failures", f"a bound of {bound} was refuted by a cost of {cost}")

    def _record(self, kind: str, source: str) -> None:
        seconds, bound = round(self.deadline.real_seconds, 4), self.lower_bound
        self.history.append(Improvement(seconds, self.cost, bound, kind, source))
        if self.stops_when_proven and self.is_proven:
            self.deadline.stop()
        if (day := self._whole[0] if self._whole else self).stops_if(day):
            day.deadline.stop()
