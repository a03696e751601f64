"""`check` tests every key of an answer, or says that it does not."""

import copy
import json
from dataclasses import dataclass, replace

import pytest
import small

import cp
import hybrid
from carseq import CarClass, Instance, Option, Rule
from carseq.formats.native import instance_from_json
from carseq.terms.term import Term
from cp.verify.facts import facts_of

GONE = object()
TAKING_OUT = {"order": "V5", "from": None, "to": None, "after": None}
# A change here leaves a claim that is true, though weaker, or a proof that still holds.
MAY_BE_WEAKENED = ("certificate", "bounds", "lower_bound", "is_best", "proven")


def book(ratio=(1, 2), rules=()):
    ids = [f"V{k}" for k in range(8)]
    classes = [
        CarClass(0, 5, [1], vehicles=ids[:5], features=["heavy"]),
        CarClass(1, 3, [0], vehicles=ids[5:]),
    ]
    given = [0] * 5 + [1] * 3
    return Instance("book", [Option("roof", *ratio)], classes, given_order=given, rules=rules)


def places(value, path=()):
    """The path to each key and each item, at any depth."""
    items = enumerate(value) if isinstance(value, list) else ()
    for key, item in value.items() if isinstance(value, dict) else items:
        yield (*path, key), item
        yield from places(item, (*path, key))


def other_values(value):
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int | float):
        return [value + 1, value - 1]
    if isinstance(value, str):
        return ["V6" if value != "V6" else "V1", "other"]
    return [1] if value is None else []


def with_change(answer, path, value):
    changed = holder = copy.deepcopy(answer)
    for key in path[:-1]:
        holder = holder[key]
    if value is GONE:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return changed


def unnoticed(day, answer, may_be_left_out):
    """The changes that `check --strict` passes, without naming the key as unchecked."""
    true_verdict = cp.check(day, answer)
    assert true_verdict.verified
    for path, value in places(answer):
        keys = [key for key in path if isinstance(key, str)]
        names = {".".join(keys[:depth]) for depth in range(1, len(keys) + 1)}
        for other in [GONE, *other_values(value)]:
            is_higher = type(other) is type(value) and other > value and "certificate" not in keys
            if set(keys) & set(MAY_BE_WEAKENED) and not is_higher:
                continue
            if other is GONE and may_be_left_out(path):
                continue
            verdict = cp.check(day, with_change(answer, path, other), 5)
            listed = {*verdict.unchecked, *true_verdict.unchecked}
            if verdict.verified and not names & listed:
                yield path, other


@pytest.mark.parametrize("places", [None, 7])
def test_each_key_of_a_mending(places):
    day = replace(book(), places=places)
    plan = ["V0", "V1", "V2", "GONE", "V3", "V5", "V6", "V4"]
    answer = json.loads(json.dumps(hybrid.replan(day, plan, 20, pins={"V7": 2}).to_json()))
    assert answer["replan"]["moves"] and answer["replan"]["is_best"]
    # Any solver's result may leave out a whole claim, and then claims less.
    claims_less = lambda path: len(path) == 1 and path != ("replan",)  # noqa: E731
    assert list(unnoticed(day, answer, claims_less)) == []
    assert {"replan.plan", "replan.pins", "seconds"} <= set(cp.check(day, answer).unchecked)


@pytest.mark.parametrize("rules", [(), [Rule("gap", "heavy", "at least 1 apart")]])
def test_each_key_of_a_what_if(rules):
    day = book((1, 3), rules)
    answer = json.loads(json.dumps(hybrid.what_if(day, 20).to_json()))
    assert any(lever["result"] for lever in answer["levers"])

    def claims_less(path):
        return path == ("instance",) or (len(path) == 2 and path[0] in ("levers", "curve"))

    assert list(unnoticed(day, answer, claims_less)) == []


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (lambda r: r["steps"].append(TAKING_OUT), "V5"),
        (lambda r: r["steps"].append(TAKING_OUT | {"from": 6}), "steps"),
        (lambda r: r["steps"].append(r["steps"][0]), "step"),
        (lambda r: r.pop("moves"), "lacks the key 'moves'"),
        (lambda r: r["pins"].update(V7=8), "two values for pins"),
    ],
)  # fmt: skip
def test_a_forged_mending_is_refused_with_its_cause(forge, cause):
    plan = ["V0", "V1", "V2", "GONE", "V3", "V5", "V6", "V4"]
    answer = hybrid.replan(book(), plan, 20, pins={"V7": 2}).to_json()
    forge(answer["replan"])
    assert cause in cp.check(book(), answer).faults[0]


def test_a_result_after_a_start_cannot_call_a_live_order_cancelled():
    saved = json.loads((small.SAVED / "result_2_replan.json").read_text())
    day = instance_from_json(saved["problem"])
    saved["replan"]["dropped"].append(saved["vehicles"][0])
    assert "still ordered" in cp.check(day, saved).faults[0]


def test_a_kind_of_term_that_the_checker_does_not_know_is_an_error():
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Novel(Term):
        faults = most_units = after = facts = None

    day = book()
    vars(day)["applied_rules"] = (Novel(name="new", objective="high_priority", cars=day.cars),)
    with pytest.raises(TypeError, match="Novel"):
        facts_of(day)
