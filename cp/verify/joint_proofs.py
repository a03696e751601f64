"""Whether a joint bound assumes only what it may, before its prices are checked."""

from collections.abc import Sequence
from typing import Any

from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.model import OBJECTIVE_OF, Instance, whole
from cp.bounds.rule_patterns import patterns
from cp.verify.certificate import Problem
from cp.verify.joint_certificate import joint_bound


def repriced(
    instance: Instance, problem: Problem, rank: int, costs: Sequence[int], proof: Any, scale: Any
) -> tuple[int, int, set[int]]:
    """The bound that it states, the one that it gives, and the options whose cost that is."""
    objective, earlier = (
        instance.objectives[rank],
        dict(zip(instance.objectives[:rank], costs, strict=False)),
    )
    lists = {
        name: member(proof, name, list) for name in ("options", "rules", "prices", "run_prices")
    }
    tables = {name: member(proof, name, dict) for name in ("assumes", "budget_prices")}
    numbers = {name: member(proof, name, int) for name in ("bound", "longest_run")}
    entries = (
        n for items in (*lists.values(), *(t.values() for t in tables.values())) for n in items
    )
    if any(type(n) is not int for n in entries) or len(lists["prices"]) != len(instance.classes):
        raise InputError("its proof needs whole numbers, and one price for each class")
    assumes, options = tables["assumes"], lists["options"]
    for name, most in assumes.items():
        if name not in earlier or most < earlier[name]:
            raise InputError(f"its bound on {objective} assumes less {quoted(name)} than it has")
    allowed = {j for name in (objective, *assumes) for j in instance.options_of(name)}
    kept = {
        k for k, rule in enumerate(instance.rules) if assumes.get(OBJECTIVE_OF[rule.priority]) == 0
    }
    if (
        len(set(options)) < len(options)
        or not allowed >= set(options)
        or not kept >= set(lists["rules"])
    ):
        raise InputError(f"its proof for {objective} takes in options or rules that it may not")
    followed = [pattern for rule in lists["rules"] for pattern in patterns(instance, rule)]
    try:
        actual = joint_bound(
            problem, objective, lists | tables | numbers, followed, whole(scale, "the scale", 1)
        )
    except ValueError as error:
        raise InputError(str(error)) from None
    return numbers["bound"], actual, set(options) & set(instance.options_of(objective))
