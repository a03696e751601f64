"""`check` refuses every false claim."""

import copy

import pytest

import cp
import instances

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
