"""Counting and CP-SAT under rules, against enumeration."""

import re
from dataclasses import replace

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import given
from hypothesis import strategies as st

import cp
from carseq import CarClass, Instance, Rule
from carseq.clocks.deadline import Deadline
from carseq.proof import RuleBound
from carseq.restrictions.freezing import remainder
from carseq.rules import phrases
from carseq.scoring import sequence_costs
from carseq.starts.first_sequence import first_sequence
from carseq.terms.objectives import MUST
from cp.bounds.counting.rule_counting import impossible_rules
from cp.bounds.counting.rule_patterns import patterns
from cp.bounds.counting.span_limits import limits_on
from cp.sat.position_model import PositionModel, Sum
from cp.sat.solver import solve_model
from cp.verify.facts import facts_of
from cp.verify.rest_of_day import after
from cp.verify.rule_certificate import counted_rule_bound, patterns_of


def recounted(instance, proof, problem=None):
    problem = problem or facts_of(instance)
    weight = min(problem["rules"][k]["weight"] if k >= 0 else 1 for k in proof.rules)
    return weight * counted_rule_bound(problem, proof.rules, proof.classes, proof.terms)


@examples(400)
@given(small.ruled_instances())
def test_counting_never_passes_the_optimum(instance):
    bare = replace(instance, batch_limit=None)
    costs = np.array([small.naive_costs(bare, order) for order in small.all_orders(bare)])
    for objective, least in zip(instance.objectives, costs.min(axis=0), strict=True):
        found = impossible_rules(instance, objective)
        assert sum(clash.bound for clash in found) <= least
        assert all(0 < clash.bound <= recounted(instance, clash) for clash in found)


@examples(200)
@given(small.ruled_instances())
def test_counting_misses_no_rule_that_is_impossible_alone(instance):
    classes = [replace(kind, earliest=None, latest=None) for kind in instance.classes]
    rules = [replace(rule, priority="must") for rule in instance.rules[:1]]
    day = replace(instance, classes=classes, rules=rules, batch_limit=None, objectives=())
    is_ordered = rules and rules[0].phrase.kind in ("before", "after") and not rules[0].positions
    is_counted = rules and rules[0].phrase.kind in phrases.COUNTS
    if (is_ordered or is_counted) and rules[0].when not in (small.EACH, small.SUM):
        assert bool(impossible_rules(day, MUST)) == bool(small.optimum(day)[0])


@pytest.mark.parametrize(
    ("rules", "why"),
    [
        (
            [("a", "at least 4 apart")],
            "'0' cannot be met: there is room for at most 20 cars with 'a', and the day has 30",
        ),
        ([("a", "at least 2 per 5")], "a need for at least 40 cars"),
        (
            [("b", "at most 1 in 2"), ("a", "none", "1-20"), ("a", "at least 1 per 10")],
            "'1' and '2' cannot both be met .* positions 1 to",
        ),
        ([("a", "at most 10", "1-50"), ("a", "at most 10", "51-100")], "room for at most 20"),
        ([("a and not b", "exactly 2", "1-3"), ("not a", "exactly 2", "1-3")], "cannot both"),
        ([("a", "none", "1-50"), ("b", "none", "51-100")], "cars with 'a' and with 'b'"),
        ([("a", "before not a"), ("not a", "at least 1 per 10")], "cannot both"),
        ([("a and b", "before not a and b"), ("not a and b", "before a and b")], "opposite orders"),
    ],
)
def test_what_counting_explains(rules, why):
    kinds = {"a": 25, "ab": 5, "b": 10, "": 60}
    classes = [CarClass(k, n, [], features=list(has)) for k, (has, n) in enumerate(kinds.items())]
    day = Instance("day", [], classes, rules=[Rule(str(k), *r) for k, r in enumerate(rules)])
    (clash,) = impossible_rules(day, MUST)
    assert re.search(why, clash.why)
    assert recounted(day, clash) >= clash.bound


def test_counting_explains_limits_of_position():
    day = Instance("day", [], [CarClass("A", 5, [], latest=3), CarClass("B", 5, [])])
    assert [clash.bound for clash in impossible_rules(day, MUST)] == [2]


@examples(200)
@given(small.ruled_instances(), st.data())
def test_the_position_model_finds_the_best_order_of_any_free_cars(instance, data):
    order = first_sequence(instance)
    free = np.array(sorted(data.draw(st.sets(st.integers(0, instance.cars - 1), min_size=1))))
    line = PositionModel(instance, order, free, instance.objectives)
    small.finish(line.build())
    terms = [line.costs[objective] for objective in instance.objectives]
    line.model.minimize(Sum.weighted_sum(terms, instance.search_weights))
    found = line.sequence_from(solve_model(line.model, Deadline(), 0, {}).values)
    same = (
        o
        for o in small.all_orders(instance)
        if (np.delete(o, free) == np.delete(order, free)).all()
    )
    assert small.naive_costs(instance, found) == min(small.naive_costs(instance, o) for o in same)


@given(small.ruled_instances(max_cars=6))
def test_a_tiny_day_is_proven_and_its_claims_hold(instance):
    result = cp.prove(instance, workers=1)
    assert tuple(result.costs.values()) == tuple(result.bounds.values()) == small.optimum(instance)
    assert "failures" not in result.details and cp.check(instance, result).optimal


@examples(200)
@given(small.ruled_instances(), st.data())
def test_no_proof_by_counting_passes_for_more_than_is_true(instance, data):
    sources = [k for k, rule in enumerate(instance.applied_rules) if rule.objective == MUST] + [-1]
    chosen = data.draw(
        st.lists(st.booleans(), min_size=len(instance.classes), max_size=len(instance.classes))
    )
    known = [(k, *span) for k in sources for span in limits_on(instance, k, np.array(chosen))]
    if known and MUST in instance.objectives:
        terms = data.draw(st.lists(st.sampled_from(known), unique=True, min_size=1))
        proof = RuleBound(tuple(sources), 1, "", tuple(np.flatnonzero(chosen).tolist()), terms)
        assert recounted(instance, proof) <= small.optimum(instance)[0]


def test_check_refuses_false_claims_about_rules():
    classes = [CarClass("A", 3, [], features=["a"]), CarClass("B", 1, [])]
    day = Instance("day", [], classes, rules=[Rule("gap", "a", "at least 1 apart")])
    result = cp.prove(day).to_json()
    assert cp.check(day, result).certified and result["cost"] == 1
    assert not cp.check(day, result | {"broken_rules": []}).valid
    result["certificate"]["objectives"][MUST]["rules"][0]["terms"].pop()
    assert not cp.check(day, result).valid


@examples(250)
@given(small.ruled_instances(max_cars=10).filter(lambda day: day.cars > 1), st.data())
def test_the_checker_and_the_solver_agree_on_the_rest_of_a_day(instance, data):
    """Each works it out by itself. The sunk costs are held against brute force."""
    order = np.array(data.draw(st.permutations(first_sequence(instance).tolist())))
    frozen = data.draw(st.integers(1, instance.cars - 1))
    rest, (problem, sunk) = (
        remainder(instance, order[:frozen]),
        after(facts_of(instance), order[:frozen]),
    )
    left = np.subtract(small.naive_costs(instance, order), [sunk[o] for o in instance.objectives])
    assert tuple(left) == sequence_costs(rest, order[frozen:])
    assert problem["open_batch"] == rest.open_batch
    for objective in rest.objectives:
        for clash in impossible_rules(rest, objective):
            assert recounted(rest, clash, problem) >= clash.bound
    for number in range(len(rest.applied_rules)):
        limiting = [p for p in patterns(rest, number) if p.least or p.most < p.size]
        assert set(map(repr, map(tuple, limiting))) <= set(map(repr, patterns_of(problem, number)))


def test_a_pattern_that_the_spans_do_not_imply_is_not_followed():
    classes = [CarClass("A", 3, [], features=["a"]), CarClass("B", 5, [])]
    for phrase in ("at most 1 in 3", "at least 1 in 3", "exactly 1 per 4"):
        rules = [Rule("all day", "a", phrase), Rule("early", "a", phrase, "1-4")]
        problem = facts_of(Instance("day", [], classes, rules=rules))
        assert (len(patterns_of(problem, 0)), patterns_of(problem, 1)) == (1, [])
