"""`check` refuses every false claim."""

import copy

import pytest
import small
from harness import examples
from hypothesis import given
from hypothesis import strategies as st

import cp
import instances
from carseq import Car, CarClass, Instance, Option
from cp.bounds.clash import stations_alone
from workbench.display.wording import verdict as in_words

DEMO = instances.load("demo")
FREE = [0] * len(DEMO.classes)


@pytest.fixture(scope="module")
def proven():
    return cp.prove(DEMO).to_json()


def proof(result):
    return result["certificate"]["objectives"]["high_priority"]


def test_an_honest_result_is_certified(proven):
    verdict = cp.check(DEMO, proven)
    assert verdict.certified
    assert verdict.cost == verdict.certified_bound == proven["cost"]


def test_a_bare_sequence_is_only_rescored(proven):
    verdict = cp.check(DEMO, proven["sequence"][::-1])
    assert (verdict.valid, verdict.cost, verdict.lower_bound) == (True, proven["cost"], None)


def test_a_bound_from_cp_sat_is_not_called_certified(proven):
    result = copy.deepcopy(proven)
    result["certificate"]["objectives"]["high_priority"] = {"cp_sat": result["cost"]}
    verdict = cp.check(DEMO, result)
    assert (verdict.valid, verdict.certified, verdict.certified_bound) == (True, False, 0)
    assert verdict.optimal
    undecided = cp.check(DEMO, result, time_limit=0)
    assert (undecided.valid, undecided.verified, undecided.optimal) == (True, False, False)


@pytest.mark.parametrize(
    ("tamper", "reason"),
    [
        (lambda r: r.update(cost=r["cost"] - 1), "rescoring gives"),
        (lambda r: r["sequence"].pop(), "demand"),
        (lambda r: r["sequence"].__setitem__(0, (r["sequence"][0] + 1) % 5), "demand"),
        (lambda r: r.update(instance_hash="0"), "another instance"),
        (lambda r: r.update(lower_bound=0), "claims to be optimal"),
        (lambda r: r.update(lower_bound=r["cost"] + 1, status="stopped"), "above its own cost"),
        (lambda r: r.update(certificate={}), "proof"),
        (lambda r: proof(r)["groups"][0].update(prices=FREE, sieve=[FREE]), "recomputing"),
        (lambda r: proof(r)["groups"][0].update(sieve=[FREE, 7]), "whole-number price"),
        (lambda r: proof(r)["groups"][0].update(prices=[10**30] * len(DEMO.classes)), "too large"),
        (lambda r: proof(r)["groups"][0].update(prices=[0.5]), "whole-number price"),
        (lambda r: proof(r)["groups"].extend(proof(r)["groups"]), "not valid"),
        (lambda r: r["certificate"].update(scale=0), "scale"),
        (lambda r: r["certificate"]["impossible"].update(options=[0]), "recomputing"),
    ],
)
def test_tampering_is_caught(proven, tamper, reason):
    result = copy.deepcopy(proven)
    tamper(result)
    assert reason in cp.check(DEMO, result).faults[0]


def falsehoods(instance, result):
    """Changes to one claim of an optimal result, each of which enumeration shows to be false."""
    orders, leading = small.all_orders(instance), instance.objectives[0]
    yield {"cost": result["cost"] + 1}
    yield {"lower_bound": result["cost"] + 1}
    yield {"frozen": {"cars": instance.cars + 1, "lower_bound": 0}}
    yield {
        "problem": result["problem"] | {"previous": [{"options": [1] * len(instance.options)}] * 5}
    }
    for objective, cost in result["costs"].items():
        yield {"costs": result["costs"] | {objective: cost + 1}}
        yield {"bounds": result["bounds"] | {objective: cost + 1}}
    for j, option in enumerate(instance.options):
        alone = stations_alone(instance, {j})
        if small.optimum(alone) == (0,):
            yield {"impossible_options": [option.name]}
            yield {"clash": {"options": [option.name], "with": "previous"}}
    worst = max(orders, key=lambda order: small.naive_costs(instance, order))
    costs = small.naive_costs(instance, worst)
    poor = {"sequence": list(worst), "status": "stopped", "cost": instance.weighted(costs)}
    poor["costs"] = dict(zip(instance.objectives, costs, strict=True))
    if costs[0] > result["costs"][leading]:
        yield poor | {"status": "optimal"}
        yield poor | {
            "certificate": {"objectives": {leading: {"cp_sat": costs[0]}}},
            "bounds": {},
            "lower_bound": 0,
        }
    if any(o[0] == worst[0] and small.naive_costs(instance, o) < costs for o in orders):
        yield poor | {"frozen": {"cars": 1, "lower_bound": poor["cost"]}}


@examples(30)
@given(small.any_instances(max_cars=5), st.sampled_from(["auto", "cpsat"]))
def test_a_true_result_is_verified_and_any_one_false_claim_fails(instance, engine):
    result = cp.prove(instance, engine=engine, workers=1).to_json()
    verdict = cp.check(instance, result)
    assert (verdict.verified, verdict.optimal) == (True, True)
    assert {"seconds", "history"} <= set(verdict.unchecked)
    for change in falsehoods(instance, result):
        assert not cp.check(instance, result | change).valid, change


@pytest.mark.parametrize(
    ("ratios", "cars", "unit"),
    [
        ([(3, 11), (4, 13), (5, 14), (3, 10), (4, 12), (5, 15)], 60, "combinations"),
        ([(20, 40)], 60, "window loads"),
        ([(2, 9), (3, 8), (2, 7)], 150_000, "visits"),
    ],
)
def test_a_certificate_past_the_limits_is_refused(ratios, cars, unit):
    instance = instances.generate(cars, ratios=ratios, classes=2 ** min(3, len(ratios)))
    result = cp.prove(instance, 0).to_json()
    group = {"options": [*range(len(ratios))], "bound": 1, "method": "prices"}
    group["prices"] = [0] * len(instance.classes)
    result["certificate"]["objectives"]["high_priority"] = {"groups": [group]}
    assert unit in cp.check(instance, result).faults[0]


@pytest.mark.parametrize(
    ("circumstance", "words"),
    [
        ({"batch_limit": 1}, "can be met by itself, but not under the batch limit of 1"),
        ({"previous": [Car([1], "red")]}, "can be met by itself, but not after yesterday's cars"),
    ],
)
def test_the_right_cause_is_blamed(circumstance, words):
    cars = [CarClass(0, 1, [1], "red"), CarClass(1, 1, [0], "red"), CarClass(2, 1, [1], "blue")]
    instance = Instance("day", [Option("sunroof", 1, 2)], cars, "renault", **circumstance)
    result = cp.prove(instance)
    assert words in in_words(result)[0]
    assert ("impossible_options" in result.details) == ("previous" in circumstance)
    assert cp.check(instance, result).verified
