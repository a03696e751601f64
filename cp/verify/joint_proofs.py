"""Whether a joint bound assumes only what it may, and whether its tree covers every case.

This file reads a proof's JSON, which may hold anything. `joint_certificate.py` does the sums.
"""

from collections.abc import Mapping
from typing import Any

from carseq.cars import whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from cp.verify.certificate import COLOUR, Facts, options_of, total_demand
from cp.verify.joint_certificate import Case, JointCheck
from cp.verify.rule_certificate import patterns_of
from cp.verify.terms.rule_facts import RuleFacts

SERIES_FIELDS = 7  # the rule, and its spans' start, number, size, step, least and most
RunLimits = dict[str | None, int]  # a number of runs for each of some colours


def recomputed_joint(
    facts: Facts, objective: str, may_assume: Mapping[str, int], proof: Any, scale: Any
) -> tuple[int, int, set[int]]:
    """The bound that a joint proof states, the bound that it gives, and the options whose cost
    that includes.

    `may_assume` has the earlier objectives' costs which the best sequence is known not to pass.
    """
    assumes = member(proof, "assumes", dict)
    options = member(proof, "options", list)
    rules = member(proof, "rules", list)
    claim = member(proof, "bound", int)
    _require_whole(*assumes.values(), *options, *rules, member(proof, "longest_run", int))
    _require_true_assumptions(objective, assumes, may_assume)
    _require_allowed_members(facts, objective, assumes, options, rules)
    if "series" in proof:
        _require_series_of_its_rules(objective, member(proof, "series", list), rules)
    cases = _cases(proof, len(facts["classes"]))
    relaxed = cases[0].budget_prices.keys()
    for case in cases:
        rates = case.budget_prices
        if rates.keys() != relaxed or any(rate < 0 for rate in rates.values()):
            raise InputError("its cases must price the same budgets, and none below zero")

    patterns = [pattern for rule in rules for pattern in patterns_of(facts, rule)]
    check = JointCheck(facts, objective, proof, patterns, relaxed)
    scale = whole(scale, "the scale", 1)
    actual = min(check.bound(case, scale) for case in cases)
    return claim, actual, set(options) & set(options_of(facts, objective))


def _require_true_assumptions(
    objective: str, assumes: Mapping[str, int], may_assume: Mapping[str, int]
) -> None:
    for name, most in assumes.items():
        if name not in may_assume:
            raise InputError(
                f"its bound on {objective} assumes a limit on {quoted(name)}, "
                "which a better sequence may pass"
            )
        if most < may_assume[name]:
            raise InputError(f"its bound on {objective} assumes less {quoted(name)} than it has")


def _require_allowed_members(
    facts: Facts, objective: str, assumes: Mapping[str, int], options: list[int], rules: list[int]
) -> None:
    """An option of the graph must count in the objective or in an assumed one. A rule must be kept
    under the assumptions, or be one of the objective's own on neighbours. None may come twice."""
    allowed_options = {j for name in (objective, *assumes) for j in options_of(facts, name)}
    kept_rules = {k for k, rule in enumerate(facts["rules"]) if assumes.get(rule["objective"]) == 0}
    allowed_rules = kept_rules | _own_rules_on_neighbours(facts, objective)
    has_one_twice = len(set(options)) < len(options) or len(set(rules)) < len(rules)
    if has_one_twice or not (allowed_options >= set(options) and allowed_rules >= set(rules)):
        raise InputError(f"its proof for {objective} takes in options or rules that it may not")


def _require_series_of_its_rules(objective: str, all_series: list[Any], rules: list[int]) -> None:
    for series in all_series:
        if not isinstance(series, list) or len(series) != SERIES_FIELDS or series[0] not in rules:
            raise InputError(f"its proof for {objective} has a series that is of none of its rules")
        _require_whole(*series)


def _own_rules_on_neighbours(facts: Facts, objective: str) -> set[int]:
    """The rules on neighbours whose cost may count beside the changes of a column that stands for
    the colours."""
    if facts.get("colours_count_in") != objective:
        return set()
    rules = enumerate(facts["rules"])
    return {k for k, rule in rules if rule["objective"] == objective and rule["pairs"]}


def recomputed_changes(
    facts: Facts,
    rule: RuleFacts,
    may_assume: Mapping[str, int],
    proof: Any,
    run_limit: int | None,
    scale: Any,
) -> tuple[int, set[int], set[int]]:
    """Recomputes a joint proof for a rule that counts the changes in a column.

    Those are the colour changes of a day whose cars are painted with the column's values.
    `run_limit` may be the number of a kept rule that limits the runs of those values.

    Returns:
        The bound, and the objective's other rules and its options whose cost that includes.
    """
    _, table, _ = rule["pairs"]
    if table is not None or rule["within"] != range(total_demand(facts)):
        raise InputError("its joint graph is for a rule that does not count plain changes all day")
    may_assume = {name: most for name, most in may_assume.items() if name != COLOUR}
    longest_run = None if run_limit is None else _longest_run(facts, rule, run_limit, may_assume)
    painted = _painted_with_values(facts, rule, longest_run)
    objective = rule["objective"]
    _, bound, options = recomputed_joint(painted, objective, may_assume, proof, scale)
    return bound, _own_rules_on_neighbours(painted, objective) & set(proof["rules"]), options


def _longest_run(facts: Facts, rule: RuleFacts, number: int, may_assume: Mapping[str, int]) -> int:
    """The longest run of the `rule`'s values that the rule with this number allows.

    Raises:
        InputError: Unless that rule is kept, and limits the runs of the same values all day.
    """
    values, _, _ = rule["pairs"]
    if 0 <= number < len(facts["rules"]):
        limiting = facts["rules"][number]
        is_kept = may_assume.get(limiting["objective"]) == 0
        is_all_day = limiting["within"] == range(total_demand(facts))
        if is_kept and is_all_day and limiting["runs"]:
            limited_values, _, most, _ = limiting["runs"]
            if (limited_values == values).all():
                return most
    raise InputError("its joint graph limits runs by a rule that does not limit them")


def _painted_with_values(facts: Facts, rule: RuleFacts, longest_run: int | None) -> Facts:
    """The day in which each car's colour is its value in a rule on neighbours."""
    values, _, previous = rule["pairs"]
    classes = [
        car_class | {"colour": str(value)}
        for car_class, value in zip(facts["classes"], values, strict=True)
    ]
    earlier = [car | {"colour": None} for car in facts["previous"]]
    if previous >= 0:
        earlier[-1]["colour"] = str(previous)
    return facts | {
        "classes": classes,
        "previous": earlier,
        "batch_limit": longest_run,
        "open_batch": 0,
        "colour_weight": rule["weight"],
        "colours_count_in": rule["objective"],
    }


def _require_whole(*numbers: Any) -> None:
    if any(type(number) is not int for number in numbers):
        raise InputError("its proof needs whole numbers")


def _cases(tree: Any, classes: int) -> list[Case]:
    """The leaves of a proof's tree, each with the limits on runs that lead to it."""
    cases = []
    waiting: list[tuple[Any, RunLimits, RunLimits]] = [(tree, {}, {})]
    while waiting:
        node, least, most = waiting.pop()
        if "branches" not in node:
            cases.append(_leaf(node, classes, least, most))
            continue
        colour, border, fewer, more = _split(node)
        waiting.append((fewer, least, most | {colour: min(border, most.get(colour, border))}))
        waiting.append((more, least | {colour: max(border + 1, least.get(colour, 0))}, most))
    return cases


def _split(node: Any) -> tuple[str, int, Any, Any]:
    """A split's colour, its number k, and its two branches.

    They must be for at most k runs and for at least k + 1, so that no sequence falls between them.
    """
    colour = member(node, "colour", str)
    branches = member(node, "branches", list)
    if len(branches) != 2 or not all(isinstance(branch, dict) for branch in branches):
        raise InputError(f"its split on {quoted(colour)} needs two branches")
    fewer, more = branches
    border = member(fewer, "most", int)
    if member(more, "least", int) != border + 1 or "least" in fewer or "most" in more:
        raise InputError(f"its branches on {quoted(colour)} overlap, or leave a case out")
    return colour, border, fewer, more


def _leaf(node: Any, classes: int, least: RunLimits, most: RunLimits) -> Case:
    prices = member(node, "prices", list)
    run_prices = member(node, "run_prices", list)
    budget_prices = member(node, "budget_prices", dict)
    _require_whole(*prices, *run_prices, *budget_prices.values())
    if len(prices) != classes:
        raise InputError("its proof needs one price for each class")
    return Case(prices, run_prices, budget_prices, least, most)
