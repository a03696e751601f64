"""Whether a joint bound assumes only what it may, before its multipliers are checked."""

from collections.abc import Mapping
from typing import Any

from carseq.cars import whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from cp.verify.certificate import Problem, options_of
from cp.verify.joint_certificate import joint_bound
from cp.verify.rule_certificate import patterns_of


def recomputed_joint(
    problem: Problem, objective: str, may_assume: Mapping[str, int], proof: Any, scale: Any
) -> tuple[int, int, set[int]]:
    """The bound that it states, the one that it gives, and the options whose cost that is.

    `may_assume` has the earlier objectives' costs which the best sequence is known not to pass.
    """
    lists = {
        name: member(proof, name, list) for name in ("options", "rules", "prices", "run_prices")
    }
    tables = {name: member(proof, name, dict) for name in ("assumes", "budget_prices")}
    numbers = {name: member(proof, name, int) for name in ("bound", "longest_run")}
    entries = (
        n for items in (*lists.values(), *(t.values() for t in tables.values())) for n in items
    )
    if any(type(n) is not int for n in entries) or len(lists["prices"]) != len(problem["classes"]):
        raise InputError("its proof needs whole numbers, and one price for each class")
    assumes, options = tables["assumes"], lists["options"]
    for name, most in assumes.items():
        if name not in may_assume:
            raise InputError(
                f"its bound on {objective} assumes a limit on {quoted(name)}, "
                "which a better sequence may pass"
            )
        if most < may_assume[name]:
            raise InputError(f"its bound on {objective} assumes less {quoted(name)} than it has")
    allowed = {j for name in (objective, *assumes) for j in options_of(problem, name)}
    kept = {k for k, rule in enumerate(problem["rules"]) if assumes.get(rule["objective"]) == 0}
    if (
        len(set(options)) < len(options)
        or not allowed >= set(options)
        or not kept >= set(lists["rules"])
    ):
        raise InputError(f"its proof for {objective} takes in options or rules that it may not")
    followed = [pattern for rule in lists["rules"] for pattern in patterns_of(problem, rule)]
    actual = joint_bound(
        problem, objective, lists | tables | numbers, followed, whole(scale, "the scale", 1)
    )
    return numbers["bound"], actual, set(options) & set(options_of(problem, objective))
