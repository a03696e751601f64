"""Placement in the position model."""

import numpy as np

from carseq.run.scheduler import Steps
from carseq.terms.placement import Placement
from cp.sat.terms.free_cars import FreeCars, Units

KIND = Placement


def add(term: Placement, cars: FreeCars, units: Units) -> Steps:
    """A unit is a free car outside its positions, or one in the backlog that the line needs."""
    yield from add_by_kind(term.first[cars.classes], term.stop[cars.classes], cars, units)
    units.add(cars.left_in_backlog(term.backlog_units))


def add_by_kind(first: np.ndarray, stop: np.ndarray, cars: FreeCars, units: Units) -> Steps:
    """Adds a unit for each free car outside the positions from `first` up to `stop`, which have an
    entry for each kind of car."""
    for position, place in zip(cars.free.tolist(), cars.places, strict=True):
        is_outside = (position < first) | (position >= stop)
        for kind in np.flatnonzero(is_outside).tolist():
            units.add_if(place[kind])
        yield
