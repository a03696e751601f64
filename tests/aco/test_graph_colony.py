"""The colony on the state graph, and its trail on arcs."""

from dataclasses import replace

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import assume, given
from hypothesis import strategies as st

import aco
import cp
import instances
from aco import parts
from aco.colony import Colony
from aco.graph_ants import arc_trail
from aco.graph_ants.arc_trail import ArcPheromone
from carseq import InputError
from carseq.jit.walking import arcs_along
from carseq.starts.first_sequence import first_sequence

DEMO = instances.load("demo")
GRAPH = aco.VARIANTS["graph"]
UPDATES = [parts.CycleBest(), parts.GlobalBest(), parts.MaxMin(), parts.Population()]


@examples(30)
@given(small.any_instances(max_cars=25), st.booleans(), st.sampled_from(UPDATES))
def test_every_ant_builds_a_valid_order_and_counts_it_right(instance, in_groups, update):
    instance = small.without_colours(instance)
    assume(chart := small.chart(instance, in_groups))
    colony = Colony(instance, replace(GRAPH, ants=3, update=update), 1, chart)
    for _ in range(3):
        small.finish(colony.cycle())
        for order, cost in zip(colony.builder.sequences, colony.builder.costs(), strict=True):
            assert sorted(order) == sorted(first_sequence(instance))
            assert cost == instance.weighted(small.naive_costs(instance, order))


def test_a_states_arcs_share_what_is_laid_by_their_uses():
    chart, order = cp.chart(DEMO), first_sequence(DEMO)
    trail = ArcPheromone(chart, tau0=1.0)
    trail.evaporate(0.5)
    trail.lay(order, 2.0)
    walk = arcs_along(chart, chart.kind_of[order])
    for state, row in zip(trail.trails.codes[1:], trail.values[1:], strict=False):
        uses = np.bincount(walk.kind[walk.state[:, 0] == state], minlength=len(row))
        assert row == pytest.approx(0.5 + 2 * uses / uses.sum())
    assert len(trail.values) == 1 + len(np.unique(walk.state))
    assert (trail.values[0] == 0.5).all()


def test_a_full_trail_forgets_its_fainter_states(monkeypatch):
    chart, random = cp.chart(DEMO), np.random.default_rng(0)
    monkeypatch.setattr(arc_trail, "MAX_VALUES", 100 * len(chart.demand))
    trail = ArcPheromone(chart, tau0=1.0)
    trail.lay(first_sequence(DEMO)[:5], 50.0)
    for _ in range(30):
        trail.lay(random.permutation(first_sequence(DEMO)), 0.1)
    assert len(trail.values) <= 100 + DEMO.cars
    assert (trail.values.max(axis=1) > 25).sum() == 5


def test_ants_keep_to_a_strong_trail():
    chart, order = cp.chart(DEMO), first_sequence(DEMO)
    variant = GRAPH.with_parameters(alpha=100, beta=0, delta=0, resume=0, ants=2)
    colony = Colony(DEMO, variant, 0, chart)
    colony.builder.trail.lay(order[:4], 1000.0)
    small.finish(colony.cycle())
    assert (colony.builder.sequences[:, :4] == order[:4]).all()


def test_it_is_far_ahead_of_a_thesis_colony_on_a_long_line():
    line = instances.generate(3000, utilisation=0.98, classes=24, seed=6)
    ours = aco.search(line, "graph", guide=cp.chart(line), cycles=20)
    assert ours.cost < aco.search(line, "aco-3d", cycles=20).cost / 2


def test_what_it_needs_is_named():
    with pytest.raises(InputError, match=r"cp\.chart"):
        aco.search(DEMO, "graph", guide=cp.guide(DEMO))
    with pytest.raises(InputError, match="only with each other"):
        aco.Variant("mine", parts.ArcTrail())
