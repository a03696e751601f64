"""Neighbours in the position model.

Border b lies between the positions b - 1 and b. Only the borders beside a free car are modelled.
"""

import numpy as np

from carseq.run.scheduler import Steps
from carseq.terms.neighbours import Neighbours
from cp.sat.sequential_counters import Literal, negated
from cp.sat.terms.free_cars import FreeCars, Sum, Units

KIND = Neighbours


def add(term: Neighbours, cars: FreeCars, units: Units) -> Steps:
    """Each border has a variable for its units, which each value before it may force up."""
    counted = term.within if term.previous >= 0 else term.within[1:]
    beside_a_free_car = {*cars.free.tolist(), *(cars.free + 1).tolist()}
    borders = sorted(border for border in beside_a_free_car if border in counted)
    values = _values_before(borders, term, cars)
    if term.table is None:
        yield from _add_changes(term, cars, units, borders, values)
    else:
        yield from _add_table(term, term.table, cars, units, borders, values)


def _values_before(borders: list[int], term: Neighbours, cars: FreeCars) -> list[int]:
    """The values that may stand before some border: those of the free cars, and those there now."""
    value_at = dict(enumerate(term.values[cars.sequence].tolist()))
    value_at[term.within.start - 1] = term.previous
    values = set(term.values[cars.classes].tolist())
    values.update(value_at[border - 1] for border in borders)
    return sorted(values)


def _has_value(term: Neighbours, cars: FreeCars, value: int) -> dict[int, Literal]:
    """By position, whether its car has the value. The car before the stretch is the term's own."""
    has = dict(enumerate(cars.along_the_line(term.values == value)))
    has[term.within.start - 1] = term.previous == value
    return has


def _add_changes(
    term: Neighbours, cars: FreeCars, units: Units, borders: list[int], values: list[int]
) -> Steps:
    """A value before a border is also behind it, or else the border has a change."""
    is_change = {border: False if units.hard else cars.model.new_bool_var("") for border in borders}
    units.parts += is_change.values()
    for value in values:
        has = _has_value(term, cars, value)
        for border in borders:
            if has[border - 1] is not False:
                cars.model.add_bool_or([negated(has[border - 1]), has[border], is_change[border]])
        yield


def _add_table(
    term: Neighbours,
    table: np.ndarray,
    cars: FreeCars,
    units: Units,
    borders: list[int],
    values: list[int],
) -> Steps:
    """Behind a value, a border has at least the units that the value's row has for the next car."""
    units_at = {border: units.up_to(int(table.max())) for border in borders}
    for value in values:
        has = _has_value(term, cars, value)
        by_next_class = table[value, term.values]
        by_free_position = dict(zip(cars.free.tolist(), cars.amounts(by_next_class), strict=True))
        for border in borders:
            if has[border - 1] is not False:
                cost = by_free_position.get(border, int(by_next_class[cars.sequence[border]]))
                cars.model.add(Sum.sum([units_at[border]]) >= cost).only_enforce_if(has[border - 1])
        yield
