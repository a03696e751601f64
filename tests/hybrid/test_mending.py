"""`replan` against enumeration, on planted faults, and forged."""

import json
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import small
from harness import examples, stop_once
from hypothesis import given
from hypothesis import strategies as st
from small_weeks import naive_costs as naive_week_costs
from small_weeks import naive_moves, weeks

import carseq
import cp
import hybrid
import instances
from aco.local.mending.mender import Mender
from carseq import CarClass, InputError, Instance, Option
from carseq.jit.random import random_state
from carseq.restrictions.mending import Mending
from carseq.restrictions.moves import account
from carseq.restrictions.problem import Problem
from carseq.sequences import all_orders, to_classes

pytestmark = pytest.mark.filterwarnings("ignore::carseq.InputWarning")
DAYS = small.any_instances(max_cars=6, max_window=4) | small.ruled_instances(max_cars=5)


@st.composite
def cases(draw):
    """A day or a week, an old plan with a cancelled order and some missing, and the limits."""
    day = draw(DAYS | weeks())
    if has_ids := draw(st.booleans()):
        classes = [
            replace(k, vehicles=[f"{k.label}-{n}" for n in range(k.demand)]) for k in day.classes
        ]
        day = replace(day, classes=classes)
    cars = draw(st.permutations(all_orders(day)))
    old = cars[: draw(st.integers(max(1, day.cars - 2), day.cars))]
    pinned = draw(st.none() | st.sampled_from(cars))
    terms = {
        "pins": {} if pinned is None else {pinned: draw(st.integers(1, day.cars))},
        "worth": draw(st.sampled_from([None, None, 1])),
        "max_moves": draw(st.sampled_from([None, None, 0, 1, 2])),
    }
    if has_ids and not day.backlog:
        terms |= {
            "freeze": draw(st.integers(0, 1)),
            "max_shift": draw(st.sampled_from([None, None, 1, 2])),
        }
    return day, old, terms


def naive_measure(day, old, terms, plan):
    """None for a plan that is not allowed."""
    order, moves = to_classes(day, plan).tolist(), naive_moves(old, plan)
    frozen, shift, most = terms.get("freeze", 0), terms.get("max_shift"), terms["max_moves"]
    if (
        not small.keeps_limit(day, order)
        or any(plan[at - 1] != car for car, at in terms["pins"].items())
        or list(plan[:frozen]) != old[:frozen]
        or (most is not None and moves > most)
        or (
            shift is not None and any(abs(plan.index(car) - k) > shift for k, car in enumerate(old))
        )
    ):
        return None
    costs = list((naive_week_costs if day.shifts else small.naive_costs)(day, order))
    leading, worth = (
        int(day.objectives[0] == "must_rules"),
        terms["worth"] or (5 if most is None else None),
    )
    if worth is None or leading == len(costs):
        return [*costs, moves]
    return [*costs[:leading], worth * costs[leading] + moves, *costs[leading + 1 :]]


@examples(80)
@given(cases())
def test_a_tiny_mending_equals_enumeration(case):
    day, old, terms = case
    measures = (
        naive_measure(day, old, terms, plan)
        for plan in set(permutations(all_orders(day), day.cars))
    )
    if (best := min(filter(None, measures), default=None)) is None:
        with pytest.raises(InputError, match=r"there is no plan|cannot pin"):
            hybrid.replan(day, ["gone", *old], 60, workers=1, **terms)
        return
    result = hybrid.replan(day, ["gone", *old], 60, workers=1, **terms)
    cars, replan = result.vehicles or result.sequence, result.details["replan"]
    assert naive_measure(day, old, terms, cars) == best and "failures" not in result.details
    assert (replan["moves"], replan["dropped"], replan["is_best"]) == (
        naive_moves(old, cars),
        ["gone"],
        True,
    )
    assert cp.check(day, json.loads(json.dumps(result.to_json())), 60).verified


@given(cases(), st.integers(0, 99))
def test_the_marks_are_an_old_order_and_the_search_keeps_count(case, seed):
    day, old, terms = case
    try:
        _, free, baseline, *_ = Problem.of(day, old, **terms | {"worth": 5}).reduced()
    except InputError:
        return
    if not free:
        return
    mender, offered = Mender(Mending(free, baseline), random_state(seed), seed), []
    for _ in mender.round(baseline.own_plan, offered.append):
        line, marks = mender._line, mender._old
        cars = line.car[line.first : line.last]
        ranks = marks.rank[cars[marks.is_kept[cars] > 0]]
        assert (np.diff(ranks) > 0).all() and len(ranks) == marks.is_kept.sum() == len(
            baseline.old_cars
        ) - marks.figures[0]
        assert mender.account_units.tolist() == [
            sum(t.units(mender.sequence) for t in own) for own in mender.account_terms
        ]
    assert all(len(set(plan.tolist())) == free.cars for plan in offered)


@given(st.permutations(range(7)), st.integers(1, 7), st.integers(1, 7))
def test_the_steps_lead_to_the_new_plan(new, old_size, new_size):
    line, new = list(range(old_size)), new[:new_size]
    told = account(list(line), [], new)
    assert told["moves"] == naive_moves(line, new)
    for step in told["steps"]:
        line = [car for car in line if car != step["order"]]
        if step["to"]:
            line.insert(
                0 if step["after"] is None else line.index(step["after"]) + 1, step["order"]
            )
    assert line == new


@pytest.fixture(scope="module")
def planned():
    day = small.as_book(instances.generate(300, utilisation=0.85, seed=2))
    result = hybrid.solve(day)
    assert result.cost == 0
    return day, result.vehicles


def test_a_plan_that_is_still_good_comes_back_as_it_is(planned):
    day, plan = planned
    result = hybrid.replan(day, plan, None)
    assert result.vehicles == plan and result.details["replan"]["is_best"]


def test_cars_in_wrong_places_are_mended_in_as_many_moves(planned):
    day, plan = planned
    plan, random = list(plan), np.random.default_rng(0)
    for _ in range(4):
        plan.insert(random.integers(300), plan.pop(random.integers(300)))
    is_mended = stop_once(lambda r: 5 * r.cost + r.details["replan"]["moves"] <= 4)
    result = hybrid.replan(day, plan, 120, on_progress=is_mended)
    assert carseq.cost(day, plan) > result.cost == 0 and result.details["replan"]["moves"] <= 4


def small_day():
    classes = [
        CarClass("s", 3, [1], vehicles=["s1", "s2", "s3"]),
        CarClass("p", 3, [0], vehicles=["p1", "p2", "p3"]),
    ]
    return Instance("day", [Option("roof", 1, 2)], classes), ["s1", "s2", "p1", "p2", "s3", "p3"]


@pytest.mark.parametrize(
    ("forgery", "fault"),
    [
        ({"moves": 0}, "claims 0 moves, and has 1"),
        ({"steps": []}, "do not lead"),
        ({"old_positions": [1, 2, 3, 4, 5, 6]}, "old positions"),
        ({"pins": {"s3": 1}}, "misses the pin"),
        ({"max_shift": 0}, "too far"),
        ({"worth": 0}, "refuted by a new search"),
        ({"costs_before": {"high_priority": 0}}, "costs_before"),
    ],
)
def test_a_forged_mending_fails(forgery, fault):
    day, plan = small_day()
    data = hybrid.replan(day, plan).to_json()
    data["replan"] |= forgery
    assert not cp.check(day, data).valid
    del data["restrictions"]  # The last release saved them only under "replan".
    assert fault in cp.check(day, data).faults[0]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"pins": {"s9": 1}}, "no such order"),
        ({"pins": {"s1": 7}}, "the line has 6 places"),
        ({"pins": {"s1": "late"}}, "--shifts"),
        ({"pins": {"s1": 2, "s2": 2}}, "pinned there too"),
        ({"pins": {"s3": 1}, "freeze": 2}, "frozen"),
        (
            {"pins": {"s3": 1}, "max_moves": 0},
            "no plan that holds the pin of 's3', with at most 0 moves",
        ),
        ({"freeze": 7}, "cannot freeze"),
    ],
)
def test_what_cannot_be_done_is_refused(terms, message):
    with pytest.raises(InputError, match=message):
        hybrid.replan(*small_day(), **terms)
