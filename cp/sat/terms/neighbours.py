"""Neighbours in the position model."""

from carseq.run.scheduler import Steps
from carseq.terms.neighbours import Neighbours
from cp.sat.sequential_counters import negated
from cp.sat.terms.free_cars import FreeCars, Sum, Units

KIND = Neighbours


def add(term: Neighbours, cars: FreeCars, units: Units) -> Steps:
    """A *border* lies before a position. Only those beside a free car are modelled."""
    free, first = set(cars.free.tolist()), term.within.start
    counted = term.within[term.previous < 0 :]
    borders = sorted({border for p in free for border in (p, p + 1) if border in counted})
    now = dict(enumerate(term.values[cars.sequence].tolist())) | {first - 1: term.previous}
    values = sorted({*term.values[cars.classes].tolist(), *(now[b - 1] for b in borders)})
    if term.table is None:
        costs = {b: False if units.hard else cars.model.new_bool_var("") for b in borders}
        units.parts += costs.values()
    else:
        costs = {border: units.up_to(int(term.table.max())) for border in borders}
    for value in values:
        has = dict(enumerate(cars.along_the_line(term.values == value)))
        has[first - 1] = term.previous == value
        row = None if term.table is None else term.table[value, term.values]
        following = {} if row is None else dict(zip(sorted(free), cars.amounts(row), strict=True))
        for border in (border for border in borders if has[border - 1] is not False):
            if row is None:
                cars.model.add_bool_or([negated(has[border - 1]), has[border], costs[border]])
            else:
                cost = following.get(border, int(row[cars.sequence[border]]))
                cars.model.add(Sum.sum([costs[border]]) >= cost).only_enforce_if(has[border - 1])
        yield
