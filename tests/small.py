"""Small random instances, and brute force that shares nothing with the product."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pytest
from hypothesis import strategies as st

import cp
from carseq import Car, CarClass, Instance, Option, Rule
from carseq.model import COUNTING_RULES
from carseq.terms.objectives import COLOUR, HIGH, LOW, MUST, OBJECTIVE_OF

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
}
DUE = "due = 2027-02-01"


@st.composite
def instances(draw, max_cars=7, plant=False, max_window=9, max_options=3, rules=COUNTING_RULES):
    """Includes windows longer than the line, q = 0, q >= p, one class, and classes of no demand."""
    options = []
    for j in range(draw(st.integers(1, max_options))):
        window = draw(st.one_of(st.integers(2, 4), st.integers(1, max_window)))
        capacity = draw(st.one_of(st.just(1), st.integers(0, window + 1)))
        priority = draw(st.sampled_from(["high", "low"])) if plant else "high"
        options.append(Option(f"option {j + 1}", capacity, window, priority))
    needs = st.tuples(*[st.booleans()] * len(options))
    coloured = plant and draw(st.booleans())
    colours = st.sampled_from(["red", "green", "blue"]) if coloured else st.none()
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
    previous = draw(st.lists(st.builds(Car, needs, colours), max_size=4)) if plant else ()
    return Instance(
        "small", options, classes, draw(st.sampled_from(rules)), limit, previous, objectives
    )


PHRASES = (
    *(f"{sense} {{q}}{how}" for sense in SENSES for how in (" in {p}", " per {p}", "")),
    *("at most {q} in a row", "at least {q} apart", "none", "before {other}", "after {other}"),
)


@st.composite
def ruled_instances(draw, max_cars=7, max_window=4):
    """Every kind of rule and of condition; and limits of position."""
    day = draw(instances(max_cars, plant=True, max_window=max_window, max_options=2))
    features = st.lists(st.sampled_from(["a", "b", DUE]), unique=True)
    positions = st.none() | st.none() | st.integers(1, day.cars + 1)
    is_limited, classes, rules = draw(st.integers(0, 2)) == 0, [], []
    for kind in day.classes:
        ends = [draw(positions) if is_limited else None for _ in range(2)]
        earliest, latest = sorted(ends) if all(ends) else ends
        classes.append(replace(kind, features=draw(features), earliest=earliest, latest=latest))
    for number in range(draw(st.integers(1, 3))):
        when, other = (draw(st.sampled_from(list(CONDITIONS))) for _ in range(2))
        p = draw(st.integers(1, max_window))
        phrase = draw(st.sampled_from(PHRASES)).format(q=draw(st.integers(0, p)), p=p, other=other)
        ends = sorted(draw(st.integers(1, day.cars + 1)) for _ in range(2))
        place = draw(st.sampled_from([None, None, tuple(ends)]))
        priority = draw(st.sampled_from(["must", "must", "high", "low"]))
        rules.append(Rule(f"rule {number}", when, phrase, place, priority))
    previous = [replace(car, features=draw(features)) for car in day.previous]
    return replace(day, classes=classes, previous=previous, rules=rules, features=("a", "b"))


@st.composite
def painted_days(draw):
    """Tight enough that the earlier objectives matter, under every ranking."""
    day = draw(ruled_instances() | instances(plant=True, max_window=4))
    colours = st.sampled_from(["red", "green", "blue"])
    classes = [replace(kind, colour=draw(colours)) for kind in day.classes]
    previous = [replace(car, colour=draw(colours)) for car in day.previous]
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


def naive_units(instance, rule, today):
    """From the rule's own words."""
    first, last = map(int, (rule.positions or f"1-{len(today)}").split("-"))
    cars, words = today[first - 1 : last], rule.rule.split()
    hits = [CONDITIONS[rule.when](car) for car in cars]
    if words[0] in ("before", "after"):
        later = [CONDITIONS[" ".join(words[1:])](car) for car in cars]
        hits, later = (hits, later) if words[0] == "before" else (later, hits)
        return sum(hit and any(later[:k]) for k, hit in enumerate(hits))
    sense = next((sense for sense in SENSES if rule.rule.startswith(sense)), "at most")
    q, p = [*(int(word) for word in words if word.isdigit()), 0, 0][:2]
    if words[-1] in ("row", "apart"):
        sense, q, p = "at most", q if words[-1] == "row" else 1, q + 1
    if "per" in words or not p:
        p = p or max(1, len(hits))
        spans = [hits[k : k + p] for k in range(0, len(hits), p)]
    else:
        earlier = [] if rule.positions else instance.previous
        line = [CONDITIONS[rule.when](car) for car in earlier] + hits
        spans = [line[k - p : k] for k in range(max(p, len(earlier) + 1), len(line) + 1)] or [line]
    over = sum(max(0, sum(span) - q) for span in spans)
    under = sum(max(0, q - sum(span)) for span in spans if len(span) == p)
    return over * (sense != "at least") + under * (sense != "at most")


def any_instances(**limits):
    return st.one_of(instances(**limits), instances(plant=True, **limits))


def naive_costs(instance, order):
    today = [instance.classes[c] for c in order]
    line = [*instance.previous, *today]
    first = len(instance.previous)
    costs = dict.fromkeys([MUST, HIGH, LOW, COLOUR], 0)
    for j, option in enumerate(instance.options):
        for start in range(first - option.window + 1, len(line)):
            full = start >= 0 and start + option.window <= len(line)
            if full or instance.rule == "renault":
                load = sum(car.options[j] for car in line[max(0, start) : start + option.window])
                excess = max(0, load - option.capacity)
                costs[option.objective] += min(1, excess) if instance.rule == "windows" else excess
    for rule in instance.rules:
        costs[OBJECTIVE_OF[rule.priority]] += naive_units(instance, rule, today)
    for position, car in enumerate(today, 1):
        costs[MUST] += not (car.earliest or 1) <= position <= (car.latest or position)
    costs[COLOUR] = sum(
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
        if not any(left):
            yield ()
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


def chart(instance, in_groups=False):
    """With `in_groups`, as if no graph could hold two options."""
    with pytest.MonkeyPatch.context() as patch:
        if in_groups:
            patch.setattr(
                "cp.bounds.groups.estimate_states", lambda _, group: (len(group) > 1) * 1e9
            )
            patch.setattr("cp.graph_engine.GraphEngine._whole_graph", lambda *_: None)
        return cp.chart(instance)
