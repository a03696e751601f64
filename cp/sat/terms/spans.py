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
# A slice is what a span holds of the free positions: the index of the first and one past the last,
# the least and the most load that the fixed cars leave them, and the most units that it may have.
Slice = tuple[int, int, int, int, int]


def add(term: Spans, cars: FreeCars, units: Units) -> Steps:
    """Spans that hold the same free positions, and leave them the same room, are modelled once."""
    slices = _slices(term, cars, units)
    if term.option is None:
        yield from _add_sums(term, cars, units, slices)
    else:
        yield from _add_ratio(term, cars, units, slices)


def _slices(term: Spans, cars: FreeCars, units: Units) -> Counter[Slice]:
    """The slices that the free cars could break, each with the number of spans that have it."""
    spans = term.spans
    first, last = np.searchsorted(cars.free, [spans.start, spans.stop])
    fixed_amounts = term.amounts[cars.sequence]
    fixed_amounts[cars.free] = 0
    load_before = np.concatenate([[0], np.cumsum(fixed_amounts)])
    fixed_load = load_before[spans.stop] - load_before[spans.start]
    least = spans.least - fixed_load
    most = spans.most - fixed_load

    by_kind = term.amounts[cars.classes]
    fullest = np.minimum((last - first) * by_kind.max(), cars.demand @ by_kind)
    worst = np.minimum(np.maximum(least, fullest - most), term.cap)  # when empty, or when fullest
    if units.hard:
        allowed = np.zeros_like(worst)
    elif units.strict:
        allowed = np.minimum(worst, term.span_units(cars.sequence))
    else:
        allowed = worst
    rows = np.column_stack([first, last, least, most, allowed])
    can_be_broken = (last > first) & (worst > 0)
    return Counter(map(tuple, rows[can_be_broken].tolist()))


def _add_sums(term: Spans, cars: FreeCars, units: Units, slices: Counter[Slice]) -> Steps:
    """Each slice has an integer for how far its load lies outside its limits."""
    amounts = cars.amounts(term.amounts)
    for (first, last, least, most, allowed), repeats in slices.items():
        broken = units.up_to(allowed, repeats)
        load = Sum.sum(amounts[first:last])
        cars.model.add(load - broken <= most)
        if least > 0:
            cars.model.add(load + broken >= least)
        yield


def _add_ratio(term: Spans, cars: FreeCars, units: Units, slices: Counter[Slice]) -> Steps:
    """A window's units are in unary, which suits clause learning: level k, counted from 0, is true
    if the window has more than k of them."""
    has_option = cars.is_one_of(term.marked)
    total = int(cars.demand @ term.amounts[cars.classes])
    counters = None
    if units.counters:
        counters = Counters(cars.model, has_option, total)
        yield from counters.build()
    for (first, last, _, room, allowed), repeats in slices.items():
        levels: Sequence[Any] = [cars.model.new_bool_var("") for _ in range(allowed)]
        units.parts += [repeats * level for level in levels]
        if counters:
            # At the cap, more cars cost nothing more. Below it, the next level is ruled out.
            excuses = levels if allowed == term.cap else [*levels, False]
            for extra, level in enumerate(excuses):
                counters.limit(first, last, room + extra, unless=level)
        else:
            # Where only windows are counted, the one level excuses every car too many.
            cars_per_level = min(last - first, total) - room if term.cap == 1 else 1
            load = Sum.sum(has_option[first:last])
            cars.model.add(load <= room + cars_per_level * Sum.sum(levels))
        for lower, higher in pairwise(levels):
            cars.model.add_implication(higher, lower)
        yield
