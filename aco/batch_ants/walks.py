"""The weighted walks on the layers: their total weight, what they use, and draws from them.

This is the Python side of the kernels in `passes.py` and `drawing.py`. It takes and gives tables by
resource, and lays them out in lanes for the kernels.
"""

import numpy as np

from aco.batch_ants import passes
from aco.batch_ants.drawing import COLOUR, END_COLUMNS, LENGTH, NODE, Draws, draw_batches
from aco.batch_ants.layers import layers_around, patterns_of
from aco.batch_ants.passes import NO_COLOUR, NO_ROW, Place
from carseq.clocks.counting import parallel_work
from carseq.jit.lanes import WIDTH, blocks, lane_table
from carseq.model import Instance
from carseq.paint import longest_run_tracked, run_limit

# The size of the table of ways, in rows of lanes. If these are raised, more marks are free to move,
# and each pass takes longer.
MOST_ROWS_PER_LAYER = 320
MOST_LANE_ROWS = 1_000_000  # In all layers together, which then take 128 MB.
SAMPLES = 300  # The walks that a covariance is estimated from. More are slower, and more exact.
PLENTY = 10**6  # So much of a resource that a sample never runs out of it.
# What a repeatable run counts for a row of lanes in a pass, and for a car that is drawn.
PASS_NANOSECONDS = 24
CAR_NANOSECONDS = 200


def kinds_of(instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """Each class's kind, and each kind's code. That is its pattern times the number of colours,
    plus its colour."""
    codes = patterns_of(instance) * len(instance.colour_names) + instance.colours
    present = np.unique(codes[instance.demand > 0])
    return np.searchsorted(present, codes), present


class Walks:
    """The walks on the graph around one plan.

    Call `weigh` first. `expected_use`, `covariance` and `draw` then speak of the place and the
    weights that it was last given.

    Attributes:
        colours: How many colours there are.
        kinds: How many kinds there are.
        kind_of: Each class's kind.
        colour_of: Each kind's colour.
        longest: The most cars that a batch may have.
        start: The place before the first car.
    """

    def __init__(self, instance: Instance, sequence: np.ndarray, random: np.ndarray) -> None:
        self.instance = instance
        self._random = random
        self.colours = len(instance.colour_names)
        self.longest = run_limit(instance)
        self.kind_of, codes = kinds_of(instance)
        self.kinds = len(codes)
        pattern_of, self.colour_of = np.divmod(codes, self.colours)
        patterns = int(pattern_of.max()) + 1

        # Each kind's index in a flattened table by pattern and lanes of colours.
        self._lane_of = pattern_of * blocks(self.colours) * WIDTH + self.colour_of
        self._kind_at = np.zeros((patterns, self.colours), np.int64)
        self._kind_at.flat[codes] = np.arange(self.kinds)
        self._passes = _make_passes(instance, sequence, patterns)
        self.start = self._start()
        self._place = self.start

    def cars_by_colour(self, left: np.ndarray) -> np.ndarray:
        """The cars of each colour, from a table by resource."""
        return np.bincount(self.colour_of, left[: self.kinds], self.colours).astype(np.int64)

    def weigh(self, place: Place, log_weights: np.ndarray, left: np.ndarray) -> float:
        """The log of the total weight of all ways on from the place. They may use any amount of a
        resource that has some `left`, and none of the others."""
        weights = np.where(left > 0, np.exp(log_weights), 0)
        self._place = place
        self._passes.kind_weight.flat[self._lane_of] = weights[: self.kinds]
        self._passes.batch_weight.flat[: self.colours] = weights[self.kinds :]
        with parallel_work(PASS_NANOSECONDS * self._rows_ahead):
            return passes.backward(self._passes, place)

    def expected_use(self) -> np.ndarray:
        """How much of each resource a way on is expected to use, if it is drawn by its weight."""
        kind_use = self._passes.kind_use
        batch_use = self._passes.batch_use
        kind_use[...] = 0
        batch_use[...] = 0
        with parallel_work(PASS_NANOSECONDS * self._rows_ahead):
            passes.forward(self._passes, self._place)
        return np.concatenate([kind_use.flat[self._lane_of], batch_use.flat[: self.colours]])

    def covariance(self) -> np.ndarray:
        """The covariance of the resources' uses, estimated from walks to the end of the line."""
        plenty = np.full(self.kinds + self.colours, PLENTY)
        # With no cars counted as left, no batch is made to go on for the sake of the others.
        samples = self._draw(SAMPLES, plenty, cars_by_colour=0, goal=self.instance.cars)
        return np.cov(PLENTY - samples.left, rowvar=False)

    def draw(self, ants: int, left: np.ndarray, goal: int) -> tuple[Draws, np.ndarray]:
        """Has each ant draw batches until it has `goal` cars. Returns the draws, and for each the
        log of the total weight of all ways on behind it."""
        draws = self._draw(ants, left, self.cars_by_colour(left), goal)
        # An ant that could not move may have no colour, and then any lane will do.
        block, lane = np.divmod(np.maximum(0, draws.ends[:, COLOUR]), WIDTH)
        # The last row is for a batch that ends, as each ant's does.
        scaled_ways = self._passes.ways[draws.ends[:, NODE], block, -1, lane]
        # A layer's ways have been multiplied by its own scale, and by that of each later layer.
        log_scales_from_the_end = np.cumsum(np.log(self._passes.scale[::-1]))
        log_scales = np.append(log_scales_from_the_end[::-1], 0)
        positions = self._place.position + draws.ends[:, LENGTH]
        return draws, np.log(np.maximum(scaled_ways, passes.TINY)) - log_scales[positions]

    def _start(self) -> Place:
        """The place before the first car, where yesterday's last batch may still be open."""
        colour = self.instance.previous_colour
        length = self.instance.open_batch
        if not 0 <= colour < self.colours:
            return Place(0, 0, NO_COLOUR)
        if length >= self.longest:
            return Place(0, 0, colour, NO_ROW)
        return Place(0, 0, colour, length * self._passes.row_step)

    @property
    def _rows_ahead(self) -> int:
        """The rows of lanes that a pass from the current place works on."""
        ways = self._passes.ways
        nodes_ahead = int(len(ways) - self._passes.layers.first_node[self._place.position])
        return nodes_ahead * ways[0].size // WIDTH

    def _draw(
        self, ants: int, left: np.ndarray, cars_by_colour: np.ndarray | int, goal: int
    ) -> Draws:
        draws = Draws(
            kind_at=self._kind_at,
            colour_of=self.colour_of,
            longest=self.longest,
            random=self._random,
            left=np.tile(left, (ants, 1)),
            cars_left=np.full((ants, self.colours), cars_by_colour),
            kinds=np.empty((ants, self.instance.cars), np.int32),
            ends=np.empty((ants, END_COLUMNS), np.int64),
        )
        with parallel_work(CAR_NANOSECONDS * ants * (goal - self._place.position)):
            draw_batches(self._passes, draws, self._place, goal)
        return draws


def _make_passes(instance: Instance, sequence: np.ndarray, patterns: int) -> passes.Passes:
    """The graph around the sequence, as large as the limits allow, and the kernels' tables."""
    colour_blocks = blocks(len(instance.colour_names))
    tracked_length = longest_run_tracked(instance)
    if tracked_length:  # A row for each length of a batch.
        rows = tracked_length
        row_step = 1
    else:  # One row for a batch that may go on, and one for a batch that ends.
        rows = 2
        row_step = 0
    rows_per_layer = min(MOST_ROWS_PER_LAYER, MOST_LANE_ROWS / instance.cars)
    layers = layers_around(instance, sequence, rows_per_layer / (colour_blocks * rows))

    nodes = int(layers.first_node[-1])
    widest_layer = int(np.diff(layers.first_node).max())
    ways = lane_table((nodes, colour_blocks, rows), np.float64)
    ways[layers.first_node[-2] :] = 1  # From the last layer there is one way on, the empty one.
    return passes.Passes(
        layers=layers,
        row_step=row_step,
        kind_weight=lane_table((patterns, colour_blocks), np.float64),
        batch_weight=lane_table((colour_blocks,), np.float64),
        ways=ways,
        scale=np.ones(instance.cars),
        reach=lane_table((2 * widest_layer, colour_blocks, rows + 1), np.float64),
        kind_use=lane_table((patterns, colour_blocks), np.float64),
        batch_use=lane_table((colour_blocks,), np.float64),
    )
