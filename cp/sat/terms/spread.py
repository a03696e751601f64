"""An even spread in the position model."""

import numpy as np

from carseq.run.scheduler import Steps
from carseq.terms.spread import Spread
from cp.sat.terms.free_cars import FreeCars, Sum, Units

KIND = Spread


def add(term: Spread, cars: FreeCars, units: Units) -> Steps:
    """Times the stretch's length, its limits are linear even where its whole load may change."""
    model, within, length = cars.model, term.within, term.length
    free = dict(zip(cars.free.tolist(), cars.amounts(term.amounts), strict=True))
    supply = int(term.amounts[cars.classes] @ cars.demand)
    fixed, loads, moving = sum(term.earlier), list(np.cumsum(term.earlier).tolist()), Sum.sum([])
    for position in within:
        if position in free:
            so_far, moving = moving + free[position], model.new_int_var(0, supply, "")
            model.add(moving == so_far)
        else:
            fixed += int(term.amounts[cars.sequence[position]])
        loads.append(moving + fixed)
    total = moving + fixed if term.total is None else term.total
    now, counted = np.abs(term.excesses(cars.sequence)).tolist(), range(term.first_counted, length)
    for k, current in zip(counted, now, strict=True):
        broken = units.up_to(current if units.strict else fixed + supply)
        ahead = length * Sum.sum([loads[k]]) - (k + 1) * total
        allowed = length * (term.tolerance + broken + 1) - 1
        model.add(ahead <= allowed)
        model.add(-ahead <= allowed)
        yield
