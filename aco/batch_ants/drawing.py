"""An ant draws its next batches, each car in proportion to the weight of the ways on behind it."""

from typing import NamedTuple

import numpy as np

from aco.batch_ants.passes import Passes, Place, car_weight
from carseq.jit import helper, kernel
from carseq.jit.casts import signed
from carseq.jit.lanes import WIDTH
from carseq.jit.random import uniform

DRAW_FIELDS = LENGTH, NODE, COLOUR = range(3)


class Draws(NamedTuple):
    """The tables for several ants. A *resource* is a kind of car, or a colour's batches."""

    kind_at: np.ndarray  # pattern, colour: its kind's number, or 0 with a weight of 0
    colour_of: np.ndarray  # per kind
    longest: int  # batch
    random: np.ndarray
    left: np.ndarray  # ant, resource
    cars_left: np.ndarray  # ant, colour
    kinds: np.ndarray  # ant, car
    ends: np.ndarray  # ant, field


@helper
def _draw_car(
    passes: Passes, draws: Draws, ant: int, place: Place, stays: bool
) -> tuple[int, int, float]:
    """A car that goes on with the batch, or else begins one: its arc and colour, and the total
    weight of such cars."""
    layers, left, batches = passes.layers, draws.left[ant], draws.left[ant, len(draws.colour_of) :]
    choice, weights = (0, 0), 0.0
    for colour in range(place.colour, place.colour + 1) if stays else range(len(batches)):
        if not stays and (colour == place.colour or batches[colour] <= 0):
            continue
        entry = 1.0 if stays else passes.batch_weight[colour // WIDTH, colour % WIDTH]
        for arc in range(layers.first_arc[place.node], layers.first_arc[place.node + 1]):
            weight = entry * car_weight(passes, arc, colour, place.next_row * stays)
            if weight > 0 and left[draws.kind_at[layers.pattern[arc], colour]] > 0:
                weights += weight
                if weight == weights or uniform(draws.random) * weights < weight:
                    choice = signed(arc), colour
    return choice[0], choice[1], weights


@kernel
def draw_batches(passes: Passes, draws: Draws, start: Place, goal: int) -> None:
    """Each ant adds whole batches until it reaches the `goal`, or gets stuck. The caller fills in
    what is left."""
    last, kinds = passes.ways.shape[2] - 1, len(draws.colour_of)
    for ant in range(len(draws.left)):
        place, left, cars_left, length = start, draws.left[ant], draws.cars_left[ant], 0
        while place.position < len(passes.scale):
            arc, colour, staying = 0, place.colour, 0.0
            if place.next_row >= 0:
                arc, colour, staying = _draw_car(passes, draws, ant, place, True)
            # A batch goes on if it can, while the colour's other batches could not hold the rest.
            if staying > 0 and cars_left[colour] <= draws.longest * left[kinds + colour]:
                leaving = passes.ways[place.node, colour // WIDTH, last, colour % WIDTH]
                staying *= passes.scale[place.position]
                staying *= uniform(draws.random) * (staying + leaving) < staying
            if not staying > 0:
                if place.position >= goal:
                    break
                arc, colour, leaving = _draw_car(passes, draws, ant, place, False)
                if not leaving > 0:
                    break
                left[kinds + colour] -= 1
            kind = draws.kind_at[passes.layers.pattern[arc], colour]
            left[kind], cars_left[colour] = left[kind] - 1, cars_left[colour] - 1
            draws.kinds[ant, length], length = kind, length + 1
            row = place.next_row if staying > 0 else 0
            following = row + passes.row_step if row < last else -1
            place = Place(place.position + 1, signed(passes.layers.head[arc]), colour, following)
        ends = draws.ends[ant]
        ends[LENGTH], ends[NODE], ends[COLOUR] = length, place.node, place.colour
