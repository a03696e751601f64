"""Weeks: tiny ones against enumeration by the manual's words, and planted ones."""

import json
import random
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
import small
from harness import examples, stop_once
from hypothesis import given
from hypothesis import strategies as st
from planner import SAMPLES
from small_weeks import MONDAY, all_orders, naive_costs, weeks

import aco
import carseq
import cp
import hybrid
from aco.local import local_search
from carseq import CarClass, Instance, Rule, Shift
from carseq.clocks.deadline import Deadline
from carseq.formats.native import result_from_json
from carseq.formats.sheets.writing import Tab, workbook_bytes
from carseq.jit.random import random_state
from carseq.run.incumbent import Incumbent
from carseq.scoring import sequence_costs
from carseq.sequences import to_labels
from carseq.starts.first_sequence import first_sequence
from cp.bounds.counting.rule_counting import impossible_rules
from cp.budget import Budget
from cp.graph_engine import GraphEngine
from instances.weeks import made_up_week

pytestmark = pytest.mark.filterwarnings("ignore::carseq.InputWarning")


@given(weeks(), st.integers(0, 99))
def test_the_scorer_the_search_and_the_counting_agree_with_enumeration(week, seed):
    costs = {order: naive_costs(week, order) for order in all_orders(week)}
    assert all(sequence_costs(week, np.array(order)) == cost for order, cost in costs.items())
    search = local_search(week, first_sequence(week), random_state(seed))
    for temperature in (1e15, 0.0):
        search.run(2000, temperature, (-1,) * 4)
        assert search._line.costs[0] == search._weighted(costs[tuple(search.sequence)])
    GraphEngine(incumbent := Incumbent(week, Deadline()), Budget(), 0)
    least = map(min, zip(*costs.values(), strict=True))
    assert all(bound <= cost for bound, cost in zip(incumbent.bounds, least, strict=True))
    assert (
        "failures" not in incumbent.details
        and cp.check(week, incumbent.result("counting")).certified
    )


@examples(40)
@given(weeks(), st.integers(0, 2))
def test_a_tiny_week_is_solved_exactly(week, frozen):
    start, frozen = first_sequence(week).tolist(), min(frozen, week.cars)
    result = hybrid.solve(week, 8, to_labels(week, np.array(start)), freeze=frozen, workers=1)
    best = min(naive_costs(week, o) for o in all_orders(week) if list(o[:frozen]) == start[:frozen])
    assert tuple(result.costs.values()) == best and (frozen or result.status == "optimal")
    assert result_from_json(data := result.to_json()).to_json() == data
    assert cp.check(week, data, 60).verified and "failures" not in result.details
    assert sum(shift["cars"] for shift in result.shifts) == week.cars


@examples(10)
@given(weeks())
def test_the_other_solvers_take_a_week(week):
    start = to_labels(week, first_sequence(week))
    answers = aco.search(week, cycles=2), cp.repair(week, start, 0.1), hybrid.what_if(week, 1)
    assert all(
        "failures" not in answer.details and cp.check(week, answer, 0).valid for answer in answers
    )
    assert "failures" not in hybrid.front(week, time_limit=0.2).details


def two_days(*classes, rules=()):
    shifts = [Shift(MONDAY + timedelta(k), "early", 140) for k in range(3)]
    return Instance("week", [], classes, shifts=shifts, rules=rules)


@pytest.mark.parametrize(
    ("week", "why"),
    [
        (
            two_days(CarClass("due", 310, [], latest=date(2027, 1, 12)), CarClass("free", 200, [])),
            "310 orders are due by Tuesday 12 January 2027, which has room for 280",
        ),
        (
            two_days(
                CarClass("due", 150, [], earliest=date(2027, 1, 12), latest=date(2027, 1, 12)),
                CarClass("free", 270, []),
            ),
            "150 orders are to be built on Tuesday 12 January 2027, which has room for 140",
        ),
        (
            two_days(
                CarClass("due", 430, [], features=["due = 2027-01-13"]),
                rules=[Rule("on time", "all", "by due")],
            ),
            "430 orders are due by Wednesday 13 January 2027, which has room for 420",
        ),
    ],
)
def test_counting_says_when_dates_cannot_be_kept(week, why):
    (clash,) = impossible_rules(week, "must_rules")
    result = hybrid.solve(week)
    assert why in clash.why and result.costs["must_rules"] == clash.bound
    assert cp.check(week, result, 0).certified


def test_a_planted_week_is_planned_with_nothing_broken_or_late(tmp_path):
    tables, planted = made_up_week(cars_a_day=200, backlog=80, seed=1)
    (path := tmp_path / "week.xlsx").write_bytes(
        workbook_bytes({n: Tab(rows) for n, rows in tables.items()})
    )
    week = carseq.read(path)
    assert list(carseq.costs(week, planted).values())[:2] == [0, 0]
    result = hybrid.solve(
        week, 240, on_progress=stop_once(lambda r: list(r.costs.values())[:2] == [0, 0])
    )
    assert (
        list(result.costs.values())[:2] == [0, 0] and not result.late and len(result.deferred) == 80
    )
    forged = result.to_json() | {"late": [{"order": planted[0]}]}
    assert "claims the late" in cp.check(week, forged).faults[0]
    assert replace(week, shifts=week.shifts[:2], places=None).cars == 200


@pytest.mark.parametrize("solve", [hybrid.solve, hybrid.replan])
def test_a_shuffled_start_is_mended(solve):
    week = carseq.read(small.SAVED / "week" / "orders.csv")
    fresh = hybrid.solve(week, 2, workers=2, repeatable=True)
    start = random.Random(1).sample(fresh.vehicles, week.cars)
    given = {"plan" if solve is hybrid.replan else "start": start}
    result = solve(week, time_limit=2, workers=2, repeatable=True, **given)
    assert result.costs["must_rules"] <= fresh.costs["must_rules"]
    assert carseq.costs(week, start)["must_rules"] > result.costs["must_rules"]


def test_the_largest_worth_overflows_nothing(cli):
    folder = SAMPLES / "search" / "overflow"
    arguments = (folder / "d.csv", folder / "p.csv", "--worth", 10**6, "--time", 2, "--json")
    assert json.loads(cli("replan", *arguments).stdout)["replan"]["moves"]
