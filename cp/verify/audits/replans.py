"""Checking what a result claims of frozen cars and of shifts."""

from collections import Counter
from operator import gt
from typing import Any

import numpy as np

from carseq.cars import Label, whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.formats.native import instance_from_json
from carseq.model import Instance
from carseq.result import Result
from carseq.run.replanning import ShiftLimit
from carseq.sequences import all_orders, backlog_of, lists_vehicles, to_classes, to_labels, to_order
from carseq.terms.objectives import packed_bound
from cp.verify.audits.findings import Findings
from cp.verify.audits.moves import listed_cars
from cp.verify.certificate import Problem
from cp.verify.proofs import Proofs
from cp.verify.rest_of_day import after
from cp.verify.second_opinion import SecondOpinion


class ReplanAudit:
    """A false claim raises an InputError, and `open_claims` lists those that are not verified.

    `verified` is the weighted bound that is known to hold for any sequence, and `is_proven` says
    that every objective is known to be at its best.
    """

    def __init__(
        self,
        instance: Instance,
        problem: Problem,
        data: dict[str, Any],
        sequence: list[Label],
        costs: dict[str, int],
        verified: int,
        opinion: SecondOpinion,
    ) -> None:
        self.open_claims: list[str] = []
        self.is_proven = False
        self._instance, self._problem, self._data = instance, problem, data
        self._sequence, self._order = sequence, to_order(instance, sequence)
        self._costs, self._cost = costs, instance.weighted(costs.values())
        self._verified, self._opinion, self._frozen = verified, opinion, 0

    def check_frozen(self) -> None:
        if (frozen := member(self._data, "frozen", dict, None)) is None:
            return
        cars = self._frozen = whole(member(frozen, "cars", int), "the number of frozen cars")
        bound = member(frozen, "lower_bound", int)
        claim = f"its bound of {bound} with {cars} cars frozen"
        if cars > len(self._order) or bound > self._cost:
            raise InputError(f"{claim} does not fit its own sequence")
        self._check_bound(claim, bound, self._only_frozen())
        if "bounds" in frozen:
            self._check_frozen_bounds(member(frozen, "bounds", dict))

    def _check_frozen_bounds(self, claimed: dict[str, Any]) -> None:
        """Each holds while the earlier objectives meet theirs. Those that the certificate does not
        give are checked together, as one weighted bound."""
        bounds = [member(claimed, name, int) for name in self._costs]
        claim = f"its bounds by objective with {self._frozen} cars frozen"
        if len(claimed) > len(bounds) or any(map(gt, bounds, self._costs.values())):
            raise InputError(f"{claim} do not fit its own sequence")
        rest, sunk = after(self._problem, self._order[: self._frozen])
        certificate = member(member(self._data, "certificate", dict, {}), "rest", dict, {})
        costs = [cost - sunk[name] for name, cost in self._costs.items()]
        certified = [0] * len(costs)
        if certificate.get("frozen") == self._frozen:
            certified = Proofs(rest, certificate, costs).certified
        known = [sunk[name] + own for name, own in zip(self._costs, certified, strict=True)]
        if any(map(gt, bounds, known)):
            self._check_bound(claim, self._instance.weighted(bounds), self._only_frozen())

    def check_shifts(self, findings: Findings) -> None:
        """For what a result says of its start. Release 1.0 did not save the start itself."""
        if (replan := member(self._data, "replan", dict, None)) is None:
            return
        limit, start = member(replan, "max_shift", int, None), member(replan, "start", list, None)
        shift_limit, checked = self._only_frozen(), ["is_best"]
        if start is not None:
            shift_limit = self._shift_limit_to(listed_cars(replan, "start"), limit)
            for name, actual in shift_limit.summary(self._order).items():
                if (claimed := replan.get(name, actual)) != actual:
                    raise InputError(f"it claims the {name} {quoted(claimed)}, and has {actual}")
            checked += ["moved", "largest_shift", "total_shift"]
        if "added" in replan and "dropped" in replan:
            self._check_new_and_cancelled(replan, start or [])
        findings.list_others(replan, checked, "replan")
        if not member(replan, "is_best", bool, False):
            return
        claim = "its claim that no plan within its limits is better"
        if start is not None or limit is None:
            self._check_bound(claim, self._cost, shift_limit, by_rank=True)
        elif self._verified < self._cost:
            self.open_claims.append(claim)

    def _check_new_and_cancelled(self, replan: dict[str, Any], start: list[Label]) -> None:
        """The result does not hold the whole earlier plan, so a list can be shown false, but not
        complete."""
        ordered = Counter(map(str, all_orders(self._instance)))
        if start and self._instance.names_vehicles and not lists_vehicles(self._instance, start):
            return  # A start of class labels has neither new nor cancelled cars.
        if Counter(map(str, [*start, *listed_cars(replan, "added")])) - ordered:
            raise InputError("it calls a car new that its start has, or that is not ordered")
        dropped = listed_cars(replan, "dropped")
        if self._instance.names_vehicles and any(str(car) in ordered for car in dropped):
            raise InputError("it calls a car cancelled that is still ordered")

    def _only_frozen(self) -> ShiftLimit:
        cars = np.append(self._order, backlog_of(self._instance, self._order))
        return ShiftLimit(cars, len(self._order), None, self._frozen)

    def _shift_limit_to(self, start: list[Any], limit: int | None) -> ShiftLimit:
        """The old cars stood as in `start`, and the new ones behind them."""
        instance = self._instance
        if lists_vehicles(instance, start):
            ordered = [id_ for kind in instance.classes for id_ in kind.vehicles]
        else:
            ordered = [str(kind.label) for kind in instance.classes for _ in range(kind.demand)]
        added = Counter(ordered) - Counter(map(str, start))
        order = to_classes(instance, [*map(str, start), *added.elements()])
        if len(order) > instance.orders:
            raise InputError("its start has cars that are not ordered")
        shift_limit = ShiftLimit(order, len(start), limit, self._frozen)
        if not shift_limit.holds(self._order):
            raise InputError("its sequence moves a frozen car, or shifts a car too far")
        return shift_limit

    def _check_bound(
        self, claim: str, bound: int, shift_limit: ShiftLimit, by_rank: bool = False
    ) -> None:
        """Whether no sequence that keeps the shift limit costs less than the bound, or else
        `by_rank` is better than this one."""
        instance, frozen = self._instance, self._frozen
        if frozen == len(self._order) or bound <= self._verified:
            return
        rest, sunk_by_objective = self._problem, Counter[str]()
        if frozen:
            rest, sunk_by_objective = after(self._problem, self._order[:frozen])
        sunk = instance.weighted(sunk_by_objective[name] for name in self._costs)
        certificate = member(member(self._data, "certificate", dict, {}), "rest", dict, {})
        if certificate.get("frozen") == frozen:
            costs = [cost - sunk_by_objective[name] for name, cost in self._costs.items()]
            proofs = Proofs(rest, certificate, costs)
            certified = packed_bound(instance.weights, proofs.certified, proofs.sure)
            self._verified = max(self._verified, sunk + certified)
            self.is_proven |= proofs.certified == costs
        if bound > self._verified and not (by_rank and self.is_proven):
            self._search_again(claim, bound, shift_limit, rest, sunk)

    def _search_again(
        self, claim: str, bound: int, shift_limit: ShiftLimit, rest: Problem, sunk: int
    ) -> None:
        """The rest of a day without rules is an instance like any other, on which every engine
        can work. With rules or shifts, the search is of the whole day."""
        instance = self._instance
        is_plain = not instance.has_rules and shift_limit.max_shift is None
        offset = sunk if is_plain else 0

        def holds(result: Result) -> bool | None:
            if offset + result.cost < bound:
                return False
            return offset + result.lower_bound >= bound or None

        if is_plain:
            day = instance_from_json(rest | {"built": 0})
            start = to_labels(day, self._order[self._frozen :])
            answer, result = self._opinion.ask(day, start, holds)
        else:
            answer, result = self._opinion.ask_within(instance, self._sequence, shift_limit, holds)
        if answer is None or result is None:
            self.open_claims.append(claim)
        elif not answer:
            raise InputError(f"{claim} is refuted: a new search found {offset + result.cost}")
        elif shift_limit.max_shift is None:
            self._verified = bound
