"""The forward-backward algorithm on the layers, with the colours side by side in lanes.

A walk's weight is the product of a weight for each car's kind and one for each batch that it
begins. The backward pass sums the weights of all *ways on* from each node, which are the walks from
there to the end of the line. The forward pass then finds what a walk that is drawn by its weight is
expected to use.

The ways on depend on the colour of the open batch, which picks a lane, and on its length, which
picks a *row*. `ways[node, block, r]` is for a batch that has r + 1 cars so far. The last row is for
a batch that must end. Without a limit on batches there is only one other row, in which they stay.

For example, let two cars be left, each red or blue with a weight of 1, and let a new batch weigh b.
Behind a red batch that has room, the ways on are RR, RB, BB and BR, and weigh 1 + b + b + b^2.
Behind one that must end, only BB and BR are left. So in general:

    last row of a colour = the sum, over all other colours, of b * (their ways on from row 0)
    row r of a colour    = its last row + (its own ways on from row r + 1)

Each layer is scaled by the largest value of the layer behind it, so that nothing overflows.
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

NO_WAY = -1e9  # In the place of the logarithm of zero.
NO_COLOUR = -1
NO_ROW = -1  # In the place of the next car's row: the batch cannot go on.
# Weights are kept between these two, well inside the range of floats.
TINY = 1e-250
HUGE = 1e250
# An entry with this share of a sum or more is not subtracted from it, since that would lose the
# digits of what is left. The share must be above a half, so that only one entry can have it.
DOMINANT = 0.75


class Place(NamedTuple):
    """Where a walk stands."""

    position: int  # how many cars it has
    node: int
    colour: int  # of its last car
    next_row: int = NO_ROW  # the row of the next car, if that goes on with the batch


class Passes(NamedTuple):
    """The graph, its weights, and what the two passes fill in.

    `reach` is the forward pass's table. It has the weight of the ways *to* a node, by the row that
    the next car has if it goes on with the batch. One more row has them all, since any batch may
    end. Only two layers are needed at a time, so they take turns on the two halves of its *slots*.
    """

    layers: Layers
    row_step: int  # 1, or 0 where batches have no limit and so stay in their first row
    kind_weight: np.ndarray  # pattern, block, lanes of colours
    batch_weight: np.ndarray  # block, lanes of colours
    ways: np.ndarray  # node, block, row, lanes of colours
    scale: np.ndarray  # per layer: the factor on its ways, on top of those of the later layers
    reach: np.ndarray  # slot, block, row, lanes of colours
    kind_use: np.ndarray  # like `kind_weight`: the cars that a walk is expected to use
    batch_use: np.ndarray  # like `batch_weight`: the batches that it is expected to begin


@helper
def _sum_other_colours(table: np.ndarray, node: int, row: int) -> None:
    """Replaces each colour's entry by the sum of the others'. So 1, 2, 5 become 7, 6, 3.

    That is the whole sum less the entry. A dominant entry gets the `rest` instead, which is added
    up without it.
    """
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
    """For each colour of the block, the weight of the ways on whose first car has that colour and
    stands in that row. It lacks the scale of the node's layer, and the weight of a new batch."""
    layers = passes.layers
    ways = zeros_like(passes.ways)
    for arc in range(layers.first_arc[unsigned(node)], layers.first_arc[unsigned(node + 1)]):
        weight = load(passes.kind_weight, (layers.pattern[unsigned(arc)], block))
        ways += weight * load(passes.ways, (layers.head[unsigned(arc)], block, row))
    return ways


@helper
def _fill_node(passes: Passes, node: int, scale: float) -> float:
    """Fills in the node's ways from those of the next layer, and returns the largest of them."""
    ways = passes.ways
    last_row = passes.ways.shape[2] - 1
    peak = 0.0
    # The last row first gets the ways on that begin a batch of each colour. A batch that ends can
    # be followed by those of all other colours.
    for block in range(ways.shape[1]):
        entering = load(passes.batch_weight, block) * _ways_on(passes, node, block, 0)
        store(ways, (node, block, last_row), entering * scale)
    _sum_other_colours(ways, node, last_row)
    for block in range(ways.shape[1]):
        leaving = load(ways, (node, block, last_row))
        for row in range(last_row):
            staying = _ways_on(passes, node, block, row + passes.row_step)
            store(ways, (node, block, row), leaving + staying * scale)
        peak = max(peak, largest(load(ways, (node, block, 0))))
    return peak


@helper
def car_weight(passes: Passes, arc: int, colour: int, row: int) -> float:
    """The weight of the ways on whose first car takes that arc, has that colour, and stands in that
    row of its batch."""
    block = colour // WIDTH
    lane = colour % WIDTH
    layers = passes.layers
    weight = passes.kind_weight[layers.pattern[arc], block, lane]
    return weight * passes.ways[layers.head[arc], block, row, lane]


@helper
def _from_place(passes: Passes, place: Place) -> float:
    """The weight of all ways on from the place, in the scale of the next layer."""
    layers = passes.layers
    weight = 0.0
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
    first_node = passes.layers.first_node
    cars = len(passes.scale)
    log_scale = 0.0
    peak = 1.0
    for position in range(cars - 1, place.position, -1):
        passes.scale[position] = 1 / peak
        log_scale = log_scale + math.log(peak)
        peak = TINY
        for node in range(signed(first_node[position]), signed(first_node[position + 1])):
            peak = max(peak, _fill_node(passes, node, passes.scale[position]))
    weight = _from_place(passes, place)
    # With this scale the ways on from the place weigh 1, so the forward pass finds probabilities.
    passes.scale[place.position] = 1 / max(weight, TINY)
    _fill_node(passes, place.node, passes.scale[place.position])
    return log_scale + math.log(weight) if weight > TINY else NO_WAY


@helper
def _push(passes: Passes, node: int, slot: int, offset: int, scale: float) -> None:
    """Sends the weight that has reached a node along its arcs, and adds up what is used on them.

    The chance that a walk takes an arc is the weight that reaches it, times the arc's own, times
    that of the ways on behind it. The node is in `slot`, and a head is in its number plus `offset`.
    """
    layers = passes.layers
    reach = passes.reach
    last_row = passes.ways.shape[2] - 1
    for block in range(reach.shape[1]):
        # A new batch comes from the other colours' ways, and its first car is in row 0.
        entering = load(reach, (slot, block, last_row + 1)) * load(passes.batch_weight, block)
        begun = scale * entering * _ways_on(passes, node, block, 0)
        store(passes.batch_use, block, load(passes.batch_use, block) + begun)
        store(reach, (slot, block, 0), lesser(load(reach, (slot, block, 0)) + entering, HUGE))
        for arc in range(layers.first_arc[unsigned(node)], layers.first_arc[unsigned(node + 1)]):
            pattern = layers.pattern[unsigned(arc)]
            head = signed(layers.head[unsigned(arc)])
            weight = scale * load(passes.kind_weight, (pattern, block))
            used = zeros_like(reach)
            arrived = zeros_like(reach)
            for row in range(last_row + passes.row_step):
                flow = weight * load(reach, (slot, block, row))
                used = used + flow * load(passes.ways, (head, block, row))
                arrived = arrived + flow
                if row < last_row:  # The batch may go on.
                    index = (head + offset, block, row + passes.row_step)
                    store(reach, index, load(reach, index) + flow)
            index = (head + offset, block, last_row + 1)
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
    """Adds up `kind_use` and `batch_use` for the ways on from the place. `backward` must have run
    for that place, and the caller clears the two tables first."""
    first_node = passes.layers.first_node
    reach = passes.reach
    half = len(passes.reach) // 2
    ending_row = reach.shape[2] - 1
    first_slot = 0  # Of the layer at hand. The next layer's first slot is `half - first_slot`.
    # From the place, any other colour may begin a batch, and its own colour may go on.
    _clear(reach, 0, 1)
    for colour in range(passes.batch_weight.size):
        row = ending_row if colour != place.colour else place.next_row
        if row >= 0:
            reach[0, colour // WIDTH, row, colour % WIDTH] = 1
    first = place.node
    stop = place.node + 1
    for position in range(place.position, len(passes.scale)):
        first_head = signed(first_node[position + 1])
        stop_head = signed(first_node[position + 2])
        _clear(reach, half - first_slot, stop_head - first_head)
        for node in range(first, stop):
            if position > place.position:
                _sum_other_colours(reach, first_slot + node - first, ending_row)
            _push(
                passes,
                node,
                first_slot + node - first,
                half - first_slot - first_head,
                passes.scale[position],
            )
        first = first_head
        stop = stop_head
        first_slot = half - first_slot
