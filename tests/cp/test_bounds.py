"""Every bound against brute force, and against the independent checker."""

from dataclasses import replace

import numpy as np
import small
from hypothesis import given
from hypothesis import strategies as st

import instances
from carseq.instance_json import instance_to_json
from carseq.model import COLOUR
from carseq.paint import fewest_changes
from carseq.proof import PRICE_SCALE
from carseq.run.deadline import Deadline
from carseq.run.starts import first_order
from carseq.scoring import window_costs
from cp.bounds import price_search
from cp.bounds.one_option import counting_bound
from cp.graph.pruning import Pruner
from cp.graph.states import build, estimate_states
from cp.sat.flow_model import FlowModel
from cp.verify import certificate


def cost_on(instance, options, order):
    return sum(int(window_costs(instance, np.array(order), j).sum()) for j in options)


def priced(instance):
    """The graph of all options, its best prices, and each order's cost on the graph."""
    instance = replace(instance, batch_limit=None)
    options = tuple(range(len(instance.options)))
    graph = build(instance, options, 10**7, Deadline())
    assert graph.arcs.states <= estimate_states(instance, options)
    pricing = small.finish(price_search.best_pricing(graph, first_order(instance)))
    orders = small.all_orders(instance)
    return graph, pricing, {o: cost_on(instance, options, o) - graph.sunk_cost for o in orders}


@given(small.any_instances())
def test_counting_bound_is_valid(instance):
    orders = small.all_orders(instance)
    for option in range(len(instance.options)):
        bound = counting_bound(instance, option).bound
        assert bound == certificate.counted_bound(instance_to_json(instance), option)
        assert bound <= min(cost_on(instance, [option], order) for order in orders)


@given(small.any_instances())
def test_lagrangian_bound_is_valid_and_the_checker_agrees(instance):
    graph, pricing, costs = priced(instance)
    assert pricing.bound <= min(costs.values())
    group = pricing.as_group_bound(graph)
    problem = instance_to_json(instance)
    assert (
        certificate.priced_bound(problem, group.options, group.prices, PRICE_SCALE) >= group.bound
    )


@given(small.any_instances(), st.data())
def test_no_prices_make_the_checker_pass_the_optimum(instance, data):
    prices = [data.draw(st.integers(-30, 30)) for _ in instance.classes]
    options = list(range(len(instance.options)))
    best = min(cost_on(instance, options, order) for order in small.all_orders(instance))
    assert certificate.priced_bound(instance_to_json(instance), options, prices, 10) <= best


@given(small.instances(plant=True).filter(lambda instance: instance.colour_names))
def test_checker_finds_the_fewest_colour_changes(instance):
    instance = replace(instance, objectives=[COLOUR])
    assert certificate.colour_bound(instance_to_json(instance)) == fewest_changes(instance)[0]


@given(small.any_instances(), st.integers(-1, 1))
def test_pruned_flow_model_is_feasible_exactly_from_the_optimum_up(instance, offset):
    graph, pricing, costs = priced(instance)
    target = max(0, min(costs.values()) + offset)
    pruned = small.finish(Pruner.prepare(graph, pricing, 10**8)).for_target(target, 10**6)
    assert pruned.complete
    kinds, infeasible = FlowModel(pruned.arcs, graph.demand, target).solve(Deadline(), 0)
    assert infeasible == (target < min(costs.values()))
    if not infeasible:
        assert costs[tuple(graph.order_of(kinds, first_order(instance)))] <= target


def test_a_long_line_priced_on_a_short_one_still_gets_a_valid_bound(monkeypatch):
    monkeypatch.setattr("cp.graph.prices.MAX_HORIZON", 100)
    instance = instances.generate(600, utilisation=1.05, classes=10)
    graph = build(instance, (0, 1, 2), 10**7, Deadline())
    group = small.finish(price_search.best_pricing(graph, first_order(instance))).as_group_bound(
        graph
    )
    problem = instance_to_json(instance)
    assert (
        0 < group.bound == certificate.priced_bound(problem, [0, 1, 2], group.prices, PRICE_SCALE)
    )


def test_a_graph_that_is_too_big_is_not_built():
    instance = instances.generate(200, ratios=[(12, 30)] * 4)
    assert estimate_states(instance, (0, 1, 2, 3)) == float("inf")
    assert build(instance, (0, 1, 2, 3), 10**6, Deadline()) is None
