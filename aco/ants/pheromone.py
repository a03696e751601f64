"""The trail's values, and the ways in which ants and update rules change them."""

from typing import NamedTuple

import numpy as np

from aco.parts import Trail
from carseq.jit import helper, kernel
from carseq.jit.casts import single, unsigned
from carseq.jit.lanes import WIDTH, blocks, lane_table
from carseq.model import Instance

MAX_BYTES = 128 * 2**20
FAINTEST = 1e-20  # far from the subnormal floats, which are slow


class TrailTables(NamedTuple):
    """One symmetric table per layer, seen as lanes and as plain rows.

    A trail on positions has no horizon, and one layer with a row for each position.
    """

    lanes: np.ndarray
    values: np.ndarray
    horizon: int
    tau0: float


class Pheromone:
    def __init__(self, instance: Instance, trail: Trail) -> None:
        classes = len(instance.classes)
        horizon = trail.horizon(max((option.window for option in instance.options), default=1))
        if trail.has_layers:
            horizon = max(1, min(horizon, MAX_BYTES // (4 * classes * blocks(classes) * WIDTH)))
        lanes = lane_table(
            (horizon if trail.has_layers else 1, classes, blocks(classes)), np.float32
        )
        self.tau0 = lanes[...] = trail.tau0
        self.values = lanes.reshape(len(lanes), classes, -1)
        self.trails = TrailTables(lanes, self.values, horizon, trail.tau0)
        self.memory: list[tuple[np.ndarray, float]] = []

    def evaporate(self, persistence: float, along: np.ndarray | None = None) -> None:
        """Everywhere, or only for the pairs of one order."""
        if along is None:
            self.values *= persistence
        else:
            pairs = np.zeros_like(self.values)
            _lay(self.trails._replace(values=pairs), np.array(along, np.int32), 1.0)
            self.values[pairs > 0] *= persistence
        np.maximum(self.values, FAINTEST, out=self.values)

    def lay(self, sequence: np.ndarray, amount: float) -> None:
        """Adds the amount for each time that two classes meet within the horizon."""
        _lay(self.trails, np.array(sequence, np.int32), float(amount))


class PositionPheromone:
    def __init__(self, instance: Instance, trail: Trail) -> None:
        lanes = lane_table((1, instance.cars + 1, blocks(len(instance.classes))), np.float32)
        self.tau0 = lanes[...] = trail.tau0
        self.values = lanes.reshape(instance.cars + 1, -1)
        self.trails = TrailTables(lanes, self.values[None], 0, trail.tau0)
        self.memory: list[tuple[np.ndarray, float]] = []

    def evaporate(self, persistence: float, along: np.ndarray | None = None) -> None:
        self.values[... if along is None else (np.arange(len(along)), along)] *= persistence
        np.maximum(self.values, FAINTEST, out=self.values)

    def lay(self, sequence: np.ndarray, amount: float) -> None:
        self.values[np.arange(len(sequence)), sequence] += amount


@helper
def layer(trails: TrailTables, distance: int) -> int:
    return unsigned(min(distance, len(trails.values)) - 1)


@helper
def between(trails: TrailTables, distance: int, one: int, other: int) -> float:
    return trails.values[layer(trails, distance), unsigned(one), unsigned(other)]


@helper
def set_between(trails: TrailTables, distance: int, one: int, other: int, value: float) -> None:
    trails.values[layer(trails, distance), unsigned(one), unsigned(other)] = value
    trails.values[layer(trails, distance), unsigned(other), unsigned(one)] = value


@helper
def wear(trails: TrailTables, distance: int, one: int, other: int, persistence: float) -> None:
    """The local update (eq. 3.1): a pair that has just been used moves back towards tau0."""
    kept = single(persistence) * between(trails, distance, one, other)
    set_between(trails, distance, one, other, kept + single((1 - persistence) * trails.tau0))


@kernel
def _lay(trails: TrailTables, sequence: np.ndarray, amount: float) -> None:
    for distance in range(1, trails.horizon + 1):
        for position in range(len(sequence) - distance):
            one, other = sequence[position], sequence[position + distance]
            set_between(
                trails, distance, one, other, between(trails, distance, one, other) + amount
            )
