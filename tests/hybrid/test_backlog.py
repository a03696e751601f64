"""A line with fewer places than orders: in the model, in each engine, and in `solve(defer=K)`."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import given
from hypothesis import strategies as st

import aco
import carseq
import cp
import hybrid
import instances
from aco.local import local_search
from carseq import CarClass, InputError, Instance, Option
from carseq.clocks.deadline import Deadline
from carseq.formats.native import result_from_json
from carseq.jit.random import random_state
from carseq.paint import batch_obstacle
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import run
from carseq.scoring import sequence_costs
from carseq.sequences import to_class_sequence, to_labels
from carseq.starts.first_sequence import first_sequence
from cp.budget import Budget
from cp.jobs import GraphJobs

DAYS = small.any_instances(max_cars=6, max_window=4) | small.ruled_instances(max_cars=6)
SHORT_DAYS = small.with_backlog(DAYS)
FEASIBLE = SHORT_DAYS.filter(lambda day: not batch_obstacle(day))


def heavy_day(**fields):
    classes = [CarClass("sunroof", 6, [1], **fields), CarClass("plain", 2, [0])]
    return Instance("heavy", [Option("roof", 1, 2)], classes)


@given(SHORT_DAYS)
def test_the_scorer_and_the_batch_limit_see_only_the_line(day):
    orders = small.all_orders(day)
    assert bool(orders) != bool(batch_obstacle(day))
    for order in orders[::7]:
        assert sequence_costs(day, np.array(order)) == small.naive_costs(day, order)
    assert not orders or tuple(first_sequence(day)) in orders


@given(FEASIBLE, st.integers(0, 99))
def test_local_search_keeps_count_while_it_trades_with_the_backlog(day, seed):
    search, orders = (
        local_search(day, first_sequence(day), random_state(seed)),
        small.all_orders(day),
    )
    for temperature in (1e15, 1.0, 0.0):
        search.run(3000, temperature, (-1,) * len(day.objectives))
        order = search.best_sequence
        assert tuple(order) in orders and tuple(search.sequence) in orders
        assert search.best_cost == search._weighted(small.naive_costs(day, order))
        assert search._line.costs[0] == search._weighted(small.naive_costs(day, search.sequence))
        search.restart(np.array(orders[seed % len(orders)]))


@pytest.mark.parametrize("rule", ["windows", "renault"])
def test_local_search_chooses_the_backlog(rule):
    day = replace(instances.generate(200, utilisation=1.1), rule=rule, places=150)
    search = local_search(day, first_sequence(day), random_state(0))
    search.run(5_000_000, 0.1)
    assert search.best_cost == 0 < sequence_costs(day, first_sequence(day))[0]


@given(FEASIBLE)
def test_no_bound_passes_the_best_choice_of_backlog(day):
    incumbent = Incumbent(day, Deadline(20), stops_when_proven=False)
    graph = GraphJobs(incumbent, Budget(), 0)
    run(incumbent, [graph.opening(), graph.closing(bounds_only=True)], 1)
    costs = [small.naive_costs(day, order) for order in small.all_orders(day)]
    assert all(
        bound <= min(own)
        for bound, own in zip(incumbent.bounds, zip(*costs, strict=True), strict=True)
    )
    result = incumbent.result("prove")
    assert "failures" not in result.details and cp.check(day, result).certified


@examples(60)
@given(FEASIBLE)
def test_the_position_model_finds_the_best_backlog(day):
    result = cp.prove(day, 20, engine="cpsat", workers=1)
    assert tuple(result.costs.values()) == small.optimum(day) and result.status == "optimal"
    assert result_from_json(result.to_json()).deferred == result.deferred
    assert len(result.deferred) == day.backlog and "failures" not in result.details


@examples(30)
@given(DAYS, st.integers(1, 3), st.integers(0, 2))
def test_deferring_gives_the_best_plan_with_the_fewest_left_out(day, most, frozen):
    start = first_sequence(day).tolist()
    frozen = min(frozen, day.cars - 1)
    lines = map(day.deferring, range(min(most, small.deferrable(day)) + 1))
    best = min(
        (small.naive_costs(line, order), line.backlog)
        for line in lines
        for order in small.all_orders(line)
        if list(order[:frozen]) == start[:frozen]
    )
    labels = to_labels(day, np.array(start))
    result = hybrid.solve(day, 60, labels, defer=most, freeze=frozen, workers=1)
    assert (tuple(result.costs.values()), len(result.deferred)) == best
    assert result.sequence[:frozen] == labels[:frozen] and result.details["defer"]["is_fewest"]
    assert (frozen or result.status == "optimal") and "failures" not in result.details
    assert cp.check(day, result, 60).verified


def test_no_more_are_deferred_than_help():
    result = hybrid.solve(heavy_day(), defer=6)
    assert (result.cost, result.deferred) == (0, ["sunroof"] * 3)
    assert not hybrid.solve(instances.load("tiny"), defer=3).deferred


def test_a_car_with_a_latest_position_is_never_deferred():
    result = hybrid.solve(day := heavy_day(latest=99), defer=4)
    assert result.cost and "sunroof" not in result.deferred
    with pytest.raises(InputError, match="latest position is deferred"):
        carseq.cost(day.deferring(1), ["sunroof"] * 5 + ["plain"] * 2)
    with pytest.raises(InputError, match="cannot be deferred"):
        day.deferring(3)


def test_deferring_can_mend_a_batch_limit():
    classes = [CarClass("red", 9, [], "red"), CarClass("blue", 1, [], "blue")]
    day = Instance("paint", [], classes, batch_limit=3)
    assert Counter(hybrid.solve(day, defer=3).deferred) == {"red": 3}
    with pytest.raises(InputError, match="batch limit"):
        hybrid.solve(day, defer=2)


@pytest.mark.parametrize(
    ("forgery", "fault"),
    [
        ({"deferred": ["plain"] * 2}, "its sequence lacks"),
        ({"defer": {"most": 3, "cars": 2, "is_fewest": False}}, "recomputing gives"),
        ({"defer": {"most": 1, "cars": 2, "is_fewest": False}}, "2 or more"),
    ],
)
def test_a_forged_deferral_fails(forgery, fault):
    data = hybrid.solve(day := heavy_day(), defer=2).to_json()
    assert cp.check(day, data).certified and data["cost"] == 1
    assert fault in cp.check(day, data | forgery).faults[0]


def test_a_false_claim_that_no_fewer_will_do_is_refuted():
    data = hybrid.solve(heavy_day().deferring(4)).to_json()
    data["defer"] = {"most": 4, "cars": 4, "is_fewest": True}
    assert "a new search found 0, with 3 deferred" in cp.check(heavy_day(), data).faults[0]


def test_every_solver_takes_a_backlog():
    day = replace(instances.generate(60, utilisation=1.2), places=55)
    start = to_labels(day, first_sequence(day))
    for result in (
        aco.search(day, cycles=2),
        cp.repair(day, start, 1, freeze=3),
        hybrid.solve(day, 1, start, freeze=3, max_shift=2),
    ):
        assert (
            len(to_class_sequence(day, result.sequence)) == 55 and "failures" not in result.details
        )
        assert cp.check(day, result, 1).valid
