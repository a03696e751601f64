"""Whether a joint bound assumes only what it may, and whether its tree covers every case."""

from collections.abc import Mapping
from typing import Any

from carseq.cars import whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from cp.verify.certificate import COLOUR, Facts, options_of
from cp.verify.joint_certificate import Case, JointCheck
from cp.verify.rule_certificate import patterns_of

SERIES_FIELDS = 7  # the rule, and its spans' start, number, size, step, least and most


def recomputed_joint(
    problem: Facts, objective: str, may_assume: Mapping[str, int], proof: Any, scale: Any
) -> tuple[int, int, set[int]]:
    """The bound that it states, the one that it gives, and the options whose cost that is.

    `may_assume` has the earlier objectives' costs which the best sequence is known not to pass.
    """
    assumes, options = member(proof, "assumes", dict), member(proof, "options", list)
    rules, claim = member(proof, "rules", list), member(proof, "bound", int)
    _require_whole(*assumes.values(), *options, *rules, member(proof, "longest_run", int))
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
    own = _own_pairs(problem, objective)
    is_twice = len(set(options)) < len(options) or len(set(rules)) < len(rules)
    if is_twice or not (allowed >= set(options) and kept | own >= set(rules)):
        raise InputError(f"its proof for {objective} takes in options or rules that it may not")
    for series in member(proof, "series", list) if "series" in proof else ():
        if not isinstance(series, list) or len(series) != SERIES_FIELDS or series[0] not in rules:
            raise InputError(f"its proof for {objective} has a series that is of none of its rules")
        _require_whole(*series)
    cases = _cases(proof, len(problem["classes"]))
    relaxed = cases[0].budget_prices.keys()
    for rates in (case.budget_prices for case in cases):
        if rates.keys() != relaxed or min((0, *rates.values())) < 0:
            raise InputError("its cases must price the same budgets, and none below zero")
    followed = [pattern for rule in rules for pattern in patterns_of(problem, rule)]
    check = JointCheck(problem, objective, proof, followed, relaxed)
    actual = min(check.bound(case, whole(scale, "the scale", 1)) for case in cases)
    return claim, actual, set(options) & set(options_of(problem, objective))


def _own_pairs(problem: Facts, objective: str) -> set[int]:
    """The rules on neighbours whose cost may count beside a column's changes."""
    rules = enumerate(problem["rules"] if problem.get("colours_count_in") == objective else ())
    return {k for k, rule in rules if rule["objective"] == objective and rule["pairs"]}


def recomputed_changes(
    problem: Facts,
    rule: dict[str, Any],
    may_assume: Mapping[str, int],
    proof: Any,
    run_limit: int | None,
    scale: Any,
) -> tuple[int, set[int], set[int]]:
    """A rule's changes are the colour changes of a day whose cars are painted with its values.

    Returns the bound, and the objective's other rules and its options whose cost that includes.
    """
    (values, table, previous), whole_line = (
        rule["pairs"],
        range(sum(k["demand"] for k in problem["classes"])),
    )
    if table is not None or rule["within"] != whole_line:
        raise InputError("its joint graph is for a rule that does not count plain changes all day")
    may_assume = {name: most for name, most in may_assume.items() if name != COLOUR}
    limit = None
    if run_limit is not None:
        limiting = problem["rules"][run_limit] if 0 <= run_limit < len(problem["rules"]) else rule
        is_kept = may_assume.get(limiting["objective"]) == 0 and limiting["within"] == whole_line
        if not (is_kept and limiting["runs"] and (limiting["runs"][0] == values).all()):
            raise InputError("its joint graph limits runs by a rule that does not limit them")
        limit = limiting["runs"][2]
    earlier = [car | {"colour": None} for car in problem["previous"]]
    painted = problem | {
        "classes": [
            k | {"colour": str(v)} for k, v in zip(problem["classes"], values, strict=True)
        ],
        "previous": earlier
        if previous < 0
        else [*earlier[:-1], earlier[-1] | {"colour": str(previous)}],
        "batch_limit": limit,
        "open_batch": 0,
        "colour_weight": rule["weight"],
        "colours_count_in": (objective := rule["objective"]),
    }
    _, bound, options = recomputed_joint(painted, objective, may_assume, proof, scale)
    return bound, _own_pairs(painted, objective) & set(proof["rules"]), options


def _require_whole(*numbers: Any) -> None:
    if any(type(number) is not int for number in numbers):
        raise InputError("its proof needs whole numbers")


def _cases(tree: Any, classes: int) -> list[Case]:
    """The leaves. Each split must be into at most k runs and at least k + 1, so that no sequence
    falls between its branches."""
    cases, waiting = [], [(tree, dict[str | None, int](), dict[str | None, int]())]
    while waiting:
        node, least, most = waiting.pop()
        if "branches" in node:
            colour, branches = member(node, "colour", str), member(node, "branches", list)
            if len(branches) != 2 or not all(isinstance(branch, dict) for branch in branches):
                raise InputError(f"its split on {quoted(colour)} needs two branches")
            fewer, more = branches
            border = member(fewer, "most", int)
            if member(more, "least", int) != border + 1 or "least" in fewer or "most" in more:
                raise InputError(f"its branches on {quoted(colour)} overlap, or leave a case out")
            waiting.append((fewer, least, most | {colour: min(border, most.get(colour, border))}))
            waiting.append((more, least | {colour: max(border + 1, least.get(colour, 0))}, most))
            continue
        prices, run_prices = member(node, "prices", list), member(node, "run_prices", list)
        rates = member(node, "budget_prices", dict)
        _require_whole(*prices, *run_prices, *rates.values())
        if len(prices) != classes:
            raise InputError("its proof needs one price for each class")
        cases.append(Case(prices, run_prices, rates, least, most))
    return cases
