"""Lateness in the position model."""

import numpy as np

from carseq.run.scheduler import Steps
from carseq.terms.lateness import Lateness
from cp.sat.terms.free_cars import FreeCars, Units

KIND = Lateness


def add(term: Lateness, cars: FreeCars, units: Units) -> Steps:
    """Each kind of car costs its days late at each free position, and in the backlog."""
    for position, place in zip(cars.free.tolist(), cars.places, strict=True):
        days_late = term.days[position] - term.due[cars.classes]
        for kind in np.flatnonzero(days_late > 0).tolist():
            units.add(int(days_late[kind]) * place[kind])
        yield
    units.add(cars.left_in_backlog(term.backlog_units))
