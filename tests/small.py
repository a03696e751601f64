"""Small random instances, and brute force that shares nothing with the product."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pytest
from hypothesis import strategies as st

import cp
from carseq import Car, CarClass, Instance, Option
from carseq.model import COLOUR, HIGH, LOW, RULES

SAVED = Path(__file__).parent / "saved"


@st.composite
def instances(draw, max_cars=7, plant=False, max_window=9, max_options=3, rules=RULES):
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


def any_instances(**limits):
    return st.one_of(instances(**limits), instances(plant=True, **limits))


def naive_costs(instance, order):
    today = [instance.classes[c] for c in order]
    line = [*instance.previous, *today]
    first = len(instance.previous)
    costs = dict.fromkeys([HIGH, LOW, COLOUR], 0)
    for j, option in enumerate(instance.options):
        for start in range(first - option.window + 1, len(line)):
            full = start >= 0 and start + option.window <= len(line)
            if full or instance.rule == "renault":
                load = sum(car.options[j] for car in line[max(0, start) : start + option.window])
                excess = max(0, load - option.capacity)
                costs[option.objective] += min(1, excess) if instance.rule == "windows" else excess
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
