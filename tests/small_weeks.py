"""Tiny random weeks, and their costs by the manual's words."""

from datetime import date, timedelta
from itertools import combinations, groupby, pairwise, permutations

import small
from hypothesis import strategies as st

from carseq import CarClass, Instance, Option, Rule, Shift

MONDAY = date(2027, 1, 11)
DATES = st.none() | st.integers(-1, 5).map(lambda k: MONDAY + timedelta(k))
PHRASES = ("at most 1", "at least 1", "exactly 1", "none", "at most 1 in 2", "at least 2 in a row")


@st.composite
def weeks(draw):
    """Up to three days, with a day off between them, and more orders than places or fewer."""
    days = [MONDAY + timedelta(k) for k in draw(st.sampled_from([[0], [0, 1], [0, 1, 3]]))]
    shifts = [
        Shift(day, name, draw(st.integers(name == "late", 2)))
        for day in days
        for name in ("early", "late")
    ]
    classes = []
    for c, demand in enumerate(draw(st.lists(st.integers(1, 2), min_size=2, max_size=3))):
        limits, due = [draw(st.none() | DATES), draw(st.none() | DATES)], draw(DATES)
        features = ["a"] * draw(st.booleans()) + [f"due = {due}"] * bool(due)
        earliest, latest = sorted(limits) if all(limits) else limits
        colour = draw(st.sampled_from(["red", "blue"]))
        classes.append(
            CarClass(c, demand, [draw(st.booleans())], colour, (), features, earliest, latest)
        )
    priorities = st.sampled_from(["must", "high", "low"])
    rules = [
        Rule(
            "due",
            draw(st.sampled_from(["all", "a"])),
            "by due",
            None,
            draw(priorities),
            weight=draw(small.WEIGHTS),
        )
    ]
    for k in range(draw(st.integers(0, 2))):
        phrase, where = (
            draw(st.sampled_from(PHRASES)),
            draw(st.sampled_from(["late", "Monday", "per shift", "per day"])),
        )
        is_per = where.startswith("per")
        rules.append(
            Rule(
                f"rule {k}",
                "a",
                f"{phrase} {where}" if is_per else phrase,
                None if is_per else where,
                draw(priorities),
            )
        )
    return Instance(
        "week",
        [Option("roof", 1, 2)],
        classes,
        "renault",
        rules=rules,
        features=["a", "due = *"],
        shifts=shifts,
    )


def naive_costs(week, order):
    """Nothing here asks the product how it has laid the week out."""
    places = [shift for shift in week.shifts for _ in range(shift.cars)]
    line, waiting = (
        [week.classes[c] for c in order],
        [k for k in week.classes for _ in range(k.demand)],
    )
    for car in line:
        waiting.remove(car)
    after = week.shifts[-1].day + timedelta(1)
    built = [
        *zip(line, (shift.day for shift in places), strict=False),
        *((car, after) for car in waiting),
    ]
    costs = dict.fromkeys(["must_rules", "high_priority", "low_priority"], 0)
    costs["high_priority"] = sum(a.options[0] and b.options[0] for a, b in pairwise(line))
    costs["colour_changes"] = len(list(groupby(car.colour for car in line))) - 1
    for car, day in built:
        costs["must_rules"] += day > (car.latest or day) or (
            day < (car.earliest or day) and day != after
        )
        for due in (
            date.fromisoformat(text[6:]) for text in car.features if text.startswith("due")
        ):
            if (rule := week.rules[0]).when in ("all", *car.features):
                costs[rule.objective] += rule.weight * max(0, (day - due).days)
    for rule in week.rules[1:]:
        phrase, _, period = rule.rule.partition(" per ")
        by_day = period == "day" or rule.positions == "Monday"
        period_of = (lambda pair: pair[1].day) if by_day else (lambda pair: pair[1])
        for _, own in groupby(enumerate(places), period_of):
            positions, shifts = zip(*own, strict=True)
            loads = ["a" in car.features for car in line[positions[0] : positions[-1] + 1]]
            if loads and rule.positions in (None, shifts[0].name, f"{shifts[0].day:%A}"):
                is_short = period and len(loads) < len(positions)
                asked = (
                    {"at least 1": "at least 0", "exactly 1": "at most 1"}.get(phrase, phrase)
                    if is_short
                    else phrase
                )
                costs[rule.objective] += small.naive_counts(asked, [], loads)
    return tuple(costs[name] for name in week.objectives)


def all_orders(week):
    cars = [c for c, kind in enumerate(week.classes) for _ in range(kind.demand)]
    return set(permutations(cars, min(len(cars), sum(shift.cars for shift in week.shifts))))


def naive_moves(old, new):
    def is_within(cars):
        rest = iter(new)
        return all(car in rest for car in cars)

    return next(
        k for k in range(len(old) + 1) if any(map(is_within, combinations(old, len(old) - k)))
    )
