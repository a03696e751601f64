"""Random tiny books, written as CSV, against a scorer that knows only the manual.

The product's scorer and its checker share the terms that a day is turned into. Nothing here does,
so it shows what is lost between a file and those terms.
"""

import csv
from collections import Counter
from datetime import date, timedelta
from itertools import groupby, pairwise, permutations
from typing import NamedTuple

import small
from harness import examples
from hypothesis import given
from hypothesis import strategies as st
from planner import SAMPLES

import carseq
import cp
import hybrid

MONDAY = date(2027, 1, 11)
CONDITIONS = {
    "roof": lambda car: car["roof"] == "x",
    "not roof": lambda car: car["roof"] != "x",
    'colour = "red"': lambda car: car["colour"] == "red",
    'model = "Kite" or roof': lambda car: car["model"] == "Kite" or car["roof"] == "x",
    "size > 1": lambda car: car["size"] > 1,
}
EACH = ("each colour", "each model")
COUNTS = ("at most 1 in 2", "at least 1 in 3", "at most 1 per 2", "at most 1", "spread evenly")
PHRASES = (*COUNTS, "at most 2 in a row", "at least 2 in a row", "at least 1 apart")
NEIGHBOURS = ("few changes", "not directly after roof", "before size > 1")
DAYS = st.integers(-1, 2).map(lambda k: MONDAY + timedelta(k))
CARS = st.fixed_dictionaries(
    {
        "colour": st.sampled_from(["red", "blue", "white"]),
        "model": st.sampled_from(["Kite", "Wren"]),
        "roof": st.sampled_from(["x", ""]),
        "size": st.integers(0, 3),
    }
)


class Book(NamedTuple):
    orders: list[dict]
    yesterday: list[dict]
    rules: list[dict]
    shifts: list[dict]
    colour_priority: str | None


@st.composite
def rules(draw, name, has_shifts):
    when = draw(st.sampled_from([*CONDITIONS, *EACH, *EACH, "sum of size"]))
    phrase = draw(st.sampled_from(COUNTS if when == "sum of size" else PHRASES + NEIGHBOURS))
    places = ["", "", "2-4", *(["late", "Monday"] if has_shifts else [])]
    return {
        "name": name,
        "when": when,
        "rule": phrase,
        "positions": draw(st.sampled_from(places)),
        "priority": draw(st.sampled_from(["must", "high", "low"])),
        "weight": draw(small.WEIGHTS),
    }


@st.composite
def books(draw):
    has_shifts = draw(st.booleans())
    orders = [
        {"id": f"V{k}", **car} for k, car in enumerate(draw(st.lists(CARS, min_size=4, max_size=5)))
    ]
    own = [draw(rules(f"rule {k}", has_shifts)) for k in range(draw(st.integers(1, 2)))]
    shifts = []
    if has_shifts:
        days = [(MONDAY, "early"), (MONDAY, "late"), (MONDAY + timedelta(1), "late")]
        shifts = [{"day": d, "shift": name, "cars": draw(st.integers(1, 2))} for d, name in days]
        for order in orders:
            order["due"] = draw(DAYS)
            order["latest"] = draw(st.just("") | DAYS)
        own.append(own[0] | {"name": "due", "when": "all", "rule": "by due", "positions": ""})
    yesterday = [{"id": f"Y{k}", **car} for k, car in enumerate(draw(st.lists(CARS, max_size=2)))]
    return Book(orders, yesterday, own, shifts, draw(st.sampled_from([None, "high"])))


def read(book, folder):
    tables = {"orders": book.orders, "rules": book.rules}
    tables |= {"previous": book.yesterday, "shifts": book.shifts}
    paths = {name: folder / f"{name}.csv" for name, rows in tables.items() if rows}
    for name, path in paths.items():
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(tables[name][0]))
            writer.writeheader()
            writer.writerows(tables[name])
    priorities = {"colour": book.colour_priority} if book.colour_priority else {}
    return carseq.read(paths.pop("orders"), ratios={"roof": "1/3"}, priorities=priorities, **paths)


def stretches(book, rule, cars):
    places = [shift for shift in book.shifts for _ in range(shift["cars"])][:cars]
    if rule["positions"] == "late":
        late = [k for k, shift in enumerate(places) if shift["shift"] == "late"]
        return [list(own) for _, own in groupby(late, lambda k: places[k]["day"])]
    if rule["positions"] == "Monday":
        return [[k for k, shift in enumerate(places) if shift["day"] == MONDAY]]
    return [range(1, min(4, cars)) if rule["positions"] else range(cars)]


def ratio_units(earlier, loads, most, window):
    """Under the renault rule, every window that holds one of today's cars counts."""
    line = [0] * window + earlier + loads + [0] * (window - 1)
    ends = range(window + len(earlier) + 1, len(line) + 1)
    return sum(max(0, sum(line[end - window : end]) - most) for end in ends)


def rule_units(book, rule, earlier, cars):
    when, phrase = rule["when"], rule["rule"]
    column, pairs = when.split()[-1], list(pairwise(earlier[-1:] + cars))
    if when in EACH and phrase == "few changes":
        return sum(a[column] != b[column] for a, b in pairs)
    if when in EACH:
        values = {order[column] for order in book.orders}
        picks = [lambda car, value=value: car[column] == value for value in values]
    else:
        picks = [CONDITIONS.get(when, lambda car: car["size"])]
    is_ratio = when in CONDITIONS and not rule["positions"] and rule["priority"] != "must"
    units = 0
    for has in picks:
        before, loads = list(map(has, earlier)), list(map(has, cars))
        if phrase == "few changes":
            units += sum(has(a) != has(b) for a, b in pairs)
        elif phrase == "not directly after roof":
            units += sum(a["roof"] == "x" and has(b) for a, b in pairs)
        elif phrase == "before size > 1":
            units += sum(
                has(car) and any(c["size"] > 1 for c in cars[:k]) for k, car in enumerate(cars)
            )
        elif is_ratio and phrase == "at most 1 in 2":
            units += ratio_units(before, loads, 1, 2)
        else:
            units += small.naive_counts(phrase, before, loads)
    return units


def plain_costs(book, line):
    costs = Counter()
    colour = f"{book.colour_priority}_priority" if book.colour_priority else "colour_changes"
    painted = pairwise(book.yesterday[-1:] + line)
    costs[colour] += sum(a["colour"] != b["colour"] for a, b in painted)
    roofs = [[car["roof"] == "x" for car in cars] for cars in (book.yesterday, line)]
    costs["high_priority"] += ratio_units(*roofs, 1, 3)
    days = [shift["day"] for shift in book.shifts for _ in range(shift["cars"])]
    built = {car["id"]: day for car, day in zip(line, days, strict=False)}
    for order in book.orders if book.shifts else ():
        day = built.setdefault(order["id"], days[-1] + timedelta(1))
        costs["must_rules"] += day > (order["latest"] or day)
    for rule in book.rules:
        objective = "must_rules" if rule["priority"] == "must" else f"{rule['priority']}_priority"
        if rule["rule"] == "by due":
            units = sum(max(0, (built[o["id"]] - o["due"]).days) for o in book.orders)
        else:
            earlier = [] if rule["positions"] else book.yesterday
            parts = ([line[k] for k in own] for own in stretches(book, rule, len(line)))
            units = sum(rule_units(book, rule, earlier, cars) for cars in parts)
        costs[objective] += rule["weight"] * units
    return +costs


@examples(150)
@given(books(), st.randoms())
def test_any_line_costs_what_the_manual_says(tmp_path_factory, book, draw):
    day = read(book, tmp_path_factory.mktemp("book"))
    for _ in range(5):
        line = draw.sample(book.orders, day.cars)
        costs = carseq.costs(day, [car["id"] for car in line])
        assert +Counter(costs) == plain_costs(book, line)


@examples(20)
@given(books())
def test_what_is_called_optimal_is_so(tmp_path_factory, book):
    day = read(book, tmp_path_factory.mktemp("book"))
    every = (plain_costs(book, list(line)) for line in permutations(book.orders, day.cars))
    best = min([costs[name] for name in day.objectives] for costs in every)
    result = hybrid.solve(day, None, workers=1)
    assert list(result.costs.values()) == list(result.bounds.values()) == best
    assert not cp.check(day, result).faults


def test_yesterdays_colour_counts_beside_a_rule_on_each_colour():
    folder = SAMPLES / "claims" / "yesterdays-colour"
    tables = {"previous": folder / "yesterday.csv", "rules": folder / "rules.csv"}
    result = hybrid.solve(carseq.read(folder / "day.csv", priorities={"colour": "high"}, **tables))
    assert result.vehicles == ["V2", "V1"] and result.costs["high_priority"] == 1
