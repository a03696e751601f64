"""Lateness in the position model."""

import numpy as np

from carseq.run.scheduler import Steps
from carseq.terms.lateness import Lateness
from cp.sat.terms.free_cars import FreeCars, Units

KIND = Lateness


def add(term: Lateness, cars: FreeCars, units: Units) -> Steps:
    for position, place in zip(cars.free.tolist(), cars.places, strict=True):
        late = term.days[position] - term.due[cars.classes]
        for kind in np.flatnonzero(late > 0).tolist():
            units.add(int(late[kind]) * place[kind])
        yield
    units.add(cars.left_in_backlog(term.backlog_units))
