"""The chart and the repair on it, against brute force."""

from dataclasses import replace

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import assume, given
from hypothesis import strategies as st

import carseq
import cp
import instances
from carseq.jit.walking import arcs_along
from carseq.sequences import to_labels
from carseq.starts.first_sequence import first_sequence
from cp.graph.offers import walked_objective
from cp.search.arc_repair import ArcRepair
from cp.search.pool import pool_of
from cp.search.splicing import spliced

LONG = instances.generate(20_000, options=3, utilisation=1.02, classes=8)


def walks_of(instance, chart):
    return {o: arcs_along(chart, chart.kind_of[list(o)]) for o in small.all_orders(instance)}


@examples(30)
@given(small.any_instances(), st.booleans())
def test_a_walk_costs_what_its_order_does_but_for_a_constant(instance, in_groups):
    instance = small.without_colours(instance)
    assume(chart := small.chart(instance, in_groups))
    rank = instance.objectives.index(walked_objective(instance))
    differences = {
        small.naive_costs(instance, order)[rank] - chart.costs_of(walk).sum()
        for order, walk in walks_of(instance, chart).items()
    }
    assert len(differences) == 1


@examples(30)
@given(small.instances(), st.booleans())
def test_the_multipliers_limit_no_path_below_what_a_walk_within_the_target_takes(
    instance, in_groups
):
    assume(chart := small.chart(instance, in_groups))
    for walk in list(walks_of(instance, chart).values())[:30]:
        pool = pool_of(chart, walk, chart.flow)
        assert (pool.uses <= pool.most_uses(chart, chart.costs_of(walk).sum())).all()


@examples(30)
@given(small.instances(max_cars=30), st.integers(0, 9))
def test_a_walks_paths_give_back_its_arcs_in_one_tour(instance, seed):
    assume(chart := small.chart(instance))
    random = np.random.default_rng(seed)
    walk = arcs_along(chart, random.permutation(chart.kind_of[first_sequence(instance)]))
    pool = pool_of(chart, walk, chart.flow)
    (tour,) = pool.paths.tours(pool.uses, random)
    again = arcs_along(chart, pool.steps.kind[tour])
    assert sorted(chart.keys_of(again)) == sorted(chart.keys_of(walk))


def test_a_circuit_that_meets_the_walk_is_spliced_in_at_no_cost():
    chart = cp.chart(LONG)
    circuit = chart.flow.at(chart.flow_cycles()[0][0])
    walk = arcs_along(chart, np.tile(circuit.kind, 20))
    longer = arcs_along(chart, spliced(chart, walk.kind, circuit, np.random.default_rng(0)))
    assert len(longer.kind) == 21 * len(circuit.kind)
    assert chart.costs_of(longer).sum() <= sum(chart.costs_of(s).sum() for s in (walk, circuit))


@examples(30)
@given(small.instances(), st.booleans())
def test_arc_repair_alone_reaches_the_brute_force_optimum(instance, in_groups):
    incumbent, optimum = small.charted(instance, in_groups), small.optimum(instance)
    assume(incumbent.chart)
    repair = ArcRepair(incumbent, 0)
    for _ in range(60):
        if incumbent.costs > optimum:
            repair.step()
    assert incumbent.costs == optimum


@pytest.mark.parametrize("freeze", [0, 777])
def test_a_long_line_is_repaired_to_its_bound(freeze):
    start = to_labels(LONG, first_sequence(LONG))
    result = cp.repair(LONG, start, 60, freeze=freeze, workers=1)
    bound = result.details["frozen"]["lower_bound"] if freeze else result.lower_bound
    assert result.sequence[:freeze] == start[:freeze]
    assert bound == result.cost == carseq.cost(LONG, result.sequence)
    assert cp.check(LONG, result).certified


def test_repair_gives_up_no_more_of_a_later_objective_than_it_gains():
    options = [carseq.Option("roof", 1, 2), carseq.Option("hook", 1, 2, "low")]
    needs = [(True, True), (False, False), (False, True), (True, False)]
    line = carseq.Instance("two", options, [carseq.CarClass(c, 5000, needs[c]) for c in range(4)])
    start = [3, 3, 2, 2] + [3, 2] * 4998 + [1, 0] * 5000
    incumbent = small.charted(line, start=start)
    before = incumbent.cost
    ArcRepair(incumbent, 0).step()
    assert incumbent.cost <= before
    alone = small.charted(replace(line, objectives=["high_priority"]), start=start)
    ArcRepair(alone, 0).step()
    assert alone.cost < alone.history[0].cost
