"""The colony that builds batch by batch: its graph, its weights and its lines."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pytest
import small
from hypothesis import assume, given
from hypothesis import strategies as st

import aco
import instances
from aco import parts
from aco.batch_ants.batch_trail import BatchPheromone
from aco.batch_ants.layers import held_terms, layers_around, patterns_of
from aco.batch_ants.planning import Planner
from aco.batch_ants.walks import Walks
from aco.colony import Colony
from carseq import CarClass, InputError, Instance, Option
from carseq.jit.random import random_state
from carseq.sequences import to_labels
from carseq.terms.objectives import COLOUR, HIGH

DAYS = small.painted_days().filter(lambda day: COLOUR in day.objectives)
UNPOLISHED = replace(aco.VARIANTS["batches"], polish=None)


def pattern_lines(layers, node=0):
    arcs = range(layers.first_arc[node], layers.first_arc[node + 1])
    onwards = [
        (int(layers.pattern[a]), *r) for a in arcs for r in pattern_lines(layers, layers.head[a])
    ]
    return onwards or [()]


@given(DAYS, st.data(), st.sampled_from([1, 3, 1000]))
def test_the_graph_holds_the_plan_and_no_line_that_is_worse_in_an_earlier_term(day, data, states):
    orders = small.all_orders(day)
    plan, pattern_of = np.array(data.draw(st.sampled_from(orders))), patterns_of(day)
    lines = set(pattern_lines(layers_around(day, plan, states)))
    assert tuple(pattern_of[plan]) in lines
    for order in (np.array(o) for o in orders if tuple(pattern_of[list(o)]) in lines):
        assert all(term.units(order) <= term.units(plan) for term in held_terms(day))


@given(DAYS, st.data())
def test_the_passes_give_the_total_weight_and_the_expected_uses_of_enumeration(day, data):
    plan = np.array(data.draw(st.sampled_from(small.all_orders(day))))
    walks, pattern_of = Walks(day, plan, random_state(0)), patterns_of(day)
    kind_at = {(pattern_of[c], day.colours[c]): walks.kind_of[c] for c in plan}
    log_weights = np.random.default_rng(0).normal(size=walks.kinds + walks.colours)
    limit, uses = walks.longest if walks._passes.row_step else np.inf, []
    for line in pattern_lines(walks._passes.layers):
        for colours in product(range(walks.colours), repeat=day.cars):
            runs = [(colour, len(list(run))) for colour, run in groupby(colours)]
            cars = list(zip(line, colours, strict=True))
            if kind_at.keys() >= set(cars) and max(length for _, length in runs) <= limit:
                begun = runs[runs[0][0] == day.previous_colour :]
                used = [*map(kind_at.get, cars), *(walks.kinds + colour for colour, _ in begun)]
                uses.append(np.bincount(used, minlength=len(log_weights)))
    weights = np.exp(np.array(uses) @ log_weights)
    total = walks.weigh(walks.start, log_weights, np.ones(len(log_weights)))
    assert total == pytest.approx(np.log(weights.sum()))
    assert walks.expected_use() == pytest.approx(weights @ np.array(uses) / weights.sum())


@given(DAYS, st.data())
def test_every_line_is_valid_and_no_worse_before_the_colours(day, data):
    plan = data.draw(st.sampled_from(small.all_orders(day)))
    assume(not UNPOLISHED.obstacle(day))
    colony, rank = Colony(day, UNPOLISHED, 0), day.objectives.index(COLOUR)
    colony.adopt(np.array(plan, np.int32))
    small.finish(colony.cycle())
    for order in colony.builder.sequences.tolist():
        assert sorted(order) == sorted(plan) and small.keeps_limit(day, order)
        assert small.naive_costs(day, order)[:rank] <= small.naive_costs(day, plan)[:rank]


@pytest.mark.parametrize("colours", [5, 20])
def test_one_cycle_finds_the_planted_batches_of_a_shuffled_day(colours):
    """Each colour has twelve cars, and a batch holds six. Twenty colours take two blocks of
    lanes."""
    classes = [
        CarClass(f"{colour}.{roof}", 6, [roof], f"paint {colour}")
        for colour in range(colours)
        for roof in (1, 0)
    ]
    day = Instance("day", [Option("roof", 1, 2)], classes, "renault", 6, objectives=(HIGH, COLOUR))
    start = to_labels(day, np.tile(np.arange(len(classes)), 6))
    result = aco.search(day, UNPOLISHED, start=start, cycles=1, time_limit=None)
    assert result.costs == {HIGH: 0, COLOUR: 2 * colours - 1}
    assert result.details["colony"]["dives"] == 1


def test_the_trail_attracts_to_the_batches_that_were_laid():
    classes = [CarClass("A", 3, [], "red"), CarClass("B", 3, [], "blue")]
    trail = BatchPheromone(Instance("day", [], classes), tau0=1)
    trail.lay(np.array([0, 0, 1, 1, 1, 0]), 3)
    assert trail.attraction(np.array([1, 1, 1])) == pytest.approx(np.log(4))
    assert trail.attraction(np.array([0, 0, 0])) == 0
    trail.evaporate(0.5, along=np.array([0, 0, 0, 1, 1, 1]))
    assert trail.attraction(np.array([1, 1, 1])) == pytest.approx(np.log(2))


def test_it_is_refused_without_colours_or_with_another_trail():
    with pytest.raises(InputError, match="no objective counts colour changes"):
        aco.search(instances.load("demo"), "batches")
    with pytest.raises(InputError, match="go only with each other"):
        aco.Variant("odd", construction=parts.ByBatches())


def test_a_colour_is_not_planned_with_fewer_batches_than_any_line_has():
    """Nine roofs in batches of four at most are expected to take 2.25, which rounds down."""
    colours = [("red", 1, 9), ("blue", 1, 9), ("grey", 0, 36)]
    classes = [CarClass(colour, cars, [roof], colour) for colour, roof, cars in colours]
    day = Instance("day", [Option("roof", 4, 5)], classes, "renault", objectives=(HIGH, COLOUR))
    walks = Walks(day, np.array([0, 2, 1, 2] * 9 + [2] * 18), random_state(0))
    empty = small.finish(Planner(walks, 20).empty_prefix())
    assert empty.left[walks.kinds :].tolist() == [3, 3, 4]
