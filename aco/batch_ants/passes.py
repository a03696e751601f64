"""The forward-backward algorithm on the layers, with the colours side by side in lanes.

A walk's weight is the product of a weight for each car's kind and one for each batch that it
begins. `ways[node, block, r]` has, for each colour, the total weight of all ways on after r + 1
cars of it in a row. The last row is for a batch that must end. Each layer is scaled, so that
nothing overflows.
"""

import math
from typing import NamedTuple

import numpy as np

from aco.batch_ants.layers import Layers
from carseq.jit import helper, kernel
from carseq.jit.casts import signed, unsigned
from carseq.jit.lanes import (
    WIDTH,
    Lanes,
    largest,
    lesser,
    load,
    store,
    total,
    where_less,
    zeros_like,
)

NO_WAY = -1e9  # in the place of the logarithm of zero
NO_COLOUR = -1
TINY, HUGE = 1e-250, 1e250
DOMINANT = 0.75  # Taking a larger share off a sum would lose the digits of what is left.


class Place(NamedTuple):
    """Where a walk stands. If its batch goes on, the next car is in `next_row`; -1 if it cannot."""

    position: int
    node: int
    colour: int
    next_row: int = -1


class Passes(NamedTuple):
    layers: Layers
    row_step: int  # 1, or 0 where batches have no limit and so stay in their first row
    kind_weight: np.ndarray  # pattern, block, lanes
    batch_weight: np.ndarray  # block, lanes
    ways: np.ndarray
    scale: np.ndarray  # per layer
    # For two layers in turn: the weight of the ways to a node, by the row of the next car. One
    # more row has all of them, for the batch may end.
    reach: np.ndarray
    kind_use: np.ndarray  # what a walk is expected to use, laid out like the two weights
    batch_use: np.ndarray


@helper
def _sum_other_colours(table: np.ndarray, node: int, row: int) -> None:
    """Replaces each colour's entry by the sum of the others'."""
    whole = rest = 0.0
    for block in range(table.shape[1]):
        whole += total(load(table, (node, block, row)))
    for block in range(table.shape[1]):
        own = load(table, (node, block, row))
        rest += total(where_less(own, DOMINANT * whole, own, 0))
    for block in range(table.shape[1]):
        own = load(table, (node, block, row))
        store(table, (node, block, row), where_less(own, DOMINANT * whole, whole - own, rest))


@helper
def _ways_on(passes: Passes, node: int, block: int, row: int) -> Lanes:
    """For each colour, the ways on whose first car is of it and stands in that row. Unscaled."""
    layers, ways = passes.layers, zeros_like(passes.ways)
    for arc in range(layers.first_arc[unsigned(node)], layers.first_arc[unsigned(node + 1)]):
        weight = load(passes.kind_weight, (layers.pattern[unsigned(arc)], block))
        ways += weight * load(passes.ways, (layers.head[unsigned(arc)], block, row))
    return ways


@helper
def _fill_node(passes: Passes, node: int, scale: float) -> float:
    """Returns the largest of its values."""
    ways, last, peak = passes.ways, passes.ways.shape[2] - 1, 0.0
    for block in range(ways.shape[1]):
        entering = load(passes.batch_weight, block) * _ways_on(passes, node, block, 0)
        store(ways, (node, block, last), entering * scale)
    _sum_other_colours(ways, node, last)
    for block in range(ways.shape[1]):
        leaving = load(ways, (node, block, last))
        for row in range(last):
            staying = _ways_on(passes, node, block, row + passes.row_step)
            store(ways, (node, block, row), leaving + staying * scale)
        peak = max(peak, largest(load(ways, (node, block, 0))))
    return peak


@helper
def car_weight(passes: Passes, arc: int, colour: int, row: int) -> float:
    """Of the ways on whose first car takes that arc, and stands in that row of its batch."""
    block, lane, layers = colour // WIDTH, colour % WIDTH, passes.layers
    weight = passes.kind_weight[layers.pattern[arc], block, lane]
    return weight * passes.ways[layers.head[arc], block, row, lane]


@helper
def _from_place(passes: Passes, place: Place) -> float:
    layers, weight = passes.layers, 0.0
    for arc in range(layers.first_arc[place.node], layers.first_arc[place.node + 1]):
        for colour in range(passes.batch_weight.size):
            if colour != place.colour:
                entry = passes.batch_weight[colour // WIDTH, colour % WIDTH]
                weight += entry * car_weight(passes, arc, colour, 0)
            elif place.next_row >= 0:
                weight += car_weight(passes, arc, colour, place.next_row)
    return weight


@kernel
def backward(passes: Passes, place: Place) -> float:
    """Fills in `ways` behind the place. Returns the log of the weight of all ways on from it."""
    first_node, cars, log_scale, peak = passes.layers.first_node, len(passes.scale), 0.0, 1.0
    for position in range(cars - 1, place.position, -1):
        passes.scale[position], log_scale, peak = 1 / peak, log_scale + math.log(peak), TINY
        for node in range(signed(first_node[position]), signed(first_node[position + 1])):
            peak = max(peak, _fill_node(passes, node, passes.scale[position]))
    weight = _from_place(passes, place)
    passes.scale[place.position] = 1 / max(weight, TINY)
    _fill_node(passes, place.node, passes.scale[place.position])
    return log_scale + math.log(weight) if weight > TINY else NO_WAY


@helper
def _push(passes: Passes, node: int, slot: int, offset: int, scale: float) -> None:
    """Sends a node's weight along its arcs. A head's slot is its number plus the `offset`."""
    layers, reach, last = passes.layers, passes.reach, passes.ways.shape[2] - 1
    for block in range(reach.shape[1]):
        entering = load(reach, (slot, block, last + 1)) * load(passes.batch_weight, block)
        begun = scale * entering * _ways_on(passes, node, block, 0)
        store(passes.batch_use, block, load(passes.batch_use, block) + begun)
        store(reach, (slot, block, 0), lesser(load(reach, (slot, block, 0)) + entering, HUGE))
        for arc in range(layers.first_arc[unsigned(node)], layers.first_arc[unsigned(node + 1)]):
            pattern, head = layers.pattern[unsigned(arc)], signed(layers.head[unsigned(arc)])
            weight = scale * load(passes.kind_weight, (pattern, block))
            used, arrived = zeros_like(reach), zeros_like(reach)
            for row in range(last + passes.row_step):
                flow = weight * load(reach, (slot, block, row))
                used, arrived = used + flow * load(passes.ways, (head, block, row)), arrived + flow
                if row < last:
                    index = (head + offset, block, row + passes.row_step)
                    store(reach, index, load(reach, index) + flow)
            index = (head + offset, block, last + 1)
            store(reach, index, load(reach, index) + arrived)
            store(passes.kind_use, (pattern, block), load(passes.kind_use, (pattern, block)) + used)


@helper
def _clear(reach: np.ndarray, first: int, count: int) -> None:
    for slot in range(first, first + count):
        for block in range(reach.shape[1]):
            for row in range(reach.shape[2]):
                store(reach, (slot, block, row), zeros_like(reach))


@kernel
def forward(passes: Passes, place: Place) -> None:
    """Adds up the expected uses, after `backward`. The caller clears them first."""
    first_node, reach, width = passes.layers.first_node, passes.reach, len(passes.reach) // 2
    ending, here = reach.shape[2] - 1, 0
    _clear(reach, 0, 1)
    for colour in range(passes.batch_weight.size):
        row = ending if colour != place.colour else place.next_row
        if row >= 0:
            reach[0, colour // WIDTH, row, colour % WIDTH] = 1
    first, stop = place.node, place.node + 1
    for position in range(place.position, len(passes.scale)):
        heads, end = signed(first_node[position + 1]), signed(first_node[position + 2])
        _clear(reach, width - here, end - heads)
        for node in range(first, stop):
            if position > place.position:
                _sum_other_colours(reach, here + node - first, ending)
            _push(passes, node, here + node - first, width - here - heads, passes.scale[position])
        first, stop, here = heads, end, width - here
