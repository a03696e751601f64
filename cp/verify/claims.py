"""Checking a result, or any solver's sequence, claim by claim."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.instance_json import instance_to_json
from carseq.model import COLOUR, Instance, Label, whole
from carseq.proof import MAX_CONDITIONAL_BOUND
from carseq.result import Result
from carseq.scoring import costs as score
from carseq.sequences import to_order
from cp.verify import certificate as checker


@dataclass(frozen=True)
class Verdict:
    """`faults` says why a claim fails. Of `lower_bound`, `certified_bound` was recomputed here;
    the rest rests on CP-SAT's word."""

    instance: Instance = field(repr=False)
    faults: list[str]
    costs: dict[str, int] = field(default_factory=dict)
    lower_bound: int | None = None
    certified_bound: int = 0

    @property
    def valid(self) -> bool:
        return not self.faults

    @property
    def cost(self) -> int | None:
        return self.instance.weighted(self.costs.values()) if self.costs else None

    @property
    def certified(self) -> bool:
        return (
            self.valid and self.lower_bound is not None and self.lower_bound <= self.certified_bound
        )


def check(instance: Instance, claim: Result | Mapping[str, Any] | Sequence[Label]) -> Verdict:
    """Rescores a sequence, a result or a result's JSON, and recomputes any bound that it claims.

    A result is judged under the rule that it names.
    """
    claim = claim.to_json() if isinstance(claim, Result) else claim
    data = dict(claim) if isinstance(claim, Mapping) else {"sequence": list(claim)}
    costs: dict[str, int] = {}
    try:
        instance = instance.with_rule(member(data, "objective", str, None))
        if data.get("instance_hash", instance.fingerprint) != instance.fingerprint:
            raise InputError(
                f"it is the result of another instance, {quoted(data.get('instance'))}"
            )
        costs = score(instance, _sequence(instance, data))
        cost = instance.weighted(costs.values())
        for name, actual in (("cost", cost), ("costs", costs)):
            if data.get(name, actual) != actual:
                raise InputError(
                    f"it claims the {name} {quoted(data[name])}, and rescoring gives {actual}"
                )
        bound = member(data, "lower_bound", int, None)
        if data.get("status") == "optimal" and bound != cost:
            raise InputError(
                f"it claims to be optimal, but its bound is {bound} and its cost {cost}"
            )
        if bound is None:
            return Verdict(instance, [], costs)
        return Verdict(
            instance, [], costs, bound, min(bound, _certified(instance, data, costs, bound))
        )
    except InputError as error:
        return Verdict(instance, [str(error)], costs)


def _sequence(instance: Instance, data: dict[str, Any]) -> list[Label]:
    if not (instance.names_vehicles and "vehicles" in data):
        return member(data, "sequence", list)
    vehicles = member(data, "vehicles", list)
    order = to_order(instance, vehicles)
    if (order != to_order(instance, member(data, "sequence", list, vehicles))).any():
        raise InputError("its vehicles and its sequence of classes disagree")
    return vehicles


def _certified(instance: Instance, data: dict[str, Any], costs: dict[str, int], bound: int) -> int:
    """The bound that needs nobody's word, provided that the proofs support the claimed one."""
    if bound > (cost := instance.weighted(costs.values())):
        raise InputError(f"its bound of {bound} is above its own cost of {cost}")
    certificate, problem = member(data, "certificate", dict, {}), instance_to_json(instance)
    proofs, scale = member(certificate, "objectives", dict, {}), certificate.get("scale")
    certified, stated, verified = [], list[int](), []
    for rank, objective in enumerate(instance.objectives):
        proof = member(proofs, objective, dict, {})
        groups = member(proof, "groups", list, [])
        certified.append(_groups_bound(problem, groups, instance.options_of(objective), scale))
        verified += groups
        if objective == COLOUR and "colour_runs" in proof:
            certified[-1] = _as_stated(
                member(proof, "colour_runs", int), checker.colour_bound(problem)
            )
        searched = member(proof, "cp_sat", int, 0)
        earlier_met = stated == list(costs.values())[:rank] and searched <= MAX_CONDITIONAL_BOUND
        stated.append(max(certified[-1], searched if not rank or earlier_met else 0))
        if stated[-1] > costs[objective]:
            raise InputError(f"its bound on {objective} is above its own cost")
        if member(member(data, "bounds", dict, {}), objective, int, 0) > stated[-1]:
            raise InputError(
                f"its proof gives only {stated[-1]} on {objective}, less than it claims"
            )
    if bound > (proven := instance.weighted(stated)):
        raise InputError(f"it claims a lower bound of {bound}, and its proof gives only {proven}")
    impossible: Any = certificate.get("impossible")
    every_option = list(range(len(instance.options)))
    if impossible in verified:  # a large graph is slow to check twice
        holds = impossible["bound"] > 0
    else:
        holds = not impossible or _groups_bound(problem, [impossible], every_option, scale) > 0
    if not holds:
        raise InputError("its proof that some options are impossible does not hold")
    return instance.weighted(certified)


def _groups_bound(
    problem: checker.Problem, groups: list[Any], allowed: list[int], scale: object
) -> int:
    total, free = 0, set(allowed)
    for group in groups:
        options = [whole(j, "an option's number") for j in member(group, "options", list)]
        if not options or len(set(options)) < len(options) or not free.issuperset(options):
            raise InputError(f"its proof's group of options {quoted(options)} is not valid")
        free -= set(options)
        stated = member(group, "bound", int)
        if member(group, "method", str) == "counting":
            actual = sum(checker.counted_bound(problem, option) for option in options)
        else:
            steps = [*member(group, "sieve", list, []), member(group, "prices", list)]
            actual = _priced_bound(problem, options, steps, whole(scale, "the scale", 1), stated)
        total += _as_stated(stated, actual)
    return total


def _priced_bound(
    problem: checker.Problem, options: list[int], steps: list[Any], scale: int, stated: int
) -> int:
    for prices in steps:
        if not isinstance(prices, list) or [*map(type, prices)] != [int] * len(problem["classes"]):
            raise InputError("its proof needs one whole-number price for each class")
    try:
        return checker.priced_bound(problem, options, steps, scale, stated)
    except ValueError as error:
        raise InputError(str(error)) from None


def _as_stated(stated: int, actual: int) -> int:
    if stated > actual:
        raise InputError(
            f"its certificate states a bound of {stated}, and recomputing gives {actual}"
        )
    return max(0, actual)
