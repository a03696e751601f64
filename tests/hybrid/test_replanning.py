"""Rules in the hybrid; and planning again after orders came and went."""

from itertools import permutations

import numpy as np
import pytest
import small
from harness import examples, improved
from hypothesis import given
from hypothesis import strategies as st

import cp
import hybrid
import instances
from carseq import InputError
from carseq.sequences import to_class_sequence, to_vehicles
from carseq.starts.first_sequence import first_sequence


@given(st.lists(st.integers(0, 1), min_size=1, max_size=6), st.data())
def test_like_cars_are_matched_so_as_to_move_least(start, data):
    order, old = data.draw(st.permutations(start)), data.draw(st.integers(0, len(start)))
    shift = data.draw(st.integers(0, 3))
    ways = (p for p in permutations(range(len(start))) if [start[k] for k in p] == order)
    moves = [[abs(to - k) for to, k in enumerate(way) if k < old] for way in ways]
    allowed = [sum(way) for way in moves if max(way, default=0) <= shift]
    baseline = small.baseline_of(start, old, shift)
    assert baseline.holds(np.array(order)) == bool(allowed)
    assert not allowed or baseline.shifts(baseline.plan_for(np.array(order))).sum() == min(allowed)


@examples(40)
@given(small.ruled_instances(max_cars=6), st.integers(0, 2), st.data())
def test_a_tiny_replan_is_the_best_within_its_limits(instance, shift, data):
    day = small.as_book(instance)
    ids = to_vehicles(day, first_sequence(day))
    kept = ids[: data.draw(st.integers(1, day.cars))]
    frozen = data.draw(st.integers(0, len(kept) - 1))
    result = hybrid.solve(day, 20, ["gone", *kept], freeze=frozen, max_shift=shift, workers=1)

    def is_allowed(plan):
        is_near = all(abs(plan.index(id_) - k) <= shift for k, id_ in enumerate(kept))
        return is_near and list(plan[:frozen]) == kept[:frozen]

    orders = {tuple(to_class_sequence(day, plan)) for plan in permutations(ids) if is_allowed(plan)}
    best = min(small.naive_costs(day, o) for o in orders if small.keeps_limit(day, o))
    assert is_allowed(result.vehicles) and tuple(result.costs.values()) == best
    replan = result.details["replan"]
    assert (replan["dropped"], sorted(replan["added"])) == (["gone"], sorted(ids[len(kept) :]))
    assert replan["moved"] == sum(result.vehicles[k] != id_ for k, id_ in enumerate(kept))
    assert cp.check(day, result).valid and "failures" not in result.details


@pytest.mark.parametrize(
    "solve", [hybrid.solve, lambda day, time, start, **k: cp.repair(day, start, time, **k)]
)
def test_a_long_line_improves_on_its_shift_limit(solve):
    day = small.as_book(instances.generate(300, utilisation=0.9))
    start = to_vehicles(day, np.random.default_rng(0).permutation(first_sequence(day)))[:290]
    result = improved(lambda seconds: solve(day, seconds, start, max_shift=3), 1.5)
    shifts = [abs(result.vehicles.index(id_) - k) for k, id_ in enumerate(start)]
    assert 0 < max(shifts) == result.details["replan"]["largest_shift"] <= 3


def test_a_plan_of_another_day_is_refused():
    with pytest.raises(InputError, match="none of this plan's cars"):
        hybrid.solve(small.as_book(instances.load("tiny")), 0, ["x", "y"])


@examples(30)
@given(small.ruled_instances(max_cars=6))
def test_the_hybrid_proves_a_tiny_day_with_rules(instance):
    result = hybrid.solve(instance, 20)
    assert tuple(result.bounds.values()) == tuple(result.costs.values()) == small.optimum(instance)


def test_pins_hold_even_without_any_time():
    day = instances.load("demo")
    plan = hybrid.solve(day, 0).sequence
    result = hybrid.replan(day, plan, 0, pins={plan[0]: 200, plan[1]: "1-2"})
    assert result.sequence[199] == plan[0] and plan[1] in result.sequence[:2]
