"""Runs in the position model."""

import numpy as np

from carseq.run.scheduler import Steps
from carseq.terms.runs import Runs
from cp.sat.sequential_counters import Literal, negated
from cp.sat.terms.free_cars import FreeCars, Sum, Units

KIND = Runs


def add(term: Runs, cars: FreeCars, units: Units) -> Steps:
    """A run that is neither of a free car's value nor the open one cannot change."""
    values = set(term.values[cars.classes].tolist()) | {term.open_value}
    for value in sorted(value for value in values if value >= 0):
        opening = term.open_length * (value == term.open_value)
        today = cars.along_the_line(term.values == value)[term.within.start : term.within.stop]
        # Yesterday's run counts only if today's first car goes on with it.
        earlier = True if term.is_own or not today else today[0]
        has = [earlier] * opening + today
        _too_long(has, term.most, units)
        yield
        yield from _too_short(has, term.least, cars, units)


def _too_long(has: list[Literal], most: int, units: Units) -> None:
    """A run has as many cars too many as it fills windows that are one longer than the limit."""
    if most >= len(has):
        return
    others = np.cumsum([0, *(literal is False for literal in has)])
    for start in np.flatnonzero(others[most + 1 :] == others[: -most - 1]).tolist():
        units.add_if(*has[start : start + most + 1])


def _too_short(has: list[Literal], least: int, cars: FreeCars, units: Units) -> Steps:
    line = [False, *has, *[False] * least]
    for start in range(1, len(has) + 1) if least > 1 else ():
        if line[start] is False or line[start - 1] is True:
            continue
        lacking = units.up_to(least - 1)
        for length in range(1, least):
            following = line[start + length]
            if following is not True:
                ends = [negated(line[start - 1]), line[start], negated(following)]
                cars.model.add(Sum.sum([lacking]) >= least - length).only_enforce_if(ends)
            if following is False:
                break
        yield
