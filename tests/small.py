"""Small random instances, and brute force that shares nothing with the product."""

import re
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import accumulate, groupby, pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import cp
from carseq import Car, CarClass, Instance, Option, Rule
from carseq.clocks.deadline import Deadline
from carseq.model import COUNTING_RULES
from carseq.restrictions.baseline import ANYWHERE, NEW, Baseline
from carseq.run.incumbent import Incumbent
from carseq.starts.first_sequence import first_sequence
from carseq.terms.objectives import COLOUR, HIGH, LOW, MUST
from cp.budget import Budget
from cp.graph_engine import GraphEngine

SAVED = Path(__file__).parent / "saved"
SENSES = ("at most", "at least", "exactly")
CONDITIONS = {
    "a": lambda car: "a" in car.features,
    "b": lambda car: "b" in car.features,
    "not a": lambda car: "a" not in car.features,
    "a and not b": lambda car: "a" in car.features and "b" not in car.features,
    "a or b": lambda car: "a" in car.features or "b" in car.features,
    "not (a or option 1)": lambda car: not ("a" in car.features or car.options[0]),
    "option 1": lambda car: car.options[0],
    "class = 0": lambda car: getattr(car, "label", None) == 0,
    'model != 0, "2"': lambda car: getattr(car, "label", None) not in (0, 2),
    'colour = "red", "blue"': lambda car: car.colour in ("red", "blue"),
    'due = "1.2.2027"': lambda car: DUE in car.features,
    '"absent"': lambda car: False,
    "all": lambda car: True,
    "size > 1": lambda car: size_of(car) > 1,
}
DUE = "due = 2027-02-01"
EACH, SUM, WEIGHTS = "each size", "sum of size", st.sampled_from([1, 1, 1, 2, 7])
# Hypothesis checks each strategy when it is first used, so those that can be are made only once.
MARKS = st.lists(st.sampled_from(["a", "b", DUE]), unique=True)
FEATURES = st.builds(lambda own, size: [*own, f"size = {size}"], MARKS, st.integers(0, 3))
PAINTS = st.sampled_from(["red", "green", "blue"])


def size_of(car):
    return next(int(text[-1]) for text in car.features if text.startswith("size = "))


@cache
def needs_of(options):
    return st.tuples(*[st.booleans()] * options)


@cache
def earlier_cars(needs, colours):
    return st.lists(st.builds(Car, needs, colours), max_size=4)


@st.composite
def instances(draw, max_cars=7, plant=False, max_window=9, max_options=3, rules=COUNTING_RULES):
    """Includes windows longer than the line, q = 0, q >= p, one class, and classes of no demand."""
    options = []
    for j in range(draw(st.integers(1, max_options))):
        window = draw(st.one_of(st.integers(2, 4), st.integers(1, max_window)))
        capacity = draw(st.one_of(st.just(1), st.integers(0, window + 1)))
        priority = draw(st.sampled_from(["high", "low"])) if plant else "high"
        options.append(Option(f"option {j + 1}", capacity, window, priority))
    needs = needs_of(len(options))
    coloured = plant and draw(st.booleans())
    colours = PAINTS if coloured else st.none()
    count = draw(st.integers(1, 4))
    size = draw(st.one_of(st.just(max_cars), st.integers(1, max_cars)))
    cars = draw(st.lists(st.integers(0, count - 1), min_size=size, max_size=size))
    classes = [CarClass(c, cars.count(c), draw(needs), draw(colours)) for c in range(count)]
    limit, objectives = None, ()
    if coloured and draw(st.booleans()):
        commonest = max(sum(k.demand for k in classes if k.colour == c.colour) for c in classes)
        limit = -(-commonest // (size - commonest + 1)) + draw(st.integers(0, 2))
    if plant:
        ranked = draw(st.permutations([HIGH, LOW, COLOUR] if coloured else [HIGH, LOW]))
        objectives = ranked[: draw(st.integers(1, 3))]
    previous = draw(earlier_cars(needs, colours)) if plant else ()
    return Instance(
        "small", options, classes, draw(st.sampled_from(rules)), limit, previous, objectives
    )


COUNTS = (
    *(f"{sense} {{q}}{how}" for sense in SENSES for how in (" in {p}", " per {p}", "")),
    *("{q} to {p} in {p}", "none", "spread evenly", "spread evenly within 1"),
)
PHRASES = (
    *COUNTS,
    *("at most {q} in a row", "at least {q} apart", "before {other}", "after {other}"),
    *(
        "at least {p} in a row",
        "2 to 3 in a row",
        "few changes",
        "at most 50% per {p}",
        "at least 40%",
    ),
    *(
        f"{how} directly {side} {{other}}"
        for how in ("not", "only")
        for side in ("after", "before")
    ),
)
BY_SUBJECT = {EACH: (*PHRASES, *["few changes", "changeovers"] * 4), SUM: COUNTS}


@st.composite
def rules(draw, name, cars, max_window):
    other, subjects = draw(st.sampled_from(list(CONDITIONS))), [*CONDITIONS, *[EACH] * 5, SUM, SUM]
    when, p = draw(st.sampled_from(subjects)), draw(st.integers(1, max_window))
    phrase = draw(st.sampled_from(BY_SUBJECT.get(when, PHRASES)))
    most = p * (2 if when == SUM and " to " not in phrase else 1)
    phrase = phrase.format(q=draw(st.integers(0, most)), p=p, other=other)
    ends = sorted(draw(st.integers(1, cars + 1)) for _ in range(2))
    place, entries = (
        draw(st.sampled_from([None, None, tuple(ends)])),
        st.sampled_from([0, 1, 3, "x"]),
    )
    priority = draw(st.sampled_from(["must", "must", "must", "high", "high", "low", "2"]))
    sizes = range(4 * (phrase == "changeovers"))
    table = {a: {b: draw(entries) for b in sizes} for a in sizes}
    return Rule(name, when, phrase, place, priority, weight=draw(WEIGHTS), changeovers=table)


@st.composite
def ruled_instances(draw, max_cars=7, max_window=4):
    """Every kind of rule and of condition; weights; and limits of position."""
    day = draw(instances(max_cars, plant=True, max_window=max_window, max_options=2))
    positions = st.none() | st.none() | st.integers(1, day.cars + 1)
    is_limited, classes = draw(st.integers(0, 2)) == 0, []
    for kind in day.classes:
        ends = [draw(positions) if is_limited else None for _ in range(2)]
        earliest, latest = sorted(ends) if all(ends) else ends
        classes.append(replace(kind, features=draw(FEATURES), earliest=earliest, latest=latest))
    own = [draw(rules(f"rule {k}", day.cars, max_window)) for k in range(draw(st.integers(1, 3)))]
    has_own_level = any(rule.priority == "2" for rule in own)
    return replace(
        day,
        options=[replace(option, weight=draw(WEIGHTS)) for option in day.options],
        classes=classes,
        previous=[replace(car, features=draw(FEATURES)) for car in day.previous],
        rules=own,
        features=("a", "b"),
        objectives=(*day.objectives[:1], *["2_priority"] * has_own_level, *day.objectives[1:]),
        colour_weight=draw(WEIGHTS),
    )


@st.composite
def painted_days(draw):
    """Tight enough that the earlier objectives matter, under every ranking."""
    day = draw(ruled_instances() | instances(plant=True, max_window=4))
    classes = [replace(kind, colour=draw(PAINTS)) for kind in day.classes]
    previous = [replace(car, colour=draw(PAINTS)) for car in day.previous]
    rules = [replace(rule, positions=None) if draw(st.booleans()) else rule for rule in day.rules]
    commonest = max(sum(k.demand for k in classes if k.colour == c.colour) for c in classes)
    least = -(-commonest // (day.cars - commonest + 1))
    return replace(
        day,
        classes=classes,
        previous=previous,
        rules=rules,
        batch_limit=draw(st.sampled_from([None, least, least + 1])),
        objectives=draw(st.permutations([HIGH, LOW, COLOUR])),
    )


def deferrable(day):
    return day.cars - max(1, sum(kind.demand for kind in day.classes if kind.latest))


@st.composite
def with_backlog(draw, days):
    day = draw(days.filter(deferrable))
    return day.deferring(draw(st.integers(1, deferrable(day))))


def naive_units(instance, rule, today):
    """From the rule's own words. A changeover table's barred pairs are not among them."""
    first, last = map(int, (rule.positions or f"1-{len(today)}").split("-"))
    earlier, cars = [] if rule.positions else list(instance.previous), today[first - 1 : last]
    pairs, words = list(pairwise(earlier[-1:] + cars)), rule.rule.split()
    value = size_of if rule.when in (EACH, SUM) else CONDITIONS[rule.when]
    if rule.changeovers:
        return sum(cost for cost in naive_changeovers(instance, rule, today) if cost != "x")
    if rule.rule == "few changes":
        return sum(value(a) != value(b) for a, b in pairs)
    sizes = {size_of(kind) for kind in instance.classes} if rule.when == EACH else ()
    total = 0
    for has in [lambda car, size=size: size_of(car) == size for size in sizes] or [value]:
        if "directly" in words:
            other, step = CONDITIONS[" ".join(words[3:])], 1 if words[2] == "before" else -1
            sides = (pair[::step] for pair in pairs)
            total += sum(has(a) and other(b) == (words[0] == "not") for a, b in sides)
        elif words[0] in ("before", "after"):
            sides = has, CONDITIONS[" ".join(words[1:])]
            leads, trails = sides[:: 1 if words[0] == "before" else -1]
            total += sum(leads(car) and any(map(trails, cars[:k])) for k, car in enumerate(cars))
        else:
            total += naive_counts(rule.rule, list(map(has, earlier)), list(map(has, cars)))
    return total


def naive_changeovers(instance, rule, today):
    first, last = map(int, (rule.positions or f"1-{len(today)}").split("-"))
    line = [*instance.previous[-1:] * (not rule.positions), *today[first - 1 : last]]
    table = {(int(a), int(b)): cost for a, b, cost in rule.changeovers}
    return [table[pair] for pair in pairwise(map(size_of, line))] if table else []


def naive_counts(phrase, earlier, loads):
    numbers, n = [int(number) for number in re.findall(r"\d+", phrase)], len(loads)
    if phrase.startswith("spread"):
        slack, total = sum(numbers), sum(loads)
        so_far = enumerate(accumulate(loads), 1)
        return sum(
            max(0, k * total // n - slack - s, s + -k * total // n - slack) for k, s in so_far
        )
    if phrase.endswith("row") and not phrase.startswith("at most"):
        runs = [len(list(run)) for is_hit, run in groupby(earlier + loads) if is_hit]
        begun = len([run for is_hit, run in groupby(earlier) if is_hit])
        runs = runs[begun - bool(earlier and loads and earlier[-1] and loads[0]) :]
        return sum(max(0, numbers[0] - run, run - [*numbers, 99][1]) for run in runs)
    least, most = (numbers.pop(0), numbers[0]) if " to " in phrase else (0, None)
    q, p = [*numbers, 0, 0][:2]
    if phrase.endswith(("row", "apart")):
        most, p = q if phrase.endswith("row") else 1, q + 1
    elif most is None:
        least = q if phrase.startswith(("at least", "exactly")) else 0
        most = 999 if phrase.startswith("at least") else q
    if " per " in phrase or not p:
        p = p or max(1, n)
        spans = [loads[k : k + p] for k in range(0, n, p)]
    else:
        line = earlier + loads
        spans = [line[k - p : k] for k in range(max(p, len(earlier) + 1), len(line) + 1)] or [line]
    units = 0
    for span in spans:
        low, high = (
            (-(-least * len(span) // 100), most * len(span) // 100)
            if "%" in phrase
            else (least, most)
        )
        units += max(0, sum(span) - high, (low - sum(span)) * (len(span) == p))
    return units


def any_instances(**limits):
    return st.one_of(instances(**limits), instances(plant=True, **limits))


def naive_costs(instance, order):
    today = [instance.classes[c] for c in order]
    line = [*instance.previous, *today]
    first = len(instance.previous)
    costs = Counter()
    for j, option in enumerate(instance.options):
        for start in range(first - option.window + 1, len(line)):
            full = start >= 0 and start + option.window <= len(line)
            if full or instance.rule == "renault":
                load = sum(car.options[j] for car in line[max(0, start) : start + option.window])
                excess = max(0, load - option.capacity)
                excess = min(1, excess) if instance.rule == "windows" else excess
                costs[option.objective] += option.weight * excess
    for rule in instance.rules:
        name = MUST if rule.priority == "must" else f"{rule.priority}_priority"
        costs[name] += rule.weight * naive_units(instance, rule, today)
        costs[MUST] += (
            naive_changeovers(instance, rule, today).count("x") if rule.changeovers else 0
        )
    for position, car in enumerate(today, 1):
        costs[MUST] += not (car.earliest or 1) <= position <= (car.latest or position)
    costs[COLOUR] = instance.colour_weight * sum(
        line[k - 1].colour != line[k].colour for k in range(max(1, first), len(line))
    )
    return tuple(costs[objective] for objective in instance.objectives)


def keeps_limit(instance, order):
    runs = groupby(instance.classes[c].colour for c in order)
    return not instance.batch_limit or all(
        len(list(run)) <= instance.batch_limit for _, run in runs
    )


def all_orders(instance):
    def extend(left):
        if sum(left) == instance.backlog:
            if not any(n and kind.latest for n, kind in zip(left, instance.classes, strict=True)):
                yield ()
            return
        for c, count in enumerate(left):
            if count:
                yield from (
                    (c, *rest) for rest in extend([n - (k == c) for k, n in enumerate(left)])
                )

    return [
        order
        for order in extend([k.demand for k in instance.classes])
        if keeps_limit(instance, order)
    ]


def optimum(instance):
    return min(naive_costs(instance, order) for order in all_orders(instance))


def finish(task):
    """Runs a generator to its end, and gives what it returns."""
    while True:
        try:
            next(task)
        except StopIteration as end:
            return end.value


def without_colours(instance):
    classes = [replace(kind, colour=None) for kind in instance.classes]
    return replace(instance, classes=classes, batch_limit=None, objectives=())


@contextmanager
def _graphs(in_groups):
    """With `in_groups`, as if no graph could hold two terms."""
    with pytest.MonkeyPatch.context() as patch:
        if in_groups:
            patch.setattr("cp.bounds.groups.estimate_arcs", lambda group, _: (len(group) > 1) * 1e9)
            patch.setattr("cp.graph_engine.SMALL_GRAPH_ARCS", 0)
            patch.setattr("cp.graph_engine.HUGE_GRAPH_ARCS", 0)
            patch.setattr("cp.graph.charts.fitting_together.MOST_HISTORY_ARCS", 1000)
        yield


def chart(instance, in_groups=False):
    with _graphs(in_groups):
        return cp.chart(instance)


def charted(instance, in_groups=False, start=None):
    """An incumbent with its chart and drafts, if the day has any."""
    incumbent = Incumbent(instance, Deadline(), start, stops_when_proven=False)
    with _graphs(in_groups):
        engine = GraphEngine(incumbent, Budget(), 0)
        finish(engine.open())
        finish(engine.chart())
    return incumbent


def as_book(instance):
    classes = [
        replace(k, vehicles=[f"{k.label}-{n}" for n in range(k.demand)]) for k in instance.classes
    ]
    return replace(instance, classes=classes, given_order=first_sequence(instance).tolist())


def baseline_of(classes, old, max_shift):
    """The first `old` cars of these stood as they are listed, and the others are new."""
    cars = np.arange(len(classes))
    origin, reach = np.where(cars < old, cars, NEW), np.tile(ANYWHERE, (len(cars), 1))
    if max_shift is not None:
        reach[:old] = np.maximum(0, cars[:old, None] + [-max_shift, max_shift + 1])
    return Baseline(np.array(classes), origin, origin, reach, cars >= old, len(cars))
