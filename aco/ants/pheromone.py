"""The trail's values, and the ways in which ants and update rules change them.

A trail between classes says how well two classes do within some distance of each other, its
*horizon*. It has one *layer* for all of those distances, or one for each. A trail on positions says
how well a class does at each position.
"""

from typing import NamedTuple

import numpy as np

from aco.parts import Trail
from carseq.jit import helper, kernel
from carseq.jit.casts import single, unsigned
from carseq.jit.lanes import WIDTH, blocks, lane_table
from carseq.model import Instance

# A layered trail's horizon is cut to fit in so many bytes. More let it see further on days with
# very many classes.
MAX_BYTES = 128 * 2**20
BYTES_PER_VALUE = 4
FAINTEST = 1e-20  # No trail fades below this. It is far from the subnormal floats, which are slow.


class TrailTables(NamedTuple):
    """A trail as the kernels see it: a symmetric table for each layer, in two views.

    A trail on positions has a horizon of 0, and one layer with a row for each position.
    """

    lanes: np.ndarray  # layer, class, lanes of classes
    values: np.ndarray  # layer, class, class
    horizon: int
    tau0: float  # the trail's first value


class _SeenByKernels:
    """The kernels keep a view of the values, so new ones must be copied into the old array."""

    _values: np.ndarray

    @property
    def values(self) -> np.ndarray:
        return self._values

    @values.setter
    def values(self, new: np.ndarray) -> None:
        if new is not self._values:
            self._values[...] = new


class Pheromone(_SeenByKernels):
    """A trail between classes. Update rules use it as `aco.parts.updates.LiveTrail` says."""

    def __init__(self, instance: Instance, trail: Trail) -> None:
        classes = len(instance.classes)
        longest_window = max((option.window for option in instance.options), default=1)
        horizon = trail.horizon(longest_window)
        layers = 1
        if trail.has_layers:
            bytes_per_layer = BYTES_PER_VALUE * classes * blocks(classes) * WIDTH
            horizon = max(1, min(horizon, MAX_BYTES // bytes_per_layer))
            layers = horizon
        lanes = lane_table((layers, classes, blocks(classes)), np.float32)
        lanes[...] = trail.tau0
        self.tau0 = trail.tau0
        self._values = lanes.reshape(layers, classes, -1)
        self.trails = TrailTables(lanes, self.values, horizon, trail.tau0)
        self.memory: list[tuple[np.ndarray, float]] = []

    def evaporate(self, persistence: float, along: np.ndarray | None = None) -> None:
        """Multiplies the trail by the persistence: everywhere, or for the pairs of one sequence."""
        if along is None:
            self.values *= persistence
        else:
            # Laying the sequence on an empty trail shows which pairs it has.
            pairs = np.zeros_like(self.values)
            _lay(self.trails._replace(values=pairs), self._as_classes(along), 1.0)
            self.values[pairs > 0] *= persistence
        np.maximum(self.values, FAINTEST, out=self.values)

    def lay(self, sequence: np.ndarray, amount: float) -> None:
        """Adds the amount for each time that two classes meet within the horizon."""
        _lay(self.trails, self._as_classes(sequence), float(amount))

    def _as_classes(self, sequence: np.ndarray) -> np.ndarray:
        """A user's update may pass anything, and the kernel checks no index."""
        classes = np.array(sequence, np.int32)
        if classes.view(np.uint32).max(initial=0) >= self.values.shape[1]:
            raise IndexError("a trail is laid along class indices, which count from 0")
        return classes


class PositionPheromone(_SeenByKernels):
    """A trail on positions. Its `values` have a row for each position and a column for each class.

    A spare last row lets Ant-Q look one step ahead from the last car.
    """

    def __init__(self, instance: Instance, trail: Trail) -> None:
        rows = instance.cars + 1
        lanes = lane_table((1, rows, blocks(len(instance.classes))), np.float32)
        lanes[...] = trail.tau0
        self.tau0 = trail.tau0
        self._values = lanes.reshape(rows, -1)
        self.trails = TrailTables(lanes, self.values[None], 0, trail.tau0)
        self.memory: list[tuple[np.ndarray, float]] = []

    def evaporate(self, persistence: float, along: np.ndarray | None = None) -> None:
        """Multiplies the trail by the persistence: everywhere, or for the cars of one sequence."""
        if along is None:
            self.values *= persistence
        else:
            self.values[np.arange(len(along)), along] *= persistence
        np.maximum(self.values, FAINTEST, out=self.values)

    def lay(self, sequence: np.ndarray, amount: float) -> None:
        """Adds the amount for each car's class at its position."""
        self.values[np.arange(len(sequence)), sequence] += amount


@helper
def layer(trails: TrailTables, distance: int) -> int:
    """The layer for two cars that are so far apart. Neighbours are at a distance of 1."""
    return unsigned(min(distance, len(trails.values)) - 1)


@helper
def between(trails: TrailTables, distance: int, one: int, other: int) -> float:
    """The trail between two classes at a distance."""
    return trails.values[layer(trails, distance), unsigned(one), unsigned(other)]


@helper
def set_between(trails: TrailTables, distance: int, one: int, other: int, value: float) -> None:
    """Sets the trail between two classes at a distance, in both halves of the table."""
    trails.values[layer(trails, distance), unsigned(one), unsigned(other)] = value
    trails.values[layer(trails, distance), unsigned(other), unsigned(one)] = value


@helper
def wear(trails: TrailTables, distance: int, one: int, other: int, persistence: float) -> None:
    """The local update (eq. 3.1): a pair that has just been used moves back towards tau0, so that
    the next ants try others.

    With a persistence of 0.9 and a tau0 of 0.1, a trail of 2 becomes 0.9 * 2 + 0.1 * 0.1 = 1.81.
    """
    kept = single(persistence) * between(trails, distance, one, other)
    set_between(trails, distance, one, other, kept + single((1 - persistence) * trails.tau0))


@kernel
def _lay(trails: TrailTables, sequence: np.ndarray, amount: float) -> None:
    """Adds the amount to each pair of cars within the horizon.

    With a horizon of 2, the sequence A B A C lays on A-B twice and on A-C once at distance 1, and
    on A-A and B-C at distance 2.
    """
    for distance in range(1, trails.horizon + 1):
        for position in range(len(sequence) - distance):
            one = sequence[position]
            other = sequence[position + distance]
            set_between(
                trails, distance, one, other, between(trails, distance, one, other) + amount
            )
