"""Every claim of every command, on tiny days, against enumeration."""

from dataclasses import replace

import pytest
import small
from harness import examples, stop_once
from hypothesis import given
from hypothesis import strategies as st

import aco
import carseq
import cp
import hybrid
import instances
from carseq import Car, CarClass, InputWarning, Instance, Option, Rule, SearchError
from carseq.formats.native import result_from_json
from carseq.sequences import to_class_sequence, to_labels


def is_within(order, start, frozen, shift):
    """Like cars move least if they keep their order."""
    places, sources = (sorted(range(len(o)), key=o.__getitem__) for o in (order, start))
    moved = max(abs(place - source) for place, source in zip(places, sources, strict=True))
    return order[:frozen] == start[:frozen] and (shift is None or moved <= shift)


@examples(60)
@given(small.ruled_instances(max_cars=6), st.sampled_from(["hybrid", "repair"]), st.data())
def test_a_replan_claims_only_what_is_true_and_check_refuses_more(day, solver, data):
    orders = small.all_orders(day)
    start = data.draw(st.sampled_from(orders))
    day = replace(day, given_order=start)
    frozen = data.draw(st.integers(0, min(3, day.cars)))
    shift = data.draw(st.none() | st.integers(0, 2))
    costs = {order: day.weighted(small.naive_costs(day, order)) for order in orders}

    def best(frozen, shift):
        return min(costs[order] for order in orders if is_within(order, start, frozen, shift))

    limits, stop = (
        {"freeze": frozen, "max_shift": shift},
        stop_once(lambda r: r.cost == best(frozen, shift)),
    )
    if solver == "hybrid":
        result = hybrid.solve(day, 20, list(start), **limits)
    else:
        result = cp.repair(day, list(start), 20, workers=1, on_progress=stop, **limits)
    order, details = tuple(to_class_sequence(day, result.sequence)), result.details
    assert is_within(order, start, frozen, shift) and "failures" not in details
    assert result.cost == costs[order] == best(frozen, shift)
    assert tuple(result.bounds.values()) <= small.optimum(day)
    assert result.lower_bound <= best(0, None)
    assert details.get("frozen", {}).get("lower_bound", 0) <= best(frozen, None)
    assert details["replan"]["is_best"] or solver == "repair"
    assert cp.check(day, result, 20).verified

    unchanged = hybrid.solve(day, 0, list(start), freeze=frozen, max_shift=shift).to_json()
    boast = unchanged | {"replan": unchanged["replan"] | {"is_best": True}}
    assert cp.check(day, boast, 20).valid == (unchanged["cost"] == best(frozen, shift))
    boast = unchanged | {"frozen": {"cars": frozen, "lower_bound": unchanged["cost"]}}
    assert cp.check(day, boast, 20).valid == (unchanged["cost"] == best(frozen, None))
    assert cp.check(day, boast, 0).valid or unchanged["cost"] > best(frozen, None)


@examples(12)
@given(
    small.ruled_instances(max_cars=6).filter(
        lambda day: len(set(day.objectives) - {"must_rules"}) > 1
    )
)
def test_a_front_with_rules_is_that_of_enumeration(day):
    front = hybrid.front(day, time_limit=20)
    costs = [
        dict(zip(day.objectives, small.naive_costs(day, o), strict=True))
        for o in small.all_orders(day)
    ]
    musts = min(cost.get("must_rules", 0) for cost in costs)
    pairs = {tuple(map(c.get, front.between)) for c in costs if c.get("must_rules", 0) == musts}
    unbeaten = [
        p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs)
    ]
    assert (front.pairs, front.complete) == (sorted(unbeaten), True)
    assert all(bound <= min(c[name] for c in costs) for name, bound in front.bounds.items())
    assert cp.check(day, front.result(0), 0).certified


def test_a_rule_on_classes_counts_the_frozen_cars():
    classes = [CarClass("A", 2, [], "red"), CarClass("B", 2, [], "blue")]
    day = Instance("day", [], classes, rules=[Rule("apart", "class = A", "at least 1 apart")])
    result = hybrid.solve(day, 20, list("AABB"), freeze=1)
    assert (result.sequence, result.details["frozen"]["lower_bound"]) == (list("ABBA"), 2)


def test_check_does_not_follow_a_solver_whose_remainder_is_wrong(monkeypatch):
    classes = [CarClass("A", 2, [], "red"), CarClass("B", 2, [], "blue")]
    day = Instance("day", [], classes, rules=[Rule("apart", "class = A", "at least 1 apart")])
    monkeypatch.setattr("carseq.restrictions.freezing._FrozenCar", lambda *facts: Car(*facts[:3]))
    result = hybrid.solve(day, 20, list("AABB"), freeze=1)
    assert result.details["frozen"]["lower_bound"] == result.cost > 2
    assert not cp.check(day, result, scout=hybrid.solve).valid


def test_a_frozen_bound_is_certified_without_a_search():
    day = instances.load("demo")
    start = to_labels(day, to_class_sequence(day, cp.prove(day, 0).sequence))
    result = hybrid.solve(day, 60, start, freeze=40)
    assert result.details["frozen"]["lower_bound"] > result.lower_bound
    assert cp.check(day, result, 0).verified


@pytest.mark.parametrize("seconds", [10, 0.1, 0])
def test_a_true_claim_is_never_false_for_lack_of_time(seconds):
    classes = [
        CarClass("A", 2, [1], "red", features=["a"]),
        CarClass("B", 2, [1], "blue"),
        CarClass("C", 2, [0], "blue", features=["a"]),
    ]
    rules = [Rule("r", "a", "before not a", "4-6")]
    day = Instance("day", [Option("roof", 1, 2)], classes, "renault", rules=rules)
    cost, best = min(
        (day.weighted(small.naive_costs(day, o)), o) for o in small.all_orders(day) if not o[0]
    )
    claim = {"sequence": ["ABC"[c] for c in best], "frozen": {"cars": 1, "lower_bound": cost}}
    verdict = cp.check(day, claim, seconds)
    assert verdict.valid and (seconds == 0.1 or verdict.verified == bool(seconds))


def test_a_bound_may_not_assume_past_the_first_open_objective():
    options = [Option("h", 1, 3), Option("l", 1, 3, "low")]
    classes = [CarClass("R", 2, [1, 0], "red"), CarClass("B", 2, [0, 1], "blue")]
    joint = {"bound": 3, "assumes": {"high_priority": 1, "low_priority": 1}, "longest_run": 0}
    joint |= {"options": [0, 1], "rules": [], "budget_prices": {}}
    joint |= {"prices": [749990, 614990], "run_prices": [102000, 60000]}
    certificate = {"scale": 10**6, "objectives": {"colour_changes": {"joint": [joint]}}}
    claim = {"sequence": list("RBRB"), "bounds": {"colour_changes": 3}, "certificate": certificate}
    (fault,) = cp.check(Instance("day", options, classes, "renault"), claim).faults
    assert "assumes a limit on 'low_priority'" in fault


def test_a_rule_on_yesterdays_cars_alone_is_explained():
    classes = [CarClass("A", 2, [1], "red"), CarClass("B", 1, [0], "red")]
    with pytest.warns(InputWarning, match="'white' picks no car"):
        day = Instance(
            "day",
            [Option("roof", 1, 2)],
            classes,
            "renault",
            previous=[Car([1], "white")],
            rules=[Rule("white", "colour = white", "at most 2 in a row")],
        )
    result = hybrid.solve(day, 20)
    assert result.details["clash"]["with"] == "previous" and "failures" not in result.details


def test_a_plan_outlives_its_explanation(monkeypatch):
    monkeypatch.setattr("cp.explanation.suspect", lambda *_: 1 / 0)
    result = cp.prove(instances.load("demo"))
    assert result.status == "optimal" and "explanation" in result.details["failures"][0]


@pytest.mark.parametrize(
    "solve",
    [
        lambda day: hybrid.solve(day, 1),
        lambda day: hybrid.front(day, time_limit=1),
        lambda day: cp.prove(day, 1),
        lambda day: cp.repair(day, list("ABAB"), 1),
        lambda day: aco.search(day, time_limit=1),
        cp.guide,
    ],
)
def test_the_solvers_raise_if_no_search_can_run(solve, monkeypatch):
    monkeypatch.setattr("carseq.run.scheduler.Job.take_turn", lambda _: 1 / 0)
    monkeypatch.setattr("cp.explanation.post_counted_bounds", lambda _: None)
    classes = [CarClass("A", 2, [1], "red"), CarClass("B", 2, [0], "blue")]
    day = Instance("day", [Option("roof", 1, 2)], classes)
    with pytest.raises(SearchError, match=r"no search could run: .*ZeroDivisionError"):
        solve(day)
    claim = {
        "sequence": list("ABBA"),
        "frozen": {"cars": 2, "lower_bound": carseq.cost(day, "ABBA")},
    }
    verdict = cp.check(day, claim, 1)
    assert verdict.valid and not verdict.verified


def test_a_later_bound_may_pass_a_thousand():
    """The ratio makes the colours alternate, which costs more than one rank of the score holds."""
    options = [Option("roof", 1, 2), Option("hook", 1, 2, "low")]
    classes = [CarClass("A", 1500, [1, 0], "red"), CarClass("B", 1500, [0, 1], "blue")]
    day = Instance(
        "day", options, classes, "renault", objectives=["high_priority", "colour_changes"]
    )
    result = hybrid.solve(day, 30)
    assert result.costs == result.bounds == {"high_priority": 0, "colour_changes": 2998}
    assert result.status == "optimal" and cp.check(day, result).optimal
    assert result.lower_bound == 999_000 < result.cost
    assert result_from_json(result.to_json()).lower_bound == result.lower_bound
