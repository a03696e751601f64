"""Runs in the position model."""

import numpy as np

from carseq.run.scheduler import Steps
from carseq.terms.runs import Runs
from cp.sat.sequential_counters import Literal, negated
from cp.sat.terms.free_cars import FreeCars, Sum, Units

KIND = Runs


def add(term: Runs, cars: FreeCars, units: Units) -> Steps:
    """Models each value by itself. Only a free car's value and that of the open run are needed,
    since no other run can change."""
    values = set(term.values[cars.classes].tolist()) | {term.open_value}
    for value in sorted(value for value in values if value >= 0):
        has_value = _has_value(term, cars, value)
        _add_cars_too_many(has_value, term.most, units)
        yield
        yield from _add_cars_lacking(has_value, term.least, cars, units)


def _has_value(term: Runs, cars: FreeCars, value: int) -> list[Literal]:
    """For each car of the stretch, whether it has the value; behind any open run of that value."""
    stretch = cars.along_the_line(term.values == value)[term.within.start : term.within.stop]
    if value != term.open_value:
        return stretch
    # Yesterday's run counts only if today's first car goes on with it.
    open_run_counts = True if term.is_own or not stretch else stretch[0]
    return [open_run_counts] * term.open_length + stretch


def _add_cars_too_many(has_value: list[Literal], most: int, units: Units) -> None:
    """A run has as many cars too many as it fills windows that are one longer than the limit."""
    if most >= len(has_value):
        return
    window = most + 1
    others_before = np.cumsum([0, *(literal is False for literal in has_value)])
    could_be_filled = others_before[window:] == others_before[:-window]
    for start in np.flatnonzero(could_be_filled).tolist():
        units.add_if(*has_value[start : start + window])


def _add_cars_lacking(has_value: list[Literal], least: int, cars: FreeCars, units: Units) -> Steps:
    """Each position where a run could begin has an integer for the cars that this run lacks."""
    if least <= 1:
        return
    line = [False, *has_value, *[False] * least]  # The padding ends the first and the last run.
    for start in range(1, len(has_value) + 1):
        if line[start] is False or line[start - 1] is True:
            continue
        lacking = units.up_to(least - 1)
        for length in range(1, least):
            following = line[start + length]
            if following is not True:
                is_this_short = [negated(line[start - 1]), line[start], negated(following)]
                cars.model.add(Sum.sum([lacking]) >= least - length).only_enforce_if(is_this_short)
            if following is False:
                break
        yield
