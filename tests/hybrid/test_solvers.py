"""One suite for every exact solver, and what each adds."""

import csv
import threading
from dataclasses import replace
from functools import partial
from itertools import pairwise

import pytest
import small
from harness import examples, improved, stop_once
from hypothesis import given
from hypothesis import strategies as st

import carseq
import cp
import hybrid
import instances
from carseq.sequences import to_labels
from carseq.starts.first_sequence import first_sequence

SOLVERS = {
    "graph": partial(cp.prove, workers=1),
    "cpsat": partial(cp.prove, engine="cpsat", workers=2),
    "hybrid": partial(hybrid.solve, workers=2),
}
NO_GRAPH = instances.generate(
    150, options=12, ratios=[(1, 3), (3, 7), (9, 20), (2, 9)], utilisation=1.05
)


@pytest.mark.parametrize("solver", SOLVERS)
@examples(50)
@given(instance=small.any_instances())
def test_solver_proves_the_brute_force_optimum(solver, instance):
    result = SOLVERS[solver](instance, 30)
    assert "failures" not in result.details
    assert tuple(result.costs.values()) == small.optimum(instance)
    assert result.status == "optimal"
    assert cp.check(instance, result).faults == []


@pytest.mark.parametrize("seed", range(4))
def test_the_two_engines_agree_beyond_brute_force(seed):
    instance = instances.generate(16, utilisation=1.0, classes=8, seed=seed)
    graph, cpsat = (
        SOLVERS[name](instance.with_rule(["windows", "excess"][seed % 2]))
        for name in ("graph", "cpsat")
    )
    assert (
        (graph.status, graph.cost) == (cpsat.status, cpsat.cost) == ("optimal", graph.lower_bound)
    )


@pytest.mark.parametrize("rule", ["windows", "excess"])
@pytest.mark.parametrize("name", ["4_72", "19_71", "300_05", "400_03", "400_09"])
def test_csplib_optima(beside_public, name, rule):
    with beside_public("reference/csplib_optima.csv").open() as file:
        expected = {row["instance"]: int(row[f"optimum_{rule}"]) for row in csv.DictReader(file)}
    result = cp.prove(instance := instances.load(name, rule=rule))
    assert (result.status, result.cost) == ("optimal", expected[name])
    assert cp.check(instance, result).certified


def test_the_impossible_options_are_impossible_by_themselves():
    demo = instances.load("demo")
    names = cp.prove(demo).details["impossible_options"]
    kept = [j for j, option in enumerate(demo.options) if option.name in names]
    classes = [replace(kind, options=[kind.options[j] for j in kept]) for kind in demo.classes]
    assert 0 < len(kept) < len(demo.options)
    assert (
        cp.prove(
            replace(demo, options=[demo.options[j] for j in kept], classes=classes)
        ).lower_bound
        > 0
    )


def test_groups_bound_an_instance_whose_graph_is_too_big():
    result = hybrid.solve(NO_GRAPH, 4, memory_mb=600)
    assert 0 < result.lower_bound <= result.cost
    assert "failures" not in result.details
    assert cp.check(NO_GRAPH, result).certified


@examples(25)
@given(small.any_instances(max_cars=6), st.data())
def test_freezing_finds_the_best_ending_and_keeps_the_bound_valid(instance, data):
    orders = small.all_orders(instance)
    start, count = data.draw(st.sampled_from(orders)), data.draw(st.integers(1, instance.cars))
    result = hybrid.solve(instance, 30, list(start), freeze=count)
    best = min(small.naive_costs(instance, o) for o in orders if o[:count] == start[:count])
    assert tuple(result.sequence[:count]) == start[:count]
    assert tuple(result.costs.values()) == best
    assert result.details["frozen"]["lower_bound"] == result.cost
    assert result.lower_bound <= instance.weighted(small.optimum(instance))


def test_repair_improves_and_leaves_frozen_cars():
    demo = instances.load("demo")
    start = sorted(to_labels(demo, first_sequence(demo)))
    result = improved(lambda seconds: cp.repair(demo, start, seconds, freeze=20), 3)
    assert result.sequence[:20] == start[:20]
    assert result.cost == carseq.cost(demo, result.sequence) < carseq.cost(demo, start)


@examples(25)
@given(small.any_instances() | small.ruled_instances(6))
def test_repair_takes_the_worst_order_to_the_best(instance):
    worst = max(small.all_orders(instance), key=lambda order: small.naive_costs(instance, order))
    best = small.optimum(instance)
    stop = stop_once(lambda result: tuple(result.costs.values()) == best)
    result = cp.repair(instance, list(worst), 20, workers=1, on_progress=stop)
    assert "failures" not in result.details and tuple(result.costs.values()) == best
    assert all(a.cost >= b.cost for a, b in pairwise(result.history))


def test_the_history_records_each_improvement_on_the_calling_thread():
    threads = set()
    result = hybrid.solve(
        instances.load("demo"), on_progress=lambda _: threads.add(threading.current_thread())
    )
    costs, bounds = (
        [getattr(event, name) for event in result.history] for name in ("cost", "lower_bound")
    )
    assert threads == {threading.current_thread()}
    assert costs == sorted(costs, reverse=True)
    assert bounds == sorted(bounds)
    assert costs[-1] == bounds[-1] == result.cost > 0


def test_no_time_at_all_still_gives_a_sequence():
    for solve in SOLVERS.values():
        result = solve(NO_GRAPH, 0)
        assert (result.status, result.cost) == ("stopped", carseq.cost(NO_GRAPH, result.sequence))
