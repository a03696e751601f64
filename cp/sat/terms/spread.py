"""An even spread in the position model."""

import numpy as np

from carseq.run.scheduler import Steps
from carseq.terms.spread import Spread
from cp.sat.terms.free_cars import FreeCars, Sum, Units

KIND = Spread


def add(term: Spread, cars: FreeCars, units: Units) -> Steps:
    """Each cut has an integer for how far the load before it lies outside its even share.

    A share is a fraction of the whole load, rounded. Multiplied by the stretch's length, its limits
    are linear, even where the whole load may change.
    """
    model = cars.model
    length = term.length
    free_amounts = dict(zip(cars.free.tolist(), cars.amounts(term.amounts), strict=True))
    most_free_load = int(term.amounts[cars.classes] @ cars.demand)

    # The load up to each car is that of the fixed cars, plus a variable for that of the free ones.
    loads = np.cumsum(term.earlier).tolist()
    fixed_load = sum(term.earlier)
    free_load = Sum.sum([])
    for position in term.within:
        if position in free_amounts:
            with_this_car = free_load + free_amounts[position]
            free_load = model.new_int_var(0, most_free_load, "")
            model.add(free_load == with_this_car)
        else:
            fixed_load += int(term.amounts[cars.sequence[position]])
        loads.append(free_load + fixed_load)
    total = free_load + fixed_load if term.total is None else term.total

    units_now = np.abs(term.excesses(cars.sequence)).tolist()
    for k, now in zip(range(term.first_counted, length), units_now, strict=True):
        broken = units.up_to(now if units.strict else fixed_load + most_free_load)
        ahead = length * Sum.sum([loads[k]]) - (k + 1) * total
        # Rounding the share outwards allows anything short of one more whole unit.
        allowed = length * (term.tolerance + broken + 1) - 1
        model.add(ahead <= allowed)
        model.add(-ahead <= allowed)
        yield
