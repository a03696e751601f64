"""Checking an answer of `what-if`. Each of its figures is a result of its own, on a changed day."""

from dataclasses import replace
from typing import Any

from carseq.cars import whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.instance_json import instance_to_json
from carseq.model import Instance
from carseq.run import levers
from cp.verify.audits.claims import judge
from cp.verify.certificate import options_of
from cp.verify.proofs import recomputed_group
from cp.verify.second_opinion import SecondOpinion
from cp.verify.verdict import Verdict

_FIGURES = ("costs", "bounds", "sequence", "certificate")


def is_what_if(claim: object) -> bool:
    return isinstance(claim, dict) and "defer" in claim and "sequence" not in claim


def judge_what_if(instance: Instance, data: dict[str, Any], opinion: SecondOpinion) -> Verdict:
    try:
        return _Audit(instance.with_rule(member(data, "objective", str, None)), opinion).run(data)
    except InputError as error:
        return Verdict(instance, [str(error)])


class _Audit:
    def __init__(self, instance: Instance, opinion: SecondOpinion) -> None:
        self._instance, self._opinion, self._unverified = instance, opinion, list[str]()
        self._day = levers.conflicts_only(instance)

    def run(self, data: dict[str, Any]) -> Verdict:
        if data.get("instance_hash", self._instance.fingerprint) != self._instance.fingerprint:
            raise InputError(
                f"it is the answer for another instance, {quoted(data.get('instance'))}"
            )
        defer = member(data, "defer", dict)
        cars, bound = member(defer, "cars", int, None), member(defer, "lower_bound", int)
        if cars is not None:
            self._check_line(whole(cars, "the number of orders deferred"), defer)
        is_met = bound > levers.most_deferred(self._day) if cars is None else bound == cars
        if (cars is not None and bound > cars) or (defer.get("proven") and not is_met):
            raise InputError(f"its bound of {bound} does not fit the {cars} orders that it defers")
        stated, verified, certified = self._bounds(defer, member(data, "curve", list, []))
        if bound > stated:
            raise InputError(
                f"it claims that {bound} orders must be deferred, and its proof gives only {stated}"
            )
        for lever in member(data, "levers", list, []):
            if result := member(lever, "result", dict, None):
                kind, name = member(lever, "kind", str), member(lever, "name", str)
                day = levers.Loosening(kind, name, member(lever, "to", str, None)).applied_to(
                    self._day
                )
                self._judged(day, result, f"with {quoted(name)} loosened")
        today = self._judged(self._day, member(data, "today", dict), "as the day stands")
        deferral = {"cars": cars, "lower_bound": bound, "certified_bound": min(bound, certified)}
        return replace(
            today,
            unverified=self._unverified,
            unchecked=["that no lesser loosening helps"] * bool(data.get("levers")),
            deferral=deferral | {"verified_bound": min(bound, verified)},
        )

    def _judged(self, day: Instance, figures: dict[str, Any], which: str) -> Verdict:
        claim = {key: figures[key] for key in (*_FIGURES, "vehicles", "deferred") if key in figures}
        verdict = judge(day, claim, self._opinion)
        if not verdict.valid:
            raise InputError(f"{which}, {verdict.faults[0]}")
        self._unverified += [f"{which}, {text}" for text in verdict.unverified]
        return verdict

    def _check_line(self, cars: int, defer: dict[str, Any]) -> None:
        if cars == self._day.cars and not (self._day.has_rules or defer.get("sequence")):
            return
        day = self._day.deferring(cars)
        listed = {key: value for key, value in defer.items() if key != "certificate"}
        costs = self._judged(day, listed, "in its shorter line").costs
        if tuple(costs.values()) != levers.yesterdays_conflicts(day):
            raise InputError(f"its shorter line has conflicts: rescoring gives {costs}")

    def _bounds(self, defer: dict[str, Any], curve: list[Any]) -> list[int]:
        """The fewest orders that are not ruled out: as stated, as verified, and as certified."""
        day, missed = self._day, [set[int](), set[int](), set[int]()]
        for point in curve:
            deferred = whole(member(point, "deferred", int), "the number of orders deferred")
            figures = {key: point[key] for key in _FIGURES if key in point}
            verdict = self._judged(
                line := day.deferring(deferred), figures, f"with {deferred} deferred"
            )
            stated = member(point, "bounds", dict, {})
            for own, bounds in zip(
                missed, (stated, verdict.verified_bounds, verdict.certified_bounds), strict=True
            ):
                if tuple(
                    bounds.get(name, 0) for name in day.objectives
                ) > levers.yesterdays_conflicts(line):
                    own.update([deferred] if day.has_rules else range(deferred + 1))
        certificate, most = member(defer, "certificate", dict, {}), levers.most_deferred(day)
        certified = verified = self._by_graph(certificate)
        if (searched := member(certificate, "cp_sat", int, 0)) > certified:
            if self._opinion.confirms_deferrals(day, searched):
                verified = searched
            else:
                self._unverified.append(
                    f"its bound of {searched} orders has no certificate, and a new search left it "
                    "open"
                )
        return [
            next(
                (k for k in range(least, most + 1) if k not in own and levers.shortened(day, k)),
                most + 1,
            )
            for own, least in zip(
                missed, (max(searched, certified), verified, certified), strict=True
            )
        ]

    def _by_graph(self, certificate: dict[str, Any]) -> int:
        if not (group := member(certificate, "graph", dict, None)):
            return 0
        day, problem = self._day, instance_to_json(self._day) | {"places": None}
        options = [whole(j, "an option's number") for j in member(group, "options", list)]
        if not options or not set(options) <= set(options_of(problem, day.objectives[-1])):
            raise InputError(f"its proof's group of options {quoted(options)} is not valid")
        try:
            bound = recomputed_group(problem, group, options, certificate.get("scale"), defers=True)
        except ValueError as error:  # The independent checker knows nothing of our errors.
            raise InputError(str(error)) from None
        # The graph counts a window that the line's end cuts short, as only the renault rule does.
        # Under the others that window lies within the last whole one, if the line has one.
        window = 1 if day.rule == "renault" else max(day.options[j].window for j in options)
        return max(0, min(bound - day.backlog, day.cars - window + 1))
