"""Checking a result, or any solver's sequence, claim by claim."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from carseq.cars import Label
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.instance_json import format_of
from carseq.model import Instance
from carseq.result import Result
from carseq.scoring import broken_rules, order_costs
from carseq.scoring import costs as score
from carseq.sequences import given_line, to_order
from carseq.terms.objectives import packed_bound
from carseq.week import late_orders, shift_sums
from cp.verify.audits.clashes import open_clashes
from cp.verify.audits.deferrals import DeferralAudit
from cp.verify.audits.findings import Findings
from cp.verify.audits.identity import own_copy_of
from cp.verify.audits.moves import check_mending, is_mending
from cp.verify.audits.replans import ReplanAudit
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
    *("frozen", "replan", "defer", "deferred"),
}
_CHECKED_INSIDE = {
    "clash": ("options", "with", "possible_without"),
    "frozen": ("cars", "lower_bound", "bounds"),
    "defer": ("most", "cars", "is_fewest"),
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
        day = self.instance.with_rule(member(self._data, "objective", str, None))
        deferral = DeferralAudit(day, self._data, self._opinion)
        self.instance = deferral.line
        own_copy = own_copy_of(self.instance, self._data, self._findings)
        instance, sequence = self.instance, self._sequence()
        self.costs = score(instance, sequence)
        self._check_costs(own_copy, sequence)
        bound = self._claimed_bound()
        certificate = member(self._data, "certificate", dict, {})
        problem = facts_of(instance)
        deferral.check_list(sequence, certificate)
        bounded = facts_of(deferral.shortest) if deferral.has_other_lengths else problem
        proofs = Proofs(bounded, certificate, list(self.costs.values()))
        claimed = self._check_bounds(bound, proofs)
        verified = self._retest_bounds(sequence, proofs, deferral)
        least = self._packed(verified, proofs)
        replan = ReplanAudit(
            instance, problem, self._data, sequence, self.costs, least, self._opinion
        )
        replan.is_proven = verified == list(self.costs.values())
        replan.check_frozen()
        if is_mending(self._data):
            mending = member(self._data, "replan", dict)
            check_mending(instance, mending, sequence, proofs.sure, self._opinion, self._findings)
        else:
            replan.check_shifts(self._findings)
        for claim in replan.open_claims:
            self._findings.leave_open(claim)
        for claim in open_clashes(own_copy, self._data, proofs, self._opinion):
            self._findings.leave_open(claim)
        if deferral.is_fewest_open(sequence, list(self.costs.values())):
            self._findings.leave_open("its claim that no fewer orders will do")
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
        order = to_order(instance, vehicles)
        if (order != to_order(instance, member(data, "sequence", list, vehicles))).any():
            raise InputError("its vehicles and its sequence of classes disagree")
        self._checked.add("vehicles")
        return vehicles

    def _check_costs(self, own_copy: Instance, sequence: list[Label]) -> None:
        actual: dict[str, object] = {"cost": self._cost, "costs": self.costs}
        if own_copy.given_order:
            given = order_costs(own_copy, given_line(own_copy))
            actual["given_costs"] = dict(zip(own_copy.objectives, given, strict=True))
        if own_copy.shifts:
            actual |= {
                "shifts": shift_sums(own_copy, sequence),
                "late": late_orders(own_copy, sequence),
            }
        if "broken_rules" in self._data:
            breaches = broken_rules(own_copy, sequence)
            listed = [breach.to_json() for breach in breaches]
            briefly = [breach._asdict() for breach in breaches]  # as release 1.0 lists them
            actual["broken_rules"] = briefly if self._data["broken_rules"] == briefly else listed
        for key, value in actual.items():
            if (claimed := self._data.get(key, value)) != value:
                truth = quoted(value) if isinstance(value, list) else value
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
        if bound is not None and bound > (total := self._packed(stated, proofs)):
            raise InputError(
                f"it claims a lower bound of {bound}, and its proof gives only {total}"
            )
        return [claimed.get(objective, 0) for objective in proven]

    def _retest_bounds(
        self, sequence: list[Label], proofs: Proofs, deferral: DeferralAudit
    ) -> list[int]:
        """Each objective's bound, as far as it is certified or a new search confirms it."""
        stated, certified = proofs.stated, proofs.certified
        if stated == certified:
            return certified
        claim = f"its bound of {self._packed(stated, proofs)}"
        if deferral.has_other_lengths:
            if not (is_confirmed := deferral.confirms(stated)):
                self._findings.leave_open(claim)
            return stated if is_confirmed else certified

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
