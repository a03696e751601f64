"""Solves the Lagrangian dual of a joint graph, by column generation with stabilised multipliers."""

import copy
import math
from collections.abc import Iterable

import numpy as np

from carseq.clocks.counting import count_work, parallel_work
from carseq.jit.lanes import WIDTH, blocks, lane_table
from carseq.jit.random import random_state
from carseq.proof import MULTIPLIER_SCALE, JointBound
from cp.bounds.master import Master, WalkColumn
from cp.graph.walks import Task
from cp.joint import sweeps
from cp.joint.graph import JointGraph
from cp.joint.resources import Resources

HIGHEST_MULTIPLIER = 2000.0
# The next multipliers are sought in a box around the best, which grows while it holds them back.
FIRST_RADIUS, GROWTH = 0.5, 2.0
STEP = 0.3  # towards the model's multipliers: all the way, they swing about and never settle
# A case starts from this part of its parent's multipliers, which themselves lie on many cuts.
INHERITED = 0.9
TRACES = 40
NOISES = (0.0, 0.02, 0.1, 0.3)  # in units of the objective
LONGEST_TRACE = 2000
FIRST_SWEEPS, FIRST_SWEEPS_BY_RUN, DOUBLINGS = 16, 5, 7
SLACK = 1e-5  # taken off each car's multiplier, so that rounding makes no cycle negative
TOLERANCE, LEAST_GAIN, ROUGH_GAIN = 1e-6, 0.01, 0.3
MOST_ROUNDS = 600
WORK_PER_CALL = 10_000_000  # operations on lanes: some tens of milliseconds
SWEEP_NANOSECONDS, TRACE_NANOSECONDS = 9, 50_000  # for such an operation, and for a column


class JointDual:
    """`value` is the best bound so far, before it is rounded up."""

    def __init__(self, graph: JointGraph, sequence: np.ndarray) -> None:
        """`sequence` meets what is assumed."""
        self.graph, self.resources, self.value = graph, Resources(graph), 0.0
        self._random, self._draw = random_state(0), np.random.default_rng(0)
        self._shape = (max(1, graph.longest_run), len(graph.heads), blocks(graph.colours))
        self._steps = np.zeros((LONGEST_TRACE, 3), np.int64)
        self._noises = [lane_table((64,), np.float64) for _ in NOISES]
        for table, noise in zip(self._noises, NOISES, strict=True):
            table[...] = MULTIPLIER_SCALE * noise * self._draw.random(table.shape)
        self._known = self.resources.steps_of(sequence)
        [self._known_column] = self.resources.columns([(self._known, False)])
        self.ceiling = self._known_column.cost + graph.sunk_cost
        self.needed, self._mixture = self.resources.needed, list[tuple[WalkColumn, float]]()
        self.multipliers, self._cheapest_walk = np.zeros(len(self.needed)), 0.0
        self._seen = np.full((self._shape[1], WIDTH * self._shape[2]), -1, np.int32)

    @property
    def bound(self) -> int:
        return self.graph.step * math.ceil((self.value - 1e-9) / self.graph.step)

    @property
    def runs(self) -> np.ndarray:
        """How many runs of each colour the master LP's last solution takes: often a fraction."""
        uses = (weight * column.usage for column, weight in self._mixture)
        return sum(uses, 0 * self.needed)[self.resources.least_runs]

    def certificate(self) -> JointBound:
        return self.resources.certificate(self.resources.leaf(self.multipliers), self.bound)

    def run_limits(self, colour: int) -> tuple[int, int]:
        least, most = self.needed[self.resources.least_runs], -self.needed[self.resources.most_runs]
        return int(least[colour]), int(most[colour])

    def narrowed(self, colour: int, least: int, most: int) -> "JointDual":
        """The dual of the case with so many runs of the colour. It inherits the multipliers."""
        case = copy.copy(self)
        case.needed = self.needed.copy()
        case.needed[self.resources.least_runs][colour] = least
        case.needed[self.resources.most_runs][colour] = -most
        return case

    def _solve(
        self, master: Master, centre: np.ndarray, radius: float
    ) -> tuple[float, np.ndarray, bool] | None:
        """The master LP's value and multipliers in a box around the centre, and whether the box
        holds them back.
        """
        rows = self.resources
        floor = np.where(np.arange(len(centre)) < rows.kinds, -HIGHEST_MULTIPLIER, 0)
        highest = np.minimum(centre + radius, HIGHEST_MULTIPLIER)
        highest[rows.most_runs] *= (self.needed != rows.needed)[rows.most_runs]
        answer = master.solve(np.maximum(centre - radius, floor), highest)
        if not answer:
            return None
        value, multipliers, held_back, self._cheapest_walk = answer
        at_edge = ((np.abs(multipliers - centre) > radius - TOLERANCE) & held_back).any()
        return (
            value + self.graph.sunk_cost,
            np.maximum(multipliers, floor),
            bool(at_edge and radius < HIGHEST_MULTIPLIER),
        )

    def _scaled(self, multipliers: np.ndarray) -> np.ndarray:
        return np.round(
            MULTIPLIER_SCALE
            * (multipliers - SLACK * (np.arange(len(multipliers)) < self.resources.kinds))
        )

    def _keep(self, scaled: np.ndarray, weights: sweeps.Weights, onwards: np.ndarray) -> float:
        walk = sweeps.from_the_start(weights, onwards, self._noises[0], self._random)
        value = (walk + scaled @ self.needed) / MULTIPLIER_SCALE + self.graph.sunk_cost
        if value > self.value:
            self.value, self.multipliers = value, scaled
        return value

    def feasible(self, worth: float = 0, master: Master | None = None) -> Task[None]:
        """Seeks the best multipliers under which no cycle is negative. It gives up once they cannot
        give more than `worth`. The cases of a tree share one `master`, and so their columns.
        """
        # A smaller graph's multipliers are a worse start than none: they lie on many cuts at once.
        centre, radius = INHERITED * self.multipliers / MULTIPLIER_SCALE, FIRST_RADIUS
        master = master or Master(self.needed)
        master.need(self.needed)
        master.add(self._known_column)
        for column, _ in self._mixture:
            master.add(column)
        onwards = lane_table(self._shape, np.float64)
        reach, level = STEP, -np.inf
        for _ in range(MOST_ROUNDS):
            if self.bound >= self.ceiling or not (answer := self._solve(master, centre, radius)):
                break
            value, target, at_edge = answer
            if not at_edge and value <= max(worth, self.value) + self._least_gain(value):
                break
            multipliers = centre + reach * (target - centre)
            found, is_new = yield from self._probe(master, multipliers, target, onwards)
            if found > level:
                centre, level = multipliers, found
                radius *= GROWTH if at_edge and not is_new else 1
            if not is_new and (found == -np.inf or (reach == 1 and not at_edge)):
                break
            reach = STEP if is_new else min(1, 2 * reach)
        self._mixture = master.mixture

    def _least_gain(self, value: float) -> float:
        """The least gain worth another round. Within one unit, more precision only helps to compare
        graphs.
        """
        return ROUGH_GAIN if math.ceil(value - TOLERANCE) <= self.bound else LEAST_GAIN

    def _probe(
        self, master: Master, multipliers: np.ndarray, target: np.ndarray, onwards: np.ndarray
    ) -> Task[tuple[float, bool]]:
        """The bound of these multipliers, if no cycle is negative; and whether the master LP got
        new columns.
        """
        scaled = self._scaled(multipliers)
        weights = self.resources.weights(scaled)
        count = FIRST_SWEEPS_BY_RUN if self.graph.longest_run else FIRST_SWEEPS
        onwards[...] = 0
        for _ in range(DOUBLINGS):
            stride = max(1, WORK_PER_CALL // self.graph.work)
            for done in range(0, count, stride):
                some = min(stride, count - done)
                with parallel_work(SWEEP_NANOSECONDS * some * self.graph.work):
                    is_settled = sweeps.settle(weights, onwards, some)
                if is_settled:
                    break
                yield
            is_new = self._add(master, self._traced(weights, onwards), target)
            yield
            if is_settled:
                return self._keep(scaled, weights, onwards), is_new
            if is_new:
                break
            count *= 2
        return -np.inf, is_new

    def _traced(self, weights: sweeps.Weights, onwards: np.ndarray) -> list[WalkColumn]:
        """Columns from greedy walks, which begin at the start or at states that a good sequence
        passes.
        """
        count_work(TRACE_NANOSECONDS * TRACES)
        picks = self._known[self._draw.integers(len(self._known), size=TRACES)].tolist()
        walks = []
        for k, (state, _, colour) in enumerate(picks):
            origin, noise = (state, colour) if k > 1 else (-1, 0), self._noises[k % len(NOISES)]
            first, last = sweeps.trace(
                weights, onwards, origin, noise, self._random, self._seen, self._steps
            )
            if first >= 0:
                walks.append((self._steps[first:last].copy(), True))
            elif origin[0] < 0 and last:
                walks.append((self._steps[:last].copy(), False))
        return self.resources.columns(walks)

    def _add(self, master: Master, columns: Iterable[WalkColumn], multipliers: np.ndarray) -> bool:
        added = False
        for column in columns:
            to_beat = 0 if column.is_cycle else self._cheapest_walk
            if column.cost - column.usage @ multipliers < to_beat - TOLERANCE:
                added |= master.add(column)
        return added

    def at_full_length(self) -> Task[None]:
        """Bounds again with the same multipliers, but for walks of exactly the line's length."""
        weights, layers = (
            self.resources.weights(self.multipliers),
            lane_table((2, *self._shape), np.float64),
        )
        cars, stride = self.graph.instance.cars, 1 + WORK_PER_CALL // self.graph.work
        for first in range(1, cars, stride):
            last = min(cars, first + stride)
            with parallel_work(SWEEP_NANOSECONDS * (last - first) * self.graph.work):
                sweeps.lengthen(weights, layers, first, last)
            yield
        self._keep(self.multipliers, weights, layers[(cars - 1) % 2])
