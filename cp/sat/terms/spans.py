"""Spans in the position model."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from carseq.run.scheduler import Steps
from carseq.terms.spans import Spans
from cp.sat.sequential_counters import Counters
from cp.sat.terms.free_cars import FreeCars, Sum, Units

KIND = Spans
# A slice of the free positions, the limits that the fixed cars leave it, and its most units.
Slice = tuple[int, int, int, int, int]


def add(term: Spans, cars: FreeCars, units: Units) -> Steps:
    """Spans that hold the same free positions, and leave them the same room, are modelled once."""
    spans, amounts = term.spans, term.amounts[cars.sequence]
    first, last = np.searchsorted(cars.free, [spans.start, spans.stop])
    amounts[cars.free] = 0
    so_far = np.concatenate([[0], np.cumsum(amounts)])
    fixed = so_far[spans.stop] - so_far[spans.start]
    least, most = spans.least - fixed, spans.most - fixed
    own = term.amounts[cars.classes]
    fullest = np.minimum((last - first) * own.max(), cars.demand @ own)
    worst = np.minimum(np.maximum(least, fullest - most), term.cap)
    highest = term.span_units(cars.sequence) if units.strict else worst
    rows = np.column_stack(
        [first, last, least, most, np.minimum(worst, highest) * (not units.hard)]
    )
    slices = Counter(map(tuple, rows[(last > first) & (worst > 0)].tolist()))
    yield from (_add_sums if term.option is None else _add_ratio)(term, cars, units, slices)


def _add_sums(term: Spans, cars: FreeCars, units: Units, slices: Counter[Slice]) -> Steps:
    amounts = cars.amounts(term.amounts)
    for (first, last, least, most, highest), repeats in slices.items():
        broken, load = units.up_to(highest, repeats), Sum.sum(amounts[first:last])
        cars.model.add(load - broken <= most)
        if least > 0:
            cars.model.add(load + broken >= least)
        yield


def _add_ratio(term: Spans, cars: FreeCars, units: Units, slices: Counter[Slice]) -> Steps:
    """A window's conflicts are in unary, which suits clause learning: a level is true if they
    reach it."""
    has, total = cars.is_one_of(term.marked), int(cars.demand @ term.amounts[cars.classes])
    counters = Counters(cars.model, has, total) if units.counters else None
    if counters:
        yield from counters.build()
    for (first, last, _, room, highest), repeats in slices.items():
        levels: Sequence[Any] = [cars.model.new_bool_var("") for _ in range(highest)]
        units.parts += [repeats * level for level in levels]
        if counters:
            for extra, level in enumerate(levels if highest == term.cap else [*levels, False]):
                counters.limit(first, last, room + extra, unless=level)
        else:
            per_level = min(last - first, total) - room if term.cap == 1 else 1
            cars.model.add(Sum.sum(has[first:last]) <= room + per_level * Sum.sum(levels))
        for lower, higher in pairwise(levels):
            cars.model.add_implication(higher, lower)
        yield
