"""The past, parts and empty places, against a plain scorer that knows only the manual."""

import json
from collections import Counter
from datetime import date, datetime, timedelta
from itertools import groupby, pairwise, permutations
from typing import NamedTuple

import pandas as pd
import pytest
from harness import examples
from hypothesis import assume, given
from hypothesis import strategies as st
from small_weeks import naive_moves

import carseq
import cp
import hybrid
from carseq import InputError, Part, Rule, Shift
from carseq.clocks.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.sequences import to_classes
from cp.bounds.transport.relaxation import Transport

pytestmark = pytest.mark.filterwarnings("ignore::carseq.InputWarning")
MONDAY = date(2027, 1, 11)
DAYS = [MONDAY + timedelta(k) for k in range(3)]
SECONDS = 60  # Each run ends as soon as it is proven.


class Week(NamedTuple):
    """Three days of one shift. `stock` is that of batteries, and `more` come on the day
    `arrives`."""

    orders: list[dict]
    places: list[int]
    stock: int
    more: int
    arrives: date
    quota: int
    most_empty: int

    def read(self, leaving_out=(), first_day=0):
        orders = pd.DataFrame([order for order in self.orders if order["id"] not in leaving_out])
        used = sum(o["electric"] for o in self.orders if o["id"] in leaving_out) if first_day else 0
        parts = [
            Part("battery", "electric", max(0, self.stock - used)),
            Part("battery", "electric", self.more, self.arrives),
        ]
        return carseq.read(
            orders,
            ratios={"roof": "1/2"},
            rules=[
                Rule("on time", "all", "by due", priority="dates"),
                Rule("roofs", "roof", f"at most {self.quota}", "2027-01-11 to 2027-01-12"),
            ],
            shifts=[Shift(day, "early", n) for day, n in zip(DAYS, self.places, strict=True)][
                first_day:
            ],
            parts=parts,
            empty_places=self.most_empty,
            objectives=["dates", "high", "colour"],
        )

    def days(self, first_day=0):
        return [
            day
            for day, n in list(zip(DAYS, self.places, strict=True))[first_day:]
            for _ in range(n)
        ]

    def lines(self, ids, first_day=0):
        """None stands for an empty place."""
        for empty in range(self.most_empty + 1):
            length = min(len(self.days(first_day)), len(ids) + empty)
            for line in set(permutations([*ids, *[None] * empty], length)):
                if line.count(None) == empty < length:
                    yield line

    def costs(self, line, built=(), first_day=0):
        by_id = {order["id"]: order for order in self.orders}
        past, cars = [by_id.get(id_) for id_ in built], [by_id.get(id_) for id_ in line]
        dated = [(car, day) for car, day in zip(cars, self.days(first_day), strict=False) if car]

        def excess(column, most, before):
            room = max(0, most - sum(car[column] for car in past if car))
            return max(0, sum(car[column] for car, day in dated if day < before) - room)

        musts = excess("roof", self.quota, DAYS[2])
        musts += (
            excess("electric", self.stock + self.more, date.max)
            if dated_after(self, line, first_day)
            else 0
        )
        musts += excess("electric", self.stock, self.arrives)
        waiting = [order for id_, order in by_id.items() if id_ not in (*line, *built)]
        dated += [(order, DAYS[-1] + timedelta(1)) for order in waiting]
        late = sum(max(0, (day - car["due"]).days) for car, day in dated)
        pairs = pairwise([*past[-1:], *cars])
        conflicts = sum(bool(a and b and a["roof"] and b["roof"]) for a, b in pairs)
        painted = [car for car in past if car][-1:] + [car for car in cars if car]
        changes = len(list(groupby(car["colour"] for car in painted))) - 1
        return [musts, line.count(None), late, conflicts, changes]


def dated_after(week, line, first_day):
    """Whether the line goes on past the delivery, so that the whole supply is a limit of its
    own."""
    return week.days(first_day)[len(line) - 1] >= week.arrives


@st.composite
def weeks(draw, most_orders=5):
    orders = [
        {
            "id": f"V{k}",
            "colour": draw(st.sampled_from(["red", "blue", "white"])),
            "roof": draw(st.booleans()),
            "electric": draw(st.booleans()),
            "due": draw(st.sampled_from(DAYS)),
        }
        for k in range(draw(st.integers(3, most_orders)))
    ]
    places = draw(st.lists(st.integers(1, 2), min_size=3, max_size=3))
    counts = st.integers(0, 2)
    arrives = draw(st.sampled_from(DAYS[1:]))
    return Week(orders, places, draw(counts), draw(counts), arrives, draw(counts), draw(counts))


def line_of(result):
    cars = iter(result.vehicles)
    return tuple(None if k + 1 in result.empty else next(cars) for k in range(result.instance.cars))


def costs_of(result):
    names = ["must_rules", "empty_places", "dates_priority", "high_priority", "colour_changes"]
    return [result.costs.get(name, 0) for name in names]


def saved(result):
    return json.loads(json.dumps(result.to_json()))


@examples(40)
@given(weeks())
def test_a_tiny_week_with_parts_and_empty_places_equals_enumeration(week):
    day = week.read()
    result = hybrid.solve(day, SECONDS, workers=1)
    best = min(map(week.costs, week.lines([order["id"] for order in week.orders])))
    assert costs_of(result) == week.costs(line_of(result)) == best
    assert result.status == "optimal" and "failures" not in result.details
    verdict = cp.check(day, saved(result), SECONDS)
    assert (verdict.faults, verdict.unverified, verdict.optimal) == ([], [], True)


@examples(60)
@given(weeks(most_orders=6), st.data())
def test_a_tiny_morning_equals_enumeration(week, data):
    """Monday is past. Its built orders may have left the book, and its shift the table."""
    first = hybrid.solve(week._replace(most_empty=0).read(), 0)
    old, monday = first.vehicles, week.places[0]
    built = data.draw(st.permutations(old[:monday]))[: data.draw(st.integers(0, monday))]
    is_tidy = data.draw(st.booleans())
    electric = sum(order["electric"] for order in week.orders if order["id"] in built)
    assume(electric <= week.stock and len(old) > monday)
    day = week.read(built, first_day=1) if is_tidy else week.read()
    plan = data.draw(st.sampled_from([carseq.to_frame(first), first]))
    result = hybrid.replan(day, plan, SECONDS, now="2027-01-12", built=built, workers=1)
    left = [id_ for id_ in old if id_ not in built]
    old_days = dict(zip(old, week.days(), strict=False))

    def measure(line):
        musts, empty, late, *others = week.costs(line, built, 1)
        days = dict(zip(line, week.days(1), strict=False))
        day_changes = sum(days.get(id_) != old_days[id_] for id_ in left)
        return [musts, empty, 5 * late + naive_moves(left, line), *others, day_changes]

    ids = [order["id"] for order in week.orders if order["id"] not in built]
    line, replan = line_of(result), result.details["replan"]
    assert costs_of(result) == week.costs(line, built, 1) and "failures" not in result.details
    assert measure(line) == min(map(measure, week.lines(ids, 1)))
    assert (replan["moves"], replan["day_changes"]) == (naive_moves(left, line), measure(line)[-1])
    assert not replan["dropped"]
    rows = carseq.to_frame(result)
    assert list(rows["id"][rows["state"] == "built"]) == built
    for claim in (saved(result), rows):
        # A table has a past only if it has a built car or a past empty place.
        now = "2027-01-12" if claim is rows and not built else None
        verdict = cp.check(day, claim, SECONDS, now=now)
        assert (verdict.faults, verdict.costs) == ([], result.costs)
    assert cp.check(day, result, SECONDS).verified


@examples(60)
@given(weeks(most_orders=6))
def test_no_plan_is_below_the_transport_bound(week):
    week = week._replace(most_empty=0)
    day = week.read()
    musts, _, late, *_ = min(map(week.costs, week.lines([order["id"] for order in week.orders])))
    transport = Transport(day, day.objectives)
    proof = transport.solve("dates_priority", {"must_rules": musts}).proof
    assert proof.bound <= late and transport.solve("must_rules", {}).proof.bound <= musts
    result = saved(hybrid.solve(day, SECONDS, workers=1))
    own = {"transport": [proof.to_json()]}
    result["certificate"]["objectives"] = {"must_rules": {"cp_sat": musts}, "dates_priority": own}
    claim = {key: result[key] for key in ("vehicles", "certificate")}
    claim |= {"sequence": result["vehicles"], "bounds": {"dates_priority": proof.bound}}
    assert cp.check(day, claim).certified_bounds["dates_priority"] == proof.bound
    own["transport"][0]["bound"] = late + 1
    assert not cp.check(day, claim).valid


def battery_week(**settings):
    """Four of the six orders need a battery, and all are due on Monday."""
    orders = pd.DataFrame({"id": list("ABCDEF"), "electric": [1, 1, 1, 1, 0, 0], "due": MONDAY})
    parts = pd.DataFrame(
        {
            "part": "battery",
            "when": "electric",
            "quantity": [1, 9],
            "arrives": [None, "2027-01-12 10:00"],
        }
    )
    shifts = [Shift(day, "early", 4, "06:00", "14:00") for day in DAYS]
    rules = [Rule("on time", "all", "by due", priority="high")]
    return carseq.read(orders, **{"parts": parts, "shifts": shifts, "rules": rules} | settings)


def test_a_late_part_leaves_places_empty_and_is_named_as_the_reason():
    result = hybrid.solve(battery_week(), SECONDS)
    assert (result.empty, len(result.sequence), result.status) == ([4, 5, 6], 6, "optimal")
    assert set(result.why.values()) == {"battery: only 1 before Tuesday 12 January 10:00"}
    assert Counter(carseq.to_frame(result)["state"]) == {"planned": 6, "empty": 3}
    assert cp.check(battery_week(), saved(result), 0).optimal  # It needs no search.


def test_without_empty_places_what_if_says_that_they_would_keep_the_must():
    answer = hybrid.what_if(battery_week(empty_places=0), SECONDS)
    (lever,) = (lever for lever in answer.levers if lever.kind == "empty places")
    assert (lever.to, lever.result.costs["must_rules"]) == ("3", 0)
    assert cp.check(battery_week(empty_places=0), saved(answer), SECONDS).valid


def proof_of_empty_places(result):
    return result["certificate"]["objectives"]["empty_places"]["transport"][0]


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (lambda r: r.update(empty=[4, 5]), "another instance"),
        (lambda r: r.update(empty=[1, 2, 99]), "empty"),
        (lambda r: r["why"].update(A="the weather"), "why"),
        (lambda r: proof_of_empty_places(r).update(unfilled_before=12), "proof"),
    ],
)
def test_a_forged_result_with_empty_places_is_refused(forge, cause):
    result = saved(hybrid.solve(battery_week(), SECONDS))
    forge(result)
    assert cause in cp.check(battery_week(), result).faults[0]


def test_a_plan_goes_on_from_its_own_past_and_an_order_can_be_held_back():
    day = battery_week()
    first = hybrid.solve(day, SECONDS)
    second = hybrid.replan(day, first, SECONDS, now=datetime(2027, 1, 12, 8))
    assert (second.empty, len(second.vehicles), second.details["replan"]["moves"]) == ([1], 3, 0)
    held = second.vehicles[0]
    third = hybrid.replan(day, carseq.to_frame(second), SECONDS, pins={held: "backlog"})
    assert (third.deferred, third.details["replan"]["moves"]) == ([held], 1)
    assert cp.check(day, saved(third), SECONDS).valid


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"now": "2027-01-12", "built": ["Z"]}, "'Z' is in neither the plan nor the book"),
        ({"now": "2027-01-12", "built": ["E", "E"]}, "'E' is listed 2 times"),
        ({"now": "2027-01-20"}, "outside the shifts"),
        ({"now": "2027-01-04"}, "outside the shifts"),
        ({"now": "soon"}, "cannot read 'soon' as the time"),
        ({"now": "early"}, "more than once"),
        ({"freeze": "Tuesday"}, "does not begin"),
    ],
)
def test_a_bad_morning_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        hybrid.replan(battery_week(), list("ABCDEF"), 1, **keywords)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (Part("fuse", "electric and not electric", 3), "is needed by no order"),
        (Part("fuse", "electric", 3, "2027-02-01"), "after the last shift"),
        (Part("fuse", "electric", 3, "2027-01-04"), "before the first shift"),
    ],
)
def test_a_part_without_a_bearing_gets_a_warning(part, message):
    with pytest.warns(carseq.InputWarning, match=message):
        battery_week(parts=[part])


@pytest.mark.parametrize(
    ("positions", "expected"),
    [
        ("from Tuesday", [range(4, 12)]),
        ("until Tuesday", [range(8)]),
        ("until Tuesday 10:00", [range(6)]),
        ("from 2027-01-12 10:00", [range(6, 12)]),
        ("Tuesday 08:00 to 12:00", [range(5, 7)]),
        ("08:00 to 12:00", [range(1, 3), range(5, 7), range(9, 11)]),
        ("2027-01-04 to 2027-01-11", [range(4)]),
        ("2027-01-08", [range(0)]),
    ],
)
def test_positions_by_time(positions, expected):
    day = battery_week()
    assert Rule("r", "all", "none", positions).stretches(12, day.calendar) == expected


def test_parts_that_cars_take_in_different_numbers_share_one_stock():
    parts = [Part("cell", "electric", 7, per_car=2), Part("cell", "not electric", 0)]
    day = battery_week(parts=parts, empty_places=0)
    assert Incumbent(day, Deadline()).costs[0] == 4 * 2 + 2 - 7
    assert day.applied_rules[-1].amounts[to_classes(day, ["A", "F"])].tolist() == [2, 1]
