"""Bounds on changes, runs, sums and weighted ratios."""

import copy
from dataclasses import replace

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import given
from hypothesis import strategies as st

import aco
import cp
import hybrid
from carseq import CarClass, Instance, Option, Rule
from carseq.clocks.deadline import Deadline
from carseq.proof import Proof
from carseq.run.incumbent import Incumbent
from carseq.sequences import to_labels
from carseq.terms.objectives import HIGH, LOW
from cp.bounds.counting.rule_counting import impossible_rules
from cp.joint.columns import column_steps

CHANGES = Rule("changes", small.EACH, "few changes", priority="low", weight=3)


def day_of(counts, *rules):
    classes = [CarClass(k, n, [], features=[f"size = {k}"]) for k, n in enumerate(counts)]
    return Instance("day", [], classes, "renault", rules=rules)


@pytest.mark.parametrize(
    "counts, when, phrase, units, why",
    [
        (
            [9, 3],
            "each size",
            "at least 5 in a row",
            2,
            "3 cars with 'size = 1', and a run needs 5",
        ),
        ([8, 5], "each size", "3 to 4 in a row", 1, "make no whole runs of 3 to 4"),
        ([9, 1], "each size", "at most 4 in a row", 1, "too few others"),
        ([0, 0, 6], "sum of size", "at most 5 in 3", 4, "more than there is room for"),
        ([9, 0, 0, 1], "sum of size", "at most 2 in 3", 1, "a single car"),
    ],
)
def test_counting_says_why_one_rule_cannot_be_met(counts, when, phrase, units, why):
    day = day_of(counts, Rule("r", when, phrase, weight=2))
    clashes = impossible_rules(day, "must_rules")
    assert sum(clash.bound for clash in clashes) == 2 * units
    assert why in clashes[0].why
    assert cp.check(day, hybrid.solve(day, 1, without=["position-model"])).certified


@examples(60)
@given(small.instances(plant=True, max_window=4), st.data())
def test_weighted_ratios_are_proven_on_the_state_graph(day, data):
    day = replace(day, options=[replace(o, weight=data.draw(small.WEIGHTS)) for o in day.options])
    result = cp.prove(day, 20, workers=1)
    assert tuple(result.costs.values()) == tuple(result.bounds.values()) == small.optimum(day)
    assert cp.check(day, result, 20).verified
    ants = aco.search(day, "aco-0+", cycles=2).details["runs"]
    assert ants[0] >= result.cost


@examples(150)
@given(small.ruled_instances(), st.integers(1, 3))
def test_no_bound_on_a_columns_changes_passes_the_optimum(day, longest):
    limit = Rule("limit", small.EACH, f"at most {longest} in a row")
    rules = [*(r for r in day.rules if r.priority == "must"), limit, CHANGES]
    day = replace(day, rules=rules, objectives=(HIGH, LOW))
    best = min(small.all_orders(day), key=lambda order: small.naive_costs(day, order))
    incumbent = Incumbent(day, Deadline(), to_labels(day, np.array(best)))
    for name, cost in zip(day.objectives[:2], incumbent.costs, strict=False):
        incumbent.prove(name, Proof(searched=cost), "enumeration")
    small.finish(column_steps(incumbent, len(day.applied_rules) - 1))
    assert "failures" not in incumbent.details
    assert cp.check(day, incumbent.result(""), 0).valid


BESIDE = ["few changes", "not directly after b", "only directly before b", "at most 1 in 2"]


@examples(150)
@given(small.ruled_instances(), st.data())
def test_no_bound_on_changes_and_their_objectives_other_terms_passes_the_optimum(day, data):
    rules = [replace(rule, priority="low") for rule in day.rules if data.draw(st.booleans())]
    for k, phrase in enumerate(data.draw(st.lists(st.sampled_from(BESIDE), max_size=2))):
        rules.append(Rule(f"beside {k}", "a", phrase, None, "low", weight=data.draw(small.WEIGHTS)))
    ranks = data.draw(st.sampled_from([(LOW,), (HIGH, LOW)]))
    day = replace(day, rules=[*rules, CHANGES], objectives=ranks)
    best = min(small.all_orders(day), key=lambda order: small.naive_costs(day, order))
    incumbent = Incumbent(day, Deadline(), to_labels(day, np.array(best)))
    for name, cost in zip(day.objectives[:-1], incumbent.costs, strict=False):
        incumbent.prove(name, Proof(searched=cost), "enumeration")
    for number, term in enumerate(day.applied_rules):
        if getattr(term, "counts_changes", False):
            small.finish(column_steps(incumbent, number))
    assert "failures" not in incumbent.details
    assert cp.check(day, incumbent.result(""), 0).valid


@pytest.fixture(scope="module")
def entangled():
    """The roofs are all of one size and one body. So each of them but the first costs a conflict,
    or two changes of both."""
    classes = [
        CarClass(k, n, [int(k == 0)], features=[f"size = {k}", f"body = {k > 0}"])
        for k, n in enumerate([20, 15, 15])
    ]
    rules = [CHANGES, Rule("bodies", "each body", "few changes", priority="low", weight=2)]
    day = Instance("day", [Option("roof", 1, 2, "low", weight=4)], classes, "renault", rules=rules)
    incumbent = Incumbent(day, Deadline(), [0] * 20 + [1] * 15 + [2] * 15)
    small.finish(column_steps(incumbent, 0))
    return day, incumbent.result("").to_json()


def test_the_bound_sees_what_changes_and_ratios_cost_one_another(entangled):
    day, result = entangled
    assert 82 <= result["bounds"][LOW] <= result["costs"][LOW] == 19 * 4 + 2 * 3 + 2
    assert cp.check(day, result).certified


@pytest.mark.parametrize("part", ["option", "rule", "itself"])
def test_what_a_joint_graph_of_changes_counts_is_not_counted_again(entangled, part):
    day, result = entangled[0], copy.deepcopy(entangled[1])
    proof = result["certificate"]["objectives"][LOW]
    (changes,) = proof["changes"]
    if part == "option":
        proof["groups"] = [{"options": [0], "bound": 0, "method": "counting"}]
    elif part == "rule":
        proof["changes"].append({"rule": 1 - changes["rule"], "bound": 0})
    else:
        changes["joint"]["rules"].append(changes["rule"])
    assert not cp.check(day, result).valid


@pytest.fixture(scope="module")
def limited():
    """Thirty cars of one size take six runs, and five runs of others between them."""
    day = day_of([30, 6, 6], Rule("limit", small.EACH, "at most 5 in a row"), CHANGES)
    return day, hybrid.solve(day, without=["position-model"]).to_json()


def test_the_joint_graph_bounds_a_columns_changes_under_a_limit_on_its_runs(limited):
    day, result = limited
    (proof,) = result["certificate"]["objectives"][LOW]["changes"]
    assert (result["status"], proof["bound"], proof["run_limit"]) == ("optimal", 3 * 10, 0)
    assert cp.check(day, result).certified


@pytest.mark.parametrize(
    "forgery", [{"run_limit": None}, {"run_limit": 1}, {"rule": 0}, {"joint": None}]
)
def test_a_forged_bound_on_changes_fails(limited, forgery):
    day, result = limited[0], copy.deepcopy(limited[1])
    result["certificate"]["objectives"][LOW]["changes"][0] |= forgery
    assert not cp.check(day, result).valid


def test_a_rules_changes_are_not_counted_twice():
    day = day_of([3, 3, 3], CHANGES)
    result = hybrid.solve(day, 0, list("012012012")).to_json()
    part = {"rule": 0, "bound": 6}
    for parts, is_valid in (([part], True), ([part, part], False)):
        proof = {"scale": 1, "objectives": {LOW: {"changes": parts}}}
        assert cp.check(day, result | {"certificate": proof}).valid == is_valid


def test_a_weight_changes_which_ratio_gives_way():
    options = [Option("roof", 1, 2, weight=9), Option("tow bar", 1, 2)]
    classes = [CarClass("R", 3, [1, 0]), CarClass("T", 4, [0, 1]), CarClass("both", 1, [1, 1])]
    result = hybrid.solve(Instance("day", options, classes), 20)
    assert result.status == "optimal" and result.cost == small.optimum(result.instance)[0] < 9
