"""CP-SAT on a plant's day: the flow model on the joint graph, and repair around the faults."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import assume, given
from hypothesis import strategies as st

import cp
from carseq import CarClass, Instance, Option, Rule
from carseq.clocks.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Pace
from carseq.sequences import to_labels
from carseq.terms.objectives import COLOUR, HIGH
from cp.joint import flows
from cp.sat.neighbourhoods import Neighbourhoods
from hybrid.batch_loop import batch_loop_jobs

DAYS = small.painted_days().map(lambda day: replace(day, rules=(), objectives=(HIGH, COLOUR)))


@examples(150)
@given(DAYS, st.booleans(), st.data())
def test_the_flow_model_reaches_the_fewest_changes_of_enumeration(day, is_pooled, data):
    """With every order in the pool, that is as good as the whole graph."""
    assume(not day.limits_positions)
    orders, best = small.all_orders(day), small.optimum(day)
    start = data.draw(
        st.sampled_from([o for o in orders if small.naive_costs(day, o)[0] == best[0]])
    )
    incumbent = Incumbent(day, Deadline(), to_labels(day, np.array(start)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flows, "MOST_STEPS", 0 if is_pooled else 10**6)
        flow = flows.BatchFlow(incumbent, 0)
    assert flow.is_whole != is_pooled
    while flow.improve(map(np.array, orders * is_pooled), 60):
        pass
    assert incumbent.costs == best


def scattered_day(**settings):
    classes = [CarClass(f"{c}{roof}", 10, [roof], c) for c in "RGB" for roof in (1, 0)]
    day = Instance("day", [Option("roof", 1, 2)], classes, "renault", 10, **settings)
    return day, to_labels(day, np.tile(np.arange(6), 10))


@pytest.mark.parametrize("other, source", [("colonies", "flow model"), ("repair", "batches")])
def test_each_side_of_the_loop_finds_the_fewest_changes_by_itself(other, source):
    day, start = scattered_day(objectives=(HIGH, COLOUR))
    incumbent = Incumbent(day, Deadline(), start)
    (job,) = batch_loop_jobs(incumbent, 0, [other], Pace(share=1))
    assert any(incumbent.costs == (0, 5) for _ in islice(job.steps, 5000))
    assert incumbent.history[-1].source == source


def far_apart(rules=()):
    """The two roofs in a row can only be parted by the gap that is left at the other end."""
    classes = [CarClass("roof", 150, [1], "red"), CarClass("plain", 150, [0], "red")]
    day = Instance("day", [Option("roof", 1, 2)], classes, "renault", rules=rules)
    return day, np.array([0, 1] * 5 + [0, 0, 1] + [0, 1] * 140 + [1] + [0, 1] * 3)


def test_a_neighbourhood_has_the_fault_and_its_likely_partner():
    day, order = far_apart()
    order[-7:] = [1, 1, 0, 1, 0, 1, 0]
    chooser = Neighbourhoods(day, order, np.random.default_rng(0))
    picks = [set(chooser.around_a_fault(day.objectives, 0, 16).tolist()) for _ in range(20)]
    assert all(free & {10, 11} and len(free) < 40 for free in picks)
    assert sum(293 in free for free in picks) > 5


def test_repair_mends_a_rule_with_a_car_from_far_away():
    day, order = far_apart([Rule("late", "roof", "none", (1, 3))])
    day = replace(day, options=[Option("roof", 2, 3)])
    result = cp.repair(day, to_labels(day, order), 60, workers=1)
    assert result.costs["must_rules"] == result.costs[HIGH] == 0


@pytest.mark.parametrize("planning_share, fewest", [(0, 29), (1, 5)])
def test_a_frugal_loop_dives_only_where_it_has_the_time(monkeypatch, planning_share, fewest):
    monkeypatch.setattr("hybrid.batch_loop.PLANNING_SHARE", planning_share)
    day, start = scattered_day(objectives=(HIGH, COLOUR))
    incumbent = Incumbent(day, Deadline(600), start)
    assert incumbent.costs == (0, 29)
    (job,) = batch_loop_jobs(incumbent, 0, ["repair"], Pace(share=1), is_frugal=True)
    any(incumbent.costs == (0, 5) for _ in islice(job.steps, 5000))
    assert incumbent.costs == (0, fewest)
