"""Checking an answer of `what-if`. Each of its figures is a result of its own, on a changed day."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from carseq.cars import is_empty_name, whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member, require_format
from carseq.instance_json import instance_to_json
from carseq.model import Instance
from carseq.sequences import to_classes
from carseq.what_if import levers
from cp.verify.audits.asked import Asked
from cp.verify.audits.claims import judge
from cp.verify.audits.findings import Findings, require_keys
from cp.verify.audits.identity import own_copy_of
from cp.verify.audits.morning import with_saved_past, with_so_many_empty, without_orders_held_back
from cp.verify.audits.within import RestrictedLine, just_above
from cp.verify.certificate import options_of
from cp.verify.machines import option_reader
from cp.verify.proofs import recomputed_group
from cp.verify.second_opinion import SecondOpinion
from cp.verify.verdict import Verdict

_FORMAT = 2
_FIGURES = ("costs", "bounds", "sequence", "certificate")
_ANSWER = ("format", "objective", "today", "defer", "levers", "curve", "instance_hash", "problem")
_DEFERRAL = ("cars", "lower_bound", "proven", "sequence", "deferred", "certificate")
_LEVER = ("kind", "name", "now", "to", "proven", "result")


def is_what_if(claim: object) -> bool:
    if not isinstance(claim, dict) or "sequence" in claim:
        return False
    return "defer" in claim or "levers" in claim


def judge_what_if(instance: Instance, data: dict[str, Any], opinion: SecondOpinion) -> Verdict:
    try:
        findings = Findings()
        day = with_saved_past(instance.with_rule(member(data, "objective", str, None)), data)
        today = member(member(data, "today", dict, {}), "sequence", list, [])
        day = with_so_many_empty(day, sum(map(is_empty_name, today)), True, findings)
        return _Audit(without_orders_held_back(day, data), opinion, findings).run(data)
    except InputError as error:
        return Verdict(instance, [str(error)])


class _Audit:
    def __init__(self, instance: Instance, opinion: SecondOpinion, findings: Findings) -> None:
        self._instance, self._opinion, self._findings = instance, opinion, findings
        self._day = levers.conflicts_only(instance)
        self._asked = Asked(self._day)

    def run(self, data: dict[str, Any]) -> Verdict:
        require_keys(data, _ANSWER, "it")
        require_format(data, _FORMAT, "answer of what-if")
        own_copy_of(self._instance, data, self._findings)
        checked = [*_ANSWER, "restrictions"]
        if data.get("instance") == self._instance.name:
            checked.append("instance")
        self._findings.list_others(data, checked)
        if (data["format"] == _FORMAT) != ("restrictions" in data):
            raise InputError(f"it must have restrictions if, and only if, its format is {_FORMAT}")
        if "restrictions" in data:
            self._asked = Asked.from_json(self._day, member(data, "restrictions", dict))
            self._findings.list_others(data["restrictions"], (), "restrictions")
        defer = member(data, "defer", dict)
        self._require(defer, (*_DEFERRAL, "vehicles") if self._has_ids else _DEFERRAL, "defer")
        cars, bound = member(defer, "cars", int, None), member(defer, "lower_bound", int)
        self._check_line(cars, defer)
        is_met = bound == cars or bound > self._most
        if (cars is not None and bound > cars) or (member(defer, "proven", bool) and not is_met):
            raise InputError(f"its bound of {bound} does not fit the {cars} orders that it defers")
        stated, verified, certified = self._bounds(defer, member(data, "curve", list))
        if self._is_restricted:
            stated, verified = bound, self._verified_bound(verified, bound, data["curve"])
        if bound > stated:
            raise InputError(
                f"it claims that {bound} orders must be deferred, and its proof gives only {stated}"
            )
        self._require(data["today"], self._figures, "today")
        today = self._judged(self._day, data["today"], "as the day stands")
        for lever in member(data, "levers", list):
            self._check_lever(lever, today)
        if data["levers"]:
            self._findings.unchecked.append("that no lesser loosening helps")
        deferral = {"cars": cars, "lower_bound": bound, "certified_bound": min(bound, certified)}
        return replace(
            today,
            unverified=self._findings.unverified,
            unchecked=self._findings.unchecked,
            deferral=deferral | {"verified_bound": min(bound, verified)},
        )

    @property
    def _has_ids(self) -> bool:
        return self._instance.names_vehicles

    @property
    def _is_restricted(self) -> bool:
        return self._asked.restrictions.limit_the_sequence

    @property
    def _figures(self) -> tuple[str, ...]:
        """The keys of each result. Only under restrictions does it matter which car is which."""
        return (*_FIGURES, "vehicles") if self._is_restricted and self._has_ids else _FIGURES

    @property
    def _most(self) -> int:
        """The most orders that can be deferred."""
        frozen = self._asked.placed_cars[: self._asked.restrictions.freeze]
        return levers.most_deferred(self._day, to_classes(self._day, frozen))

    def _verified_bound(self, verified: int, bound: int, curve: list[Any]) -> int:
        """Under restrictions, more lengths may be ruled out than the `verified` number."""
        claim, points = (
            f"its bound of {bound} orders",
            {point["deferred"]: point for point in curve},
        )
        numbers = range(verified, min(bound, self._most + 1))
        for deferred in numbers[-1:] if self._asked.gains_by_deferring else numbers:
            day, point = levers.shortened(self._day, deferred), points.get(deferred, {})
            if not day:
                continue
            sequence = point.get("vehicles") or point.get("sequence", ())
            line = RestrictedLine(self._asked, day, self._opinion, sequence)
            line.read_certificate(point.get("certificate", {}))
            if not line.costs_at_least(just_above(levers.yesterdays_conflicts(day)), claim):
                self._findings.leave_open(claim)
                return verified
        return max(verified, bound)

    def _require(self, part: Any, keys: Sequence[str], path: str) -> None:
        """The part must have these keys, which the caller tests. Any other is unchecked."""
        require_keys(part, keys, f"its {path!r}")
        self._findings.list_others(part, keys, path)

    def _judged(self, day: Instance, figures: dict[str, Any], which: str) -> Verdict:
        claim = {key: figures[key] for key in self._figures}
        return self._verdict_on(day, claim, which)

    def _verdict_on(self, day: Instance, claim: dict[str, Any], which: str) -> Verdict:
        verdict = judge(day, claim, self._opinion)
        if not verdict.valid:
            raise InputError(f"{which}, {verdict.faults[0]}")
        asked = self._asked if day.empty == self._day.empty else replace(self._asked, day=day)
        try:
            asked.require_kept_by(claim.get("vehicles", claim["sequence"]))
        except InputError as error:
            raise InputError(f"{which}, {error}") from None
        self._findings.unverified += [f"{which}, {text}" for text in verdict.unverified]
        return verdict

    def _check_lever(self, lever: Any, today: Verdict) -> None:
        self._require(lever, _LEVER, "levers")
        kind, name = member(lever, "kind", str), member(lever, "name", str)
        suspect, to = levers.Suspect.named(kind, name, self._day), member(lever, "to", str, None)
        member(lever, "proven", bool)
        if lever["now"] != suspect.now:
            raise InputError(
                f"it says that {quoted(name)} is {quoted(lever['now'])}, and it is {suspect.now!r}"
            )
        if to is not None and all(step.text != to for step in suspect.steps):
            raise InputError(f"{quoted(to)} is no loosening of {quoted(name)}, {suspect.now!r}")
        if lever["result"] is None:
            if to is not None:
                raise InputError(f"it loosens {quoted(name)}, and has no result for that")
            return
        self._require(lever["result"], self._figures, "levers.result")
        day, which = levers.Loosening(kind, name, to).applied_to(self._day), quoted(name)
        loosened = self._judged(day, lever["result"], f"with {which} loosened")
        if not levers.helps(kind, loosened.costs, today.costs):
            self._findings.unverified.append(
                f"with {which} loosened, its plan is no better than that of the day as it stands"
            )

    def _check_line(self, cars: int | None, defer: dict[str, Any]) -> None:
        keys = ("sequence", "vehicles", "deferred") if self._has_ids else ("sequence", "deferred")
        line = {key: member(defer, key, list) for key in keys}
        if cars is None or (
            cars == self._day.cars and not (self._day.has_rules or self._is_restricted)
        ):
            deferred = len(to_classes(self._day, line["deferred"]))
            is_empty = not (line["sequence"] or line.get("vehicles"))
            if not is_empty or deferred != (self._day.orders if cars else 0):
                raise InputError(f"its shorter line does not fit the {cars} orders that it defers")
            return
        day = self._day.deferring(whole(cars, "the number of orders deferred"))
        costs = self._verdict_on(day, line, "in its shorter line").costs
        if tuple(costs.values()) != levers.yesterdays_conflicts(day):
            raise InputError(f"its shorter line has conflicts: rescoring gives {costs}")

    def _bounds(self, defer: dict[str, Any], curve: list[Any]) -> list[int]:
        """The fewest orders that are not ruled out: as stated, as verified, and as certified."""
        day, missed = self._day, [set[int](), set[int](), set[int]()]
        for point in curve:
            self._require(point, ("deferred", *self._figures), "curve")
            deferred = whole(member(point, "deferred", int), "the number of orders deferred")
            line = day.deferring(deferred)
            verdict = self._judged(line, point, f"with {deferred} deferred")
            stated = member(point, "bounds", dict, {})
            all_bounds = stated, verdict.verified_bounds, verdict.certified_bounds
            for own, bounds in zip(missed, all_bounds, strict=True):
                least = tuple(bounds.get(name, 0) for name in day.objectives)
                if least > levers.yesterdays_conflicts(line):
                    own.update([deferred] if day.has_rules else range(deferred + 1))
        certificate, most = member(defer, "certificate", dict), self._most
        certified = verified = self._by_graph(certificate)
        searched = member(certificate, "cp_sat", int, 0)
        if searched > certified:
            if self._opinion.confirms_deferrals(day, searched):
                verified = searched
            else:
                self._findings.leave_open(f"its bound of {searched} orders")

        def fewest_left(ruled_out: set[int], least: int) -> int:
            for deferred in range(least, most + 1):
                if deferred not in ruled_out and levers.shortened(day, deferred):
                    return deferred
            return most + 1

        return list(map(fewest_left, missed, (max(searched, certified), verified, certified)))

    def _by_graph(self, certificate: dict[str, Any]) -> int:
        group = member(certificate, "graph", dict, None)
        if not group:
            return 0
        day, problem = self._day, instance_to_json(self._day) | {"places": None}
        options = [whole(j, "an option's number") for j in member(group, "options", list)]
        if not options or not set(options) <= set(options_of(problem, day.objectives[-1])):
            raise InputError(f"its proof's group of options {quoted(options)} is not valid")
        try:
            readers = [option_reader(problem, j, at_once=True) for j in options]
            bound = recomputed_group(problem, group, readers, certificate.get("scale"), defers=True)
        except ValueError as error:  # The independent checker knows nothing of our errors.
            raise InputError(str(error)) from None
        # The graph counts a window that the line's end cuts short, as only the renault rule does.
        # Under the others that window lies within the last whole one, if the line has one.
        window = 1 if day.rule == "renault" else max(day.options[j].window for j in options)
        return max(0, min(bound - day.backlog, day.cars - window + 1))
