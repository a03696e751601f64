"""An ant draws its next batches, each car in proportion to the weight of the ways on behind it.

Those weights come from the backward pass (`passes.py`). Before each car, the ant first draws
whether its batch goes on. If the ways on that stay in the colour weigh 3 and those that leave it
weigh 1, it stays three times in four. It then draws among the cars that stay, or those that leave.

The weights do not count cars, so the ant itself passes over a kind that it has used up, and over a
colour that has no planned batch left.
"""

from typing import NamedTuple

import numpy as np

from aco.batch_ants.passes import NO_ROW, Passes, Place, car_weight
from carseq.jit import helper, kernel
from carseq.jit.casts import signed
from carseq.jit.lanes import WIDTH
from carseq.jit.random import uniform

# The columns of `Draws.ends`.
LENGTH = 0  # How many cars the ant has drawn.
NODE = 1  # The node that it has come to.
COLOUR = 2  # The colour of its last car.
END_COLUMNS = 3


class Draws(NamedTuple):
    """The tables for several ants that draw from one place. The kernel changes the last four."""

    kind_at: np.ndarray  # pattern, colour: the kind; 0 where there is none, whose weight is 0
    colour_of: np.ndarray  # per kind
    longest: int  # the most cars that a batch may have
    random: np.ndarray
    left: np.ndarray  # ant, resource
    cars_left: np.ndarray  # ant, colour
    kinds: np.ndarray  # ant, car: the kinds that it has drawn
    ends: np.ndarray  # ant, one of the END_COLUMNS


@helper
def _draw_car(
    passes: Passes, draws: Draws, ant: int, place: Place, stays: bool
) -> tuple[int, int, float]:
    """Draws a car that goes on with the batch if it `stays`, and else one that begins a batch.

    Returns its arc and its colour, and the total weight of all such cars, which is 0 if there is
    none. Each candidate takes the place of the last with the chance of its weight over the sum so
    far, so one pass is enough.
    """
    layers = passes.layers
    left = draws.left[ant]
    batches_left = draws.left[ant, len(draws.colour_of) :]
    chosen = (0, 0)
    summed = 0.0
    for colour in range(place.colour, place.colour + 1) if stays else range(len(batches_left)):
        if not stays and (colour == place.colour or batches_left[colour] <= 0):
            continue
        entry = 1.0 if stays else passes.batch_weight[colour // WIDTH, colour % WIDTH]
        for arc in range(layers.first_arc[place.node], layers.first_arc[place.node + 1]):
            # The first car of a new batch is in row 0.
            weight = entry * car_weight(passes, arc, colour, place.next_row * stays)
            if weight > 0 and left[draws.kind_at[layers.pattern[arc], colour]] > 0:
                summed += weight
                if weight == summed or uniform(draws.random) * summed < weight:
                    chosen = signed(arc), colour
    return chosen[0], chosen[1], summed


@kernel
def draw_batches(passes: Passes, draws: Draws, start: Place, goal: int) -> None:
    """Has each ant add whole batches, until it has reached the position `goal` or is stuck. The
    caller fills in `left` and `cars_left` first."""
    last_row = passes.ways.shape[2] - 1
    kinds = len(draws.colour_of)
    for ant in range(len(draws.left)):
        place = start
        left = draws.left[ant]
        cars_left = draws.cars_left[ant]
        length = 0
        while place.position < len(passes.scale):
            arc = 0
            colour = place.colour
            staying = 0.0  # The weight of going on with the batch, and 0 if the batch ends.
            if place.next_row >= 0:
                arc, colour, staying = _draw_car(passes, draws, ant, place, True)
            # The batch may end by chance only if the colour's other batches can hold its cars.
            if staying > 0 and cars_left[colour] <= draws.longest * left[kinds + colour]:
                leaving = passes.ways[place.node, colour // WIDTH, last_row, colour % WIDTH]
                staying *= passes.scale[place.position]
                # This keeps `staying` with the chance of its share, and else makes it 0.
                staying *= uniform(draws.random) * (staying + leaving) < staying
            if not staying > 0:
                if place.position >= goal:
                    break
                arc, colour, leaving = _draw_car(passes, draws, ant, place, False)
                if not leaving > 0:
                    break
                left[kinds + colour] -= 1
            kind = draws.kind_at[passes.layers.pattern[arc], colour]
            left[kind] = left[kind] - 1
            cars_left[colour] = cars_left[colour] - 1
            draws.kinds[ant, length] = kind
            length = length + 1
            row = place.next_row if staying > 0 else 0
            next_row = row + passes.row_step if row < last_row else NO_ROW
            place = Place(place.position + 1, signed(passes.layers.head[arc]), colour, next_row)
        ends = draws.ends[ant]
        ends[LENGTH] = length
        ends[NODE] = place.node
        ends[COLOUR] = place.colour
