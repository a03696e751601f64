"""Every bound against brute force, and against the independent checker."""

from dataclasses import replace

import numpy as np
import pytest
import small
from hypothesis import assume, given
from hypothesis import strategies as st

import cp
import instances
from carseq.clocks.deadline import Deadline
from carseq.instance_json import instance_to_json
from carseq.paint import fewest_changes
from carseq.proof import MULTIPLIER_SCALE
from carseq.run.incumbent import Incumbent
from carseq.scoring import window_costs
from carseq.starts.first_sequence import first_sequence
from carseq.terms.objectives import COLOUR
from carseq.walks.chart import sequence_of
from cp.bounds import column_generation
from cp.bounds.counting.one_option import counting_bound
from cp.bounds.lagrangian import LagrangianDual
from cp.budget import Budget
from cp.graph.building import build
from cp.graph.members import estimate_states, members_of_options
from cp.graph.paths import single_arcs
from cp.graph_engine import GraphEngine
from cp.sat.flow_model import FlowModel
from cp.verify import certificate
from cp.verify.machines import option_reader


def cost_on(instance, options, order):
    return sum(int(window_costs(instance, np.array(order), j).sum()) for j in options)


def reduced(instance, in_layers=True):
    """The graph of all options, the search for its multipliers, and each order's cost on the
    graph."""
    instance = replace(instance, batch_limit=None)
    options = tuple(range(len(instance.options)))
    group = members_of_options(instance, options)
    assume(len(group) == len(options))  # An option without any window has no automaton.
    graph = build(group, instance.demand, 10**7, Deadline())
    assert graph.states <= estimate_states(group, instance.demand)
    costs = {o: cost_on(instance, options, o) - graph.sunk_cost for o in small.all_orders(instance)}
    search = LagrangianDual(graph, 10**8, ceiling=lambda: max(costs.values()) + 3)
    small.finish(search.start())
    small.finish(search.climb_in_layers() if in_layers else search.climb())
    return graph, search, costs


@given(small.any_instances())
def test_counting_bound_is_valid(instance):
    orders = small.all_orders(instance)
    for option in range(len(instance.options)):
        bound = counting_bound(instance, option).bound
        assert bound == certificate.counted_bound(instance_to_json(instance), option)
        assert bound <= min(cost_on(instance, [option], order) for order in orders)


@given(small.any_instances(), st.booleans(), st.sampled_from([2, column_generation.SMALL_GRAPH]))
def test_lagrangian_bound_is_valid_and_the_checker_agrees(instance, in_layers, small_graph):
    with pytest.MonkeyPatch.context() as patch:  # so that tiny graphs are worked on in regions too
        patch.setattr(column_generation, "SMALL_GRAPH", small_graph)
        graph, search, costs = reduced(instance, in_layers)
    assert search.best.bound <= min(costs.values())
    group, problem = search.best.as_group_bound(graph), instance_to_json(instance)
    steps = [*group.filters, group.multipliers]
    proven = certificate.lagrangian_bound(
        problem,
        [option_reader(problem, j) for j in group.options],
        steps,
        MULTIPLIER_SCALE,
        group.bound,
    )
    assert proven == group.bound


@given(small.any_instances())
def test_steady_multipliers_bound_walks_of_every_length(instance):
    graph, search, _ = reduced(instance)
    tail, head, kind, cost = graph.describe(np.arange(graph.states * graph.kinds))
    (before, after), step = search.whole.distances, cost * MULTIPLIER_SCALE
    step -= search.whole.dual_bound.multipliers[kind]
    assert before[0] <= 0 and (after[:-1] <= 0).all()
    assert (after[tail] <= step + after[head]).all()
    assert (before[head] <= before[tail] + step).all()


@given(small.any_instances(), st.integers(0, 3))
def test_pruning_keeps_every_sequence_within_the_target(instance, excess):
    graph, search, costs = reduced(instance)
    filtered = small.finish(search.filtered(target := min(costs.values()) + excess))
    kept = filtered.in_whole(filtered.arcs_for(target, 10**6))
    for order in (order for order, cost in costs.items() if cost <= target):
        state = 0
        for kind in graph.kind_of[list(order)]:
            arc = state * graph.kinds + kind
            assert arc in kept
            state = graph.describe(arc)[1]


@pytest.mark.parametrize("cars", [3000, 100_000])
def test_a_long_line_gets_a_certified_bound(cars):
    instance = instances.generate(cars, utilisation=0.99, classes=26, seed=5)
    incumbent = Incumbent(instance, Deadline())
    small.finish(GraphEngine(incumbent, Budget(), 0).open())
    verdict = cp.check(instance, incumbent.result("bounds"))
    assert verdict.certified_bound == verdict.lower_bound > cars // 100


@given(small.any_instances(), st.data())
def test_no_multipliers_make_the_checker_pass_the_optimum(instance, data):
    multipliers = st.tuples(*[st.integers(-30, 30)] * len(instance.classes))
    steps = data.draw(st.lists(multipliers, min_size=1, max_size=3))
    options = list(range(len(instance.options)))
    best = min(cost_on(instance, options, order) for order in small.all_orders(instance))
    claim = best + data.draw(st.sampled_from([1, 2, 10**30]))
    problem = instance_to_json(instance)
    readers = [option_reader(problem, j) for j in options]
    assert certificate.lagrangian_bound(problem, readers, steps, 10, claim) <= best


@given(small.instances(plant=True).filter(lambda instance: instance.colour_names))
def test_checker_finds_the_fewest_colour_changes(instance):
    instance = replace(instance, objectives=[COLOUR])
    assert certificate.colour_bound(instance_to_json(instance)) == fewest_changes(instance)[0]


@given(small.any_instances(), st.integers(-1, 1))
def test_pruned_flow_model_is_feasible_exactly_from_the_optimum_up(instance, offset):
    graph, search, costs = reduced(instance)
    target = max(0, min(costs.values()) + offset)
    pruned = small.finish(search.pruned(target, 10**6))
    assert pruned.complete
    model = FlowModel(single_arcs(pruned.arcs), graph.demand, target)
    kinds, infeasible = model.find_walk(Deadline(), np.random.default_rng(0))
    assert infeasible == (target < min(costs.values()))
    if not infeasible:
        assert costs[tuple(sequence_of(graph.kind_of, kinds, first_sequence(instance)))] <= target


def test_a_graph_that_is_too_big_is_not_built():
    assert members_of_options(instances.generate(200, ratios=[(12, 30)]), [0]) == ()
    instance = instances.generate(200, ratios=[(4, 12)] * 8, classes=60)
    group = members_of_options(instance, range(8))
    assert estimate_states(group, instance.demand) == float("inf")
    assert build(group, instance.demand, 10**6, Deadline()) is None
