"""Every command, under every mix of restrictions, against enumeration and `check`."""

import json
from itertools import permutations
from typing import NamedTuple

import pytest
import small
from harness import examples
from hypothesis import assume, given
from hypothesis import strategies as st
from small_weeks import naive_moves

import aco
import cp
import hybrid
import instances
from carseq import InputError
from carseq.sequences import all_orders, to_classes
from carseq.what_if.levers import conflicts_only, yesterdays_conflicts

pytestmark = pytest.mark.filterwarnings("ignore::carseq.InputWarning")
SECONDS = 60  # Each run ends as soon as it is proven.
NO_PLAN = r"there is no plan|cannot pin|cannot be met"
DAYS = small.any_instances(max_cars=6, max_window=4) | small.ruled_instances(max_cars=5)
SOLVERS = {
    "hybrid": lambda day, start, **limits: hybrid.solve(day, SECONDS, start, workers=1, **limits),
    "prove": lambda day, start, **limits: cp.prove(day, SECONDS, start=start, workers=1, **limits),
    "cpsat": lambda day, start, **limits: cp.prove(
        day, SECONDS, start=start, engine="cpsat", workers=1, **limits
    ),
    "repair": lambda day, start, **limits: cp.repair(day, start, SECONDS, workers=1, **limits),
    "replan": lambda day, start, **limits: hybrid.replan(day, start, SECONDS, workers=1, **limits),
}


class Case(NamedTuple):
    day: object
    start: list
    limits: dict

    def lines(self, deferred=0):
        """The cars of each line of that length which keeps the restrictions."""
        day, start, limits = self
        cars = [
            *start,
            *(car for car in all_orders(day) if day.names_vehicles and car not in start),
        ]
        classes, found = to_classes(day, cars).tolist(), set()
        shift, most = limits["max_shift"], limits["max_moves"]
        for plan in permutations(range(len(cars)), day.cars - deferred):
            names, left_out = [cars[k] for k in plan], set(range(len(cars))) - set(plan)
            shifts = [abs(position - k) for position, k in enumerate(plan) if k < len(start)]
            is_allowed = (
                list(plan[: limits["freeze"]]) == list(range(limits["freeze"]))
                and not any(day.classes[classes[k]].latest for k in left_out)
                and all(names[at - 1 : at] == [car] for car, at in limits["pins"].items())
                and (shift is None or max(shifts, default=0) <= shift)
                and small.keeps_limit(day, [classes[k] for k in plan])
            )
            if is_allowed:
                found.add(tuple(names))
        return [list(line) for line in found if most is None or naive_moves(start, line) <= most]

    def costs(self, line, day=None):
        return small.naive_costs(day or self.day, to_classes(self.day, line).tolist())

    def measure(self, line, worth):
        costs, moves = list(self.costs(line)), naive_moves(self.start, line)
        leading = int(self.day.objectives[0] == "must_rules")
        if worth and leading < len(costs):
            costs[leading] = worth * costs[leading] + moves
        elif worth or self.limits["max_moves"] is not None:
            costs.append(moves)
        return costs


@st.composite
def cases(draw, days=DAYS):
    """A day or a book, an earlier plan, and any mix of restrictions. A book may have new orders."""
    day = draw(days)
    if draw(st.booleans()):
        day = small.as_book(day)
    cars = draw(st.permutations(all_orders(day)))
    start = (
        cars[: draw(st.integers(max(1, day.cars - 2), day.cars))] if day.names_vehicles else cars
    )
    limits = {
        "freeze": draw(st.just(0) | st.integers(0, len(start) - 1)),
        "pins": draw(st.dictionaries(st.sampled_from(cars), st.integers(1, day.cars), max_size=1)),
        "max_shift": draw(st.none() | st.integers(0, 3)),
        "max_moves": draw(st.none() | st.none() | st.integers(0, 2)),
    }
    return Case(day, start, limits)


def cars_of(answer):
    return answer.vehicles or answer.sequence


def saved(answer):
    return json.loads(json.dumps(answer.to_json()))


@examples(150)
@given(cases(), st.sampled_from(list(SOLVERS)), st.sampled_from([0, 0, 1, 2]))
def test_each_solver_finds_the_best_plan_within_any_restrictions(case, command, defer):
    day, start, limits = case
    worth = 5 if command == "replan" and limits["max_moves"] is None else None
    lines = [line for k in range(min(defer, day.cars - 1) + 1) for line in case.lines(k)]
    if not lines:
        with pytest.raises(InputError, match=NO_PLAN):
            SOLVERS[command](day, start, defer=defer, **limits)
        return
    result = SOLVERS[command](day, start, defer=defer, **limits)
    assert cars_of(result) in lines and "failures" not in result.details
    best = min((case.measure(line, worth), -len(line)) for line in lines)
    assert (case.measure(cars_of(result), worth), -len(result.sequence)) == best
    stated = result.details.get("restrictions", {"bounds": result.bounds, "is_best": True})
    assert stated["is_best"]
    assert tuple(stated["bounds"].values()) <= min(map(case.costs, lines))
    shorter = (day.deferring(k) for k in range(result.details.get("defer", {}).get("most", 0) + 1))
    costs = (small.naive_costs(line, order) for line in shorter for order in small.all_orders(line))
    assert tuple(result.bounds.values()) <= min(costs)
    verdict = cp.check(day, saved(result), SECONDS)
    assert (verdict.faults, verdict.unverified) == ([], [])


@examples(40)
@given(cases(small.painted_days().filter(lambda day: day.cars <= 6) | DAYS))
def test_a_front_has_every_trade_off_within_any_restrictions(case):
    day, start, limits = case
    ranks = [rank for rank, name in enumerate(day.objectives) if name != "must_rules"][:2]
    assume(len(ranks) == 2)
    lines = case.lines()
    if not lines:
        with pytest.raises(InputError, match=NO_PLAN):
            hybrid.front(day, None, SECONDS, start=start, workers=1, **limits)
        return
    front = hybrid.front(day, None, SECONDS, start=start, workers=1, **limits)
    costs = set(map(case.costs, lines))
    musts = min(cost[: ranks[0]] for cost in costs)
    pairs = {(cost[ranks[0]], cost[ranks[1]]) for cost in costs if cost[: ranks[0]] == musts}
    best = [p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs)]
    assert front.complete and front.pairs == sorted(best) and "failures" not in front.details
    for index, point in enumerate(front.points):
        assert cars_of(point) in lines
        verdict = cp.check(day, saved(front.result(index)), SECONDS)
        assert (verdict.faults, verdict.unverified) == ([], [])


@examples(40)
@given(cases())
def test_what_if_defers_the_fewest_orders_within_any_restrictions(case):
    day, start, limits = case
    if not case.lines():
        with pytest.raises(InputError, match=NO_PLAN):
            hybrid.what_if(day, SECONDS, start=start, workers=1, **limits)
        return
    answer, asked = (
        hybrid.what_if(day, SECONDS, start=start, workers=1, **limits),
        conflicts_only(day),
    )

    def is_enough(deferred):
        goal = yesterdays_conflicts(asked.deferring(deferred))
        return any(case.costs(line, asked) == goal for line in case.lines(deferred))

    fewest = next(filter(is_enough, range(small.deferrable(day) + 1)), None)
    assert answer.is_proven and "failures" not in answer.details
    assert (answer.line and answer.cars) == fewest
    assert not answer.line or cars_of(answer.line) in case.lines(fewest)
    assert tuple(answer.today.costs.values()) == min(case.costs(c, asked) for c in case.lines())
    verdict = cp.check(day, saved(answer), SECONDS)
    assert (verdict.faults, verdict.unverified) == ([], [])


@examples(60)
@given(cases(), st.data())
def test_check_refuses_a_plan_that_breaks_a_restriction_or_is_not_the_best(case, data):
    day, start, limits = case
    lines = case.lines()
    assume(lines)
    claim = saved(SOLVERS["hybrid"](day, start, **limits))
    assume("restrictions" in claim)
    cars = data.draw(st.sampled_from(lines) | st.permutations(all_orders(day)))
    assume(small.keeps_limit(day, to_classes(day, cars).tolist()))
    stated = claim["restrictions"] | {"bounds": dict.fromkeys(day.objectives, 0)}
    verdict = cp.check(day, {"sequence": cars, "restrictions": stated}, SECONDS)
    best = min(case.measure(line, None) for line in lines)
    assert verdict.valid == verdict.verified == (cars in lines and case.measure(cars, None) == best)


def test_a_colony_keeps_frozen_cars_and_says_what_it_cannot_heed():
    day = instances.load("demo")
    start = all_orders(day)
    result = aco.search(day, start=start, freeze=7, cycles=3)
    assert result.sequence[:7] == start[:7] and cp.check(day, result).verified
    for limit in ({"max_shift": 0}, {"max_moves": 3}, {"pins": {start[0]: 2}}, {"defer": 1}):
        with pytest.raises(InputError, match="it takes only frozen cars"):
            aco.search(day, start=start, cycles=1, **limit)
