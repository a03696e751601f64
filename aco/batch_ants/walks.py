"""The weighted walks on the layers: their total weight, what they use, and draws from them.

A *kind* is a pattern with a colour. A *resource* is a kind, or the batches of a colour.
"""

import numpy as np

from aco.batch_ants import passes
from aco.batch_ants.drawing import COLOUR, DRAW_FIELDS, LENGTH, NODE, Draws, draw_batches
from aco.batch_ants.layers import layers_around, patterns_of
from aco.batch_ants.passes import NO_COLOUR, Place
from carseq.clocks.counting import parallel_work
from carseq.jit.lanes import WIDTH, blocks, lane_table
from carseq.model import Instance
from carseq.paint import longest_run_tracked, run_limit

MOST_ROWS_PER_LAYER = 320  # states times rows of lanes
MOST_LANE_ROWS = 1_000_000  # in the table of ways, which then takes 128 MB
SAMPLES = 300  # for a covariance
PLENTY = 10**6  # of a resource, so that a sample never runs out of it
PASS_NANOSECONDS, CAR_NANOSECONDS = 24, 200  # for a row of lanes, and for a car that is drawn


def kinds_of(instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """Each class's kind, and each kind's pattern and colour as one number."""
    codes = patterns_of(instance) * len(instance.colour_names) + instance.colours
    present = np.unique(codes[instance.demand > 0])
    return np.searchsorted(present, codes), present


class Walks:
    """Around one plan. All methods but `weigh` speak of the place and weights last weighed."""

    def __init__(self, instance: Instance, sequence: np.ndarray, random: np.ndarray) -> None:
        self.instance, self._random, self.colours = instance, random, len(instance.colour_names)
        self.kind_of, codes = kinds_of(instance)
        pattern_of, self.colour_of = np.divmod(codes, self.colours)
        self.kinds, self.longest = len(codes), run_limit(instance)
        tracked, lanes = longest_run_tracked(instance), blocks(self.colours)
        rows, patterns = tracked or 2, int(pattern_of.max()) + 1
        states = min(MOST_ROWS_PER_LAYER, MOST_LANE_ROWS / instance.cars) / (lanes * rows)
        layers = layers_around(instance, sequence, states)
        self._lane_of = pattern_of * lanes * WIDTH + self.colour_of
        self._kind_at = np.zeros((patterns, self.colours), np.int64)
        self._kind_at.flat[codes] = np.arange(self.kinds)
        widest = int(np.diff(layers.first_node).max())
        self._passes = passes.Passes(
            layers=layers,
            row_step=int(tracked > 0),
            kind_weight=lane_table((patterns, lanes), np.float64),
            batch_weight=lane_table((lanes,), np.float64),
            ways=lane_table((int(layers.first_node[-1]), lanes, rows), np.float64),
            scale=np.ones(instance.cars),
            reach=lane_table((2 * widest, lanes, rows + 1), np.float64),
            kind_use=lane_table((patterns, lanes), np.float64),
            batch_use=lane_table((lanes,), np.float64),
        )
        self._passes.ways[layers.first_node[-2] :] = 1
        self._place = self.start = self._start()

    def _start(self) -> Place:
        colour, length = self.instance.previous_colour, self.instance.open_batch
        if not 0 <= colour < self.colours:
            return Place(0, 0, NO_COLOUR)
        return Place(0, 0, colour, length * self._passes.row_step if length < self.longest else -1)

    def cars_by_colour(self, left: np.ndarray) -> np.ndarray:
        return np.bincount(self.colour_of, left[: self.kinds], self.colours).astype(np.int64)

    def weigh(self, place: Place, log_weights: np.ndarray, left: np.ndarray) -> float:
        """The log of the weight of all ways on that use only resources with some `left`."""
        weights, self._place = np.exp(log_weights) * (left > 0), place
        self._passes.kind_weight.flat[self._lane_of] = weights[: self.kinds]
        self._passes.batch_weight.flat[: self.colours] = weights[self.kinds :]
        with parallel_work(PASS_NANOSECONDS * self._rows_ahead):
            return passes.backward(self._passes, place)

    @property
    def _rows_ahead(self) -> int:
        ways, first_node = self._passes.ways, self._passes.layers.first_node
        return int(len(ways) - first_node[self._place.position]) * ways[0].size // WIDTH

    def expected_use(self) -> np.ndarray:
        kind_use, batch_use = self._passes.kind_use, self._passes.batch_use
        kind_use[...] = batch_use[...] = 0
        with parallel_work(PASS_NANOSECONDS * self._rows_ahead):
            passes.forward(self._passes, self._place)
        return np.concatenate([kind_use.flat[self._lane_of], batch_use.flat[: self.colours]])

    def covariance(self) -> np.ndarray:
        """Of the resources' uses, estimated from whole walks."""
        plenty = np.full(self.kinds + self.colours, PLENTY)
        uses = PLENTY - self._draw(SAMPLES, plenty, 0, self.instance.cars).left
        return np.cov(uses, rowvar=False)

    def draw(self, ants: int, left: np.ndarray, goal: int) -> tuple[Draws, np.ndarray]:
        """The ants' next batches, and for each the log of the weight of all ways on behind them."""
        draws = self._draw(ants, left, self.cars_by_colour(left), goal)
        block, lane = np.divmod(np.maximum(0, draws.ends[:, COLOUR]), WIDTH)
        scaled = self._passes.ways[draws.ends[:, NODE], block, -1, lane]
        log_scale = np.append(np.cumsum(np.log(self._passes.scale[::-1]))[::-1], 0)
        positions = self._place.position + draws.ends[:, LENGTH]
        return draws, np.log(np.maximum(scaled, passes.TINY)) - log_scale[positions]

    def _draw(self, ants: int, left: np.ndarray, cars: np.ndarray | int, goal: int) -> Draws:
        draws = Draws(
            kind_at=self._kind_at,
            colour_of=self.colour_of,
            longest=self.longest,
            random=self._random,
            left=np.tile(left, (ants, 1)),
            cars_left=np.full((ants, self.colours), cars),
            kinds=np.empty((ants, self.instance.cars), np.int32),
            ends=np.empty((ants, len(DRAW_FIELDS)), np.int64),
        )
        with parallel_work(CAR_NANOSECONDS * ants * (goal - self._place.position)):
            draw_batches(self._passes, draws, self._place, goal)
        return draws
