"""Precedence in the position model."""

from carseq.run.scheduler import Steps
from carseq.terms.precedence import Precedence
from cp.sat.sequential_counters import Literal, negated
from cp.sat.terms.free_cars import FreeCars, Units

KIND = Precedence


def add(term: Precedence, cars: FreeCars, units: Units) -> Steps:
    marked, later = cars.along_the_line(term.marked), cars.along_the_line(term.later)
    has_come: Literal = False  # whether one of the later cars stands before the position
    for position in term.within:
        units.add_if(has_come, marked[position])
        if has_come is False or later[position] is True:
            has_come = later[position]
        elif has_come is not True and later[position] is not False:
            before, has_come = has_come, cars.model.new_bool_var("")
            for cause in (before, later[position]):
                cars.model.add_bool_or([negated(cause), has_come])
            yield
