"""Which file models which kind of term."""

from collections.abc import Callable
from typing import Any

from carseq.run.scheduler import Steps
from carseq.terms.term import Term
from cp.sat.terms import lateness, neighbours, placement, precedence, runs, spans, spread, tabulated
from cp.sat.terms.free_cars import FreeCars, Units

_ADD: dict[type, Callable[[Any, FreeCars, Units], Steps]] = {
    module.KIND: module.add
    for module in (spans, runs, neighbours, precedence, placement, spread, lateness, tabulated)
}


def add_term(term: Term, cars: FreeCars, units: Units) -> Steps:
    return next(_ADD[kind] for kind in type(term).__mro__ if kind in _ADD)(term, cars, units)
