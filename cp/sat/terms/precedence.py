"""Precedence in the position model."""

from carseq.run.scheduler import Steps
from carseq.terms.precedence import Precedence
from cp.sat.sequential_counters import Literal, negated
from cp.sat.terms.free_cars import FreeCars, Units

KIND = Precedence


def add(term: Precedence, cars: FreeCars, units: Units) -> Steps:
    """A chain of Booleans says whether one of the later cars stands before each position."""
    is_marked = cars.along_the_line(term.marked)
    is_later = cars.along_the_line(term.later)
    later_has_come: Literal = False
    for position in term.within:
        units.add_if(later_has_come, is_marked[position])
        # The next link is "this link or a later car here". It is new only if both are undecided.
        if later_has_come is False or is_later[position] is True:
            later_has_come = is_later[position]
        elif later_has_come is not True and is_later[position] is not False:
            next_link = cars.model.new_bool_var("")
            cars.model.add_bool_or([negated(later_has_come), next_link])
            cars.model.add_bool_or([negated(is_later[position]), next_link])
            later_has_come = next_link
            yield
