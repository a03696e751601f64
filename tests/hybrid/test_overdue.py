"""An order whose last day has passed is built as soon as it can be, where that costs nothing."""

from dataclasses import replace
from datetime import timedelta

import pytest
import small_weeks
from harness import examples
from hypothesis import given
from planner import SAMPLES

import carseq
import cp
import hybrid
from carseq.sequences import to_classes

OVERDUE = SAMPLES / "exports" / "overdue" / "orders.csv"
LEFT_OUT = ["A1", "A2", "A3", "A4"]


def days_late(week, order):
    days = [shift.day for shift in week.shifts for _ in range(shift.cars)][: len(order)]
    waiting = [c for c, kind in enumerate(week.classes) for _ in range(kind.demand)]
    for c in order:
        waiting.remove(c)
    days += [week.shifts[-1].day + timedelta(1)] * len(waiting)
    pairs = zip([*order, *waiting], days, strict=True)
    return sum(max(0, (day - (week.classes[c].latest or day)).days) for c, day in pairs)


@pytest.mark.parametrize(
    "solve",
    [
        lambda week: hybrid.solve(week),
        lambda week: hybrid.solve(week, start=LEFT_OUT),
        lambda week: hybrid.solve(week, start=LEFT_OUT, freeze=1),
        lambda week: cp.prove(week, start=LEFT_OUT),
        lambda week: cp.repair(week, LEFT_OUT),
        lambda week: hybrid.replan(week, ["A2", "A1", "A4"]),
    ],
)
def test_it_is_built_on_monday(solve):
    week = carseq.read(OVERDUE)
    result = solve(week)
    assert "A5" in result.vehicles[:2]
    assert result.costs == {"must_rules": 1, "high_priority": 0}
    assert not cp.check(week, result).faults


@examples(20)
@given(small_weeks.weeks())
def test_no_best_plan_is_less_late(week):
    overdue = replace(week.classes[0], earliest=None, latest=small_weeks.MONDAY - timedelta(2))
    week = replace(week, classes=(overdue, *week.classes[1:]))

    def rank(order):
        return small_weeks.naive_costs(week, order), days_late(week, order)

    result = hybrid.solve(week, None, workers=1)
    best = min(map(rank, small_weeks.all_orders(week)))
    assert rank(to_classes(week, result.sequence).tolist()) == best
