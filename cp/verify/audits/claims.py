"""Checking a result, or any solver's sequence, claim by claim."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from carseq.cars import Label
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.instance_json import format_of
from carseq.model import Instance
from carseq.reasons import reasons
from carseq.result import Result
from carseq.scoring import broken_rules, sequence_costs
from carseq.scoring import costs as score
from carseq.sequences import given_line, to_class_sequence
from carseq.terms.objectives import EMPTY, packed_bound
from carseq.week import late_orders, shift_sums
from cp.verify.audits.asked import Asked
from cp.verify.audits.clashes import open_clashes
from cp.verify.audits.deferrals import Deferral
from cp.verify.audits.findings import Findings
from cp.verify.audits.identity import own_copy_of
from cp.verify.audits.morning import (
    with_its_empty_places,
    with_saved_past,
    without_orders_held_back,
)
from cp.verify.audits.moves import check_moves, is_mending
from cp.verify.audits.replans import asked_in, bounds_in, check_frozen_bounds, check_shifts
from cp.verify.audits.within import RestrictedLine, just_above
from cp.verify.certificate import Facts
from cp.verify.facts import facts_of
from cp.verify.proofs import Proofs
from cp.verify.second_opinion import SecondOpinion
from cp.verify.verdict import Verdict


class Answer(Protocol):
    def to_json(self) -> dict[str, Any]: ...


Claim = Answer | Mapping[str, Any] | Sequence[Label]

_CHECKED_KEYS = {
    *("objective", "instance_hash", "problem", "sequence", "certificate"),
    *("cost", "costs", "lower_bound", "bounds", "impossible_options", "clash"),
    *("frozen", "replan", "defer", "deferred", "restrictions", "empty"),
}
_CHECKED_INSIDE = {
    "clash": ("options", "with", "possible_without"),
    "frozen": ("cars", "lower_bound", "bounds"),
    "defer": ("most", "cars", "is_fewest"),
    "restrictions": ("bounds", "is_best"),
}


def judge(
    instance: Instance, claim: Mapping[str, Any] | Sequence[Label], opinion: SecondOpinion
) -> Verdict:
    data = dict(claim) if isinstance(claim, Mapping) else {"sequence": list(claim)}
    audit = _Audit(instance, data, opinion)
    try:
        return audit.run()
    except InputError as error:
        return Verdict(audit.instance, [str(error)], audit.costs)


class _Audit:
    """A false claim raises an InputError. The cheap checks come first, and the searches last."""

    def __init__(self, instance: Instance, data: dict[str, Any], opinion: SecondOpinion) -> None:
        self.instance, self._data, self._opinion = instance, data, opinion
        self.costs: dict[str, int] = {}
        self._checked = set(_CHECKED_KEYS)
        self._findings = Findings()

    def run(self) -> Verdict:
        data = self._data
        day = self.instance.with_rule(member(data, "objective", str, None))
        whole_day = with_its_empty_places(with_saved_past(day, data), data, self._findings)
        day = without_orders_held_back(whole_day, data)
        deferral = Deferral(day, data)
        self.instance = deferral.line
        own_copy = own_copy_of(self.instance, data, self._findings)
        instance, sequence = self.instance, self._sequence()
        self.costs = score(instance, sequence)
        self._check_costs(own_copy, sequence)
        bound = self._claimed_bound()
        certificate = member(data, "certificate", dict, {})
        deferral.check_list(sequence, certificate)
        asked = asked_in(day, data, sequence)
        asked.require_kept_by(sequence)
        if is_mending(data):
            check_moves(asked, instance, data["replan"], sequence, self._findings)
        bounded = deferral.shortest if deferral.has_other_lengths else instance

        def at_full_length(objective: str) -> Facts | None:
            """A shorter line than the day's may need fewer empty places."""
            longest = whole_day.with_empty(0).at_full_length
            is_shorter = bounded.cars < whole_day.cars
            return None if not longest or (objective == EMPTY and is_shorter) else facts_of(longest)

        for_any_number = at_full_length if EMPTY in self.costs else None
        proofs = Proofs(facts_of(bounded), certificate, list(self.costs.values()), for_any_number)
        claimed = self._check_bounds(bound, proofs)
        verified = self._retest_bounds(day, sequence, proofs, deferral)
        self._check_within_restrictions(asked, sequence, deferral, verified, proofs)
        for claim in open_clashes(own_copy, data, proofs, self._opinion):
            self._findings.leave_open(claim)
        certified_bound, verified_bound = (
            min(bound or 0, self._packed(parts, proofs)) for parts in (proofs.certified, verified)
        )
        self._list_unchecked(own_copy)
        return Verdict(
            instance,
            [],
            self.costs,
            bound,
            certified_bound,
            verified_bound,
            self._findings.unverified,
            self._findings.unchecked,
            dict(zip(instance.objectives, map(min, claimed, verified), strict=True)),
            dict(zip(instance.objectives, map(min, claimed, proofs.certified), strict=True)),
        )

    def _check_within_restrictions(
        self,
        asked: Asked,
        sequence: list[Label],
        deferral: Deferral,
        verified: list[int],
        proofs: Proofs,
    ) -> None:
        """For the claims that hold only under the restrictions. The `verified` bounds hold for any
        sequence of any length that it allows."""
        data, findings = self._data, self._findings

        def restricted(asked: Asked, line: Instance) -> RestrictedLine:
            is_own = line.cars == self.instance.cars
            own = RestrictedLine(asked, line, self._opinion, sequence if is_own else ())
            own.learn(verified, self._packed(verified, proofs))
            own.sure_bounds = proofs.sure
            return own

        if not (data.keys() & {"frozen", "replan", "restrictions"} or deferral.claims_fewest):
            return
        other_numbers = []
        depth = self.instance.objectives.index(EMPTY) + 1 if EMPTY in self.costs else 0
        if verified[:depth] != list(self.costs.values())[:depth]:
            # Other numbers of empty places may do better, and only the verified bounds speak of
            # those.
            other_numbers.append(restricted(asked, self.instance))
            other_numbers[0].may_search = False
        with_frozen, own = (restricted(a, self.instance) for a in (asked.only_frozen(), asked))
        if other_numbers:
            with_frozen.may_search = False
        else:
            with_frozen.read_certificate(member(data, "certificate", dict, {}))
        if "frozen" in data:
            check_frozen_bounds(data["frozen"], with_frozen, self.costs, self._cost, findings)
        own.learn(with_frozen.bounds, with_frozen.least_score)
        if "replan" in data and not is_mending(data):
            check_shifts(self.instance, data["replan"], own, findings)
        lines = [
            own if line.cars == self.instance.cars else restricted(asked, line)
            for line in deferral.all_lines(asked)
        ]
        lines += other_numbers
        self._check_best(own.measure_of(sequence), lines, verified, asked)
        stated, claim = member(data, "restrictions", dict, {}), "its bounds within its restrictions"
        if "bounds" in stated:
            least = bounds_in(stated, self.costs, claim)
            if not all(line.costs_at_least(least, claim) for line in lines):
                findings.leave_open(claim)
        if deferral.claims_fewest:
            worse, claim = (
                just_above(own.measure_of(sequence)),
                "its claim that no fewer orders will do",
            )
            longer = [
                *other_numbers,
                *(restricted(asked, line) for line in deferral.longer_lines(asked)),
            ]
            if not all(line.measures_at_least(worse, claim) for line in longer):
                findings.leave_open(claim)

    def _check_best(
        self, measure: list[int], lines: list[RestrictedLine], verified: list[int], asked: Asked
    ) -> None:
        replan, stated = (member(self._data, key, dict, {}) for key in ("replan", "restrictions"))
        if not any(member(part, "is_best", bool, False) for part in (replan, stated)):
            return
        what = "mending" if asked.restrictions.counts_moves else "plan within its limits"
        claim = f"its claim that no {what} is better"
        if replan.get("max_shift") != asked.restrictions.max_shift and not stated:
            is_verified = verified == measure  # Without the start, there is nothing to search.
        else:
            is_verified = all(line.measures_at_least(measure, claim) for line in lines)
        if not is_verified:
            self._findings.leave_open(claim)

    @property
    def _cost(self) -> int:
        return self.instance.weighted(self.costs.values())

    def _packed(self, bounds: list[int], proofs: Proofs) -> int:
        return packed_bound(self.instance.weights, bounds, proofs.sure)

    def _list_unchecked(self, own_copy: Instance) -> None:
        data, checked = self._data, self._checked
        known = {"instance": self.instance.name, "format": format_of(own_copy)}
        checked |= {key for key, value in known.items() if data.get(key) == value}
        if str(data.get("status")).casefold() == "optimal":
            checked.add("status")
        self._findings.list_others(data, checked)
        for name, keys in _CHECKED_INSIDE.items():
            self._findings.list_others(member(data, name, dict, {}), keys, name)

    def _sequence(self) -> list[Label]:
        instance, data = self.instance, self._data
        if not (instance.names_vehicles and "vehicles" in data):
            return member(data, "sequence", list)
        vehicles = member(data, "vehicles", list)
        sequence = to_class_sequence(instance, vehicles)
        if (
            sequence != to_class_sequence(instance, member(data, "sequence", list, vehicles))
        ).any():
            raise InputError("its vehicles and its sequence of classes disagree")
        self._checked.add("vehicles")
        return vehicles

    def _check_costs(self, own_copy: Instance, sequence: list[Label]) -> None:
        actual: dict[str, object] = {"cost": self._cost, "costs": self.costs}
        if own_copy.given_order:
            given = sequence_costs(own_copy, given_line(own_copy))
            actual["given_costs"] = dict(zip(own_copy.objectives, given, strict=True))
        if own_copy.shifts:
            pins = member(member(self._data, "restrictions", dict, {}), "pins", dict, {})
            actual |= {
                "shifts": shift_sums(own_copy, sequence),
                "late": late_orders(own_copy, sequence),
                "why": reasons(own_copy, sequence, pins),
            }
        if "broken_rules" in self._data:
            breaches = broken_rules(own_copy, sequence)
            listed = [breach.to_json() for breach in breaches]
            briefly = [breach._asdict() for breach in breaches]  # as release 1.0 lists them
            actual["broken_rules"] = briefly if self._data["broken_rules"] == briefly else listed
        for key, value in actual.items():
            claimed = self._data.get(key, value)
            if claimed != value:
                truth = quoted(value) if isinstance(value, list) or key == "why" else value
                raise InputError(
                    f"it claims the {key} {quoted(claimed)}, and rescoring gives {truth}"
                )
        self._checked.update(actual)

    def _claimed_bound(self) -> int | None:
        bound, cost = member(self._data, "lower_bound", int, None), self._cost
        # A bound may be met in every objective, and yet count for less in the packed score.
        is_met = bound == cost or (self._is_capped() and self._data.get("bounds") == self.costs)
        if str(self._data.get("status")).casefold() == "optimal" and not is_met:
            raise InputError(
                f"it claims to be optimal, but its bound is {bound} and its cost {cost}"
            )
        if bound is not None and bound > cost:
            raise InputError(f"its bound of {bound} is above its own cost of {cost}")
        return bound

    def _is_capped(self) -> bool:
        costs = list(self.costs.values())
        return packed_bound(self.instance.weights, costs, [0] * len(costs)) < self._cost

    def _check_bounds(self, bound: int | None, proofs: Proofs) -> list[int]:
        """Returns the bound that it claims for each objective."""
        stated = proofs.stated
        proven = dict(zip(self.instance.objectives, stated, strict=True))
        claimed = member(self._data, "bounds", dict, {})
        for objective in claimed:
            if objective not in proven:
                raise InputError(f"it bounds {quoted(objective)}, which is no objective here")
            if member(claimed, objective, int) > proven[objective]:
                raise InputError(
                    f"its proof gives only {proven[objective]} on {objective}, less than it claims"
                )
        total = self._packed(stated, proofs)
        if bound is not None and bound > total:
            raise InputError(
                f"it claims a lower bound of {bound}, and its proof gives only {total}"
            )
        return [claimed.get(objective, 0) for objective in proven]

    def _retest_bounds(
        self, day: Instance, sequence: list[Label], proofs: Proofs, deferral: Deferral
    ) -> list[int]:
        """Each objective's bound, as far as it is certified or a new search confirms it."""
        stated, certified = proofs.stated, proofs.certified
        if stated == certified:
            return certified
        claim = f"its bound of {self._packed(stated, proofs)}"
        if deferral.has_other_lengths:
            asked = Asked(day)
            lines = (
                RestrictedLine(asked, line, self._opinion) for line in deferral.all_lines(asked)
            )
            if all(line.costs_at_least(stated, "its bound") for line in lines):
                return stated
            self._findings.leave_open(claim)
            return certified

        def confirmed(result: Result) -> list[int]:
            found = zip(stated, certified, result.bounds.values(), strict=True)
            return [min(claim, max(sure, again)) for claim, sure, again in found]

        def holds(result: Result) -> bool | None:
            if list(result.costs.values()) < stated:
                return False
            return confirmed(result) == stated or None

        answer, result = self._opinion.ask(self.instance, sequence, holds)
        if result and answer is False:
            raise InputError(f"{claim} is refuted: a new search found a cost of {result.cost}")
        if answer is None:
            self._findings.leave_open(claim)
        return confirmed(result) if result else certified
