"""Walks on the graph of a day with rules: their mending, the ants, and repair under dates."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import assume, given
from hypothesis import strategies as st

import aco
import cp
import hybrid
import instances
from aco.colony import DraftColony
from aco.local.search import Annealing
from carseq import CarClass, Instance, Rule, Shift
from carseq.jit.random import random_state
from carseq.scoring import sequence_costs
from carseq.sequences import to_class_sequence
from carseq.walks.stretches import Stretches
from cp.search.dated_repair import DatedRepair

DAYS = [date(2027, 1, 11) + timedelta(k) for k in range(4)]
GAP = Rule("gap", "right", "at least 4 apart")


@pytest.fixture(scope="module")
def plain():
    line = instances.generate(400, utilisation=0.99, classes=16, seed=1).with_rule("renault")
    result = hybrid.solve(line, 60)
    assert result.status == "optimal" and result.cost > 10
    return result


def planted(plain, has_dates):
    """The plain line's best sequence keeps a gap, quotas and any dates, so its cost is the optimum.
    That sequence comes with it."""
    draw, cars = np.random.default_rng(0), []
    for position, own in enumerate(to_class_sequence(plain.instance, plain.sequence)):
        features = ["right"] if position % 6 == 0 and draw.random() < 0.7 else []
        features += ["van"] if position % 5 == 1 else []
        day = DAYS[position // 100] if has_dates and draw.random() < 0.2 else None
        cars.append((plain.instance.classes[own].options, tuple(features), day))
    distinct = list(dict.fromkeys(cars))
    classes = [
        CarClass(k, cars.count(car), car[0], None, (), car[1], car[2], car[2])
        for k, car in enumerate(distinct)
    ]
    week = Instance(
        "planted",
        plain.instance.options,
        classes,
        "renault",
        rules=[GAP, Rule("vans", "van", "at most 20 per shift")],
        shifts=[Shift(day, "early", 100) for day in DAYS],
    )
    return week, np.array(list(map(distinct.index, cars)))


def test_a_rule_that_cannot_bind_changes_nothing(plain):
    day = replace(plain.instance, rules=[Rule("anything", "all", "at most 400")], objectives=())
    result = hybrid.solve(day, 60, without=["local-search"])
    assert result.costs == result.bounds == {"must_rules": 0, "high_priority": plain.cost}
    offers = {term["name"]: term["offers"] for term in result.details["engines"]["terms"]}
    assert offers["anything"] == "cannot bind" and offers["option 1"] == "automaton"
    assert any("windows rule" in note for note in result.details["notes"])


def test_walks_are_mended_for_a_gap_and_quotas_at_no_cost(plain):
    week, _ = planted(plain, has_dates=False)
    result = hybrid.solve(week, 120, without=["local-search"], repeatable=True)
    assert result.costs == result.bounds == {"must_rules": 0, "high_priority": plain.cost}
    assert result.history[-1].source in ("mended walk", "state graph")
    assert cp.check(week, result).certified


def test_other_euler_tours_cost_the_same(plain):
    week, order = planted(plain, has_dates=False)
    search = Annealing(week, order, random_state(0))
    search.favour_tours(1)
    search.steer(np.array([name == "high_priority" for name in search.account_objectives]) * 1.0)
    search.run(20_000, 0, (-1, -1))
    assert sequence_costs(week, search.sequence)[1] == plain.cost
    assert (search.sequence != order).mean() > 0.5


def test_ants_heed_dates_and_quotas(plain):
    week, _ = planted(plain, has_dates=True)
    incumbent = small.charted(week)
    drafts, quota = incumbent.drafts, week.applied_rules[1]
    colony = DraftColony(week, aco.VARIANTS["graph"], 0, cp.chart(week), drafts)
    for _ in range(30):
        small.finish(colony.cycle())
    dated = sum(kind.demand for kind in week.classes if kind.latest)
    assert drafts.stretches.misplaced(colony.best_sequence) <= dated // 20
    assert quota.units(colony.best_sequence) <= 8
    assert drafts.cost_of(colony.best_sequence) < 2 * plain.cost


def test_dated_repair_lowers_the_cost_and_keeps_the_dates(plain):
    incumbent = small.charted(planted(plain, has_dates=True)[0])
    first, repair = incumbent.drafts.dated, DatedRepair(incumbent, 0)
    for _ in range(8):
        repair.step()
    last = incumbent.drafts.dated
    assert last.with_dates < 0.75 * first.with_dates
    assert last.with_dates - last.cost <= 10
    assert sorted(last.sequence) == sorted(first.sequence)


@examples(200)
@given(st.data())
def test_a_walk_is_filled_without_a_misplaced_car_if_it_can_be(data):
    stops = np.cumsum(data.draw(st.lists(st.integers(1, 4), min_size=1, max_size=4)))
    own = np.searchsorted(stops, np.arange(stops[-1]), "right")
    slack = st.lists(st.integers(0, 2), min_size=len(own), max_size=len(own)).map(np.array)
    first, last = np.maximum(0, own - data.draw(slack)), np.minimum(own[-1], own + data.draw(slack))
    kind_of, cars = data.draw(slack), np.array(data.draw(st.permutations(range(len(own)))))
    stretches = Stretches(stops, first, last)
    order = stretches.filled(kind_of, kind_of, cars)
    assert sorted(order) == sorted(cars) and (kind_of[order] == kind_of).all()
    assert stretches.misplaced(order) == 0


@examples(30)
@given(small.ruled_instances() | small.painted_days(), st.booleans())
def test_the_graph_colony_gives_valid_sequences_on_any_day(day, in_groups):
    assume(chart := small.chart(day, in_groups))
    result = aco.search(day, "graph", guide=chart, cycles=2, time_limit=None)
    order = to_class_sequence(day, result.sequence)
    assert small.keeps_limit(day, order)
    assert tuple(result.costs.values()) == small.naive_costs(day, order)


def test_the_walks_run_with_a_backlog(plain):
    result = hybrid.solve(plain.instance.deferring(5), 3, without=["local-search"], repeatable=True)
    assert {"repair", "graph", "beam"} & {event.source for event in result.history}
    assert result.details["engines"]["aside"] == []
    assert not cp.check(result.instance, result, 0).faults


def test_values_fitted_together_give_better_walks_than_those_fitted_alone():
    line = instances.generate(300, options=6, utilisation=0.9, classes=24, seed=2)
    together = small.chart(line, in_groups=True)
    alone = together._replace(soft_multipliers=together.multipliers, soft_value=together.value)
    costs = [
        aco.search(line, "graph", guide=chart, cycles=20, time_limit=None).cost
        for chart in (together, alone)
    ]
    assert costs[0] < 0.8 * costs[1]


def test_the_answer_says_why_an_engine_stood_aside():
    classes = [CarClass(c, 5, [c == "red"], c) for c in ("red", "blue")]
    line = instances.load("tiny")
    day = Instance(
        "paint", line.options[:1], classes, objectives=["colour_changes", "high_priority"]
    )
    [aside] = hybrid.solve(day, 0).details["engines"]["aside"]
    assert "beam" in aside["engines"] and "colour changes lead" in aside["why"]
    aside = hybrid.solve(line, 0, without=["colonies"]).details["engines"]["aside"]
    assert {"engines": ["graph ants"], "why": "the run is without colonies"} in aside
