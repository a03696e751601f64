"""Solves the Lagrangian dual of a joint graph, by column generation with stabilised multipliers.

Each round solves the master LP in a box around the best multipliers so far, which are the *centre*.
It then *probes* a point part of the way to the LP's multipliers. Sweeps give that point's bound, if
no cycle is negative there, and greedy walks give new columns.
"""

import copy
import math
from collections.abc import Iterable
from typing import NamedTuple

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

# Multipliers, radii, noises and gains are in units of the objective.
MOST_ROUNDS = 600  # With more, a slow search goes on for longer before it gives up.
HIGHEST_MULTIPLIER = 2000.0  # A higher limit brings the sums nearer to where doubles are inexact.
FIRST_RADIUS = 0.5  # of the box. With a wider one, the first rounds swing more.
GROWTH = 2.0  # of the radius, while the box holds the multipliers back. More overshoots sooner.
STEP = 0.3  # of the way to the LP's multipliers. All the way, they swing about and never settle.
# A case starts from this share of its parent's multipliers. With more, it would start on the many
# cuts that those lie on.
INHERITED = 0.9

TRACES = 40  # greedy walks in a probe. More give more columns, and a slower LP.
TRACES_FROM_THE_START = 2  # of those. With more, fewer are left to look for cycles elsewhere.
NOISES = (0.0, 0.02, 0.1, 0.3)  # The walks take these in turn. With more, they stray further.
NOISE_ROWS = 64  # random rows of lanes for each noise. With more, the draws repeat less.
LONGEST_TRACE = 2000  # in cars. With more, longer cycles can be found.

# A probe sweeps so often, and then twice as often, until the values settle or a column is found.
# With more sweeps, it is slower to turn to a negative cycle.
FIRST_SWEEPS = 16
FIRST_SWEEPS_BY_RUN = 5  # where the graph counts the length of runs, so that a sweep goes further
DOUBLINGS = 7  # With more, a probe waits longer for the values to settle.

# It is taken off each car's multiplier, so that rounding makes no cycle negative. With more, the
# bound loses more for each car.
SLACK = 1e-5
TOLERANCE = 1e-6  # the error that is allowed for in the LP's answers
FLOAT_ERROR = 1e-9  # the error that is allowed for in a value, when it is rounded up to a bound
# The least that the LP must promise for another round. With more, the search ends sooner.
LEAST_GAIN = 0.01
ROUGH_GAIN = 0.3  # where the rounded bound can rise no more

# In operations on lanes: some tens of milliseconds. With more, other jobs wait longer.
WORK_PER_CALL = 10_000_000
SWEEP_NANOSECONDS = 9  # for an operation on lanes
TRACE_NANOSECONDS = 50_000  # for a greedy walk and its column


class _Proposal(NamedTuple):
    """The master LP's optimum in a box."""

    value: float  # with the sunk cost
    multipliers: np.ndarray
    at_edge: bool  # whether a wider box might give a higher value


class JointDual:
    """The search for one joint graph's best multipliers.

    Attributes:
        value: The best bound so far, before it is rounded up.
        multipliers: The scaled multipliers that give that value.
        ceiling: The cost of a known walk. The search ends once the bound meets it.
        needed: What a walk must use of each resource. Branching changes the limits on runs.
    """

    def __init__(self, graph: JointGraph, sequence: np.ndarray) -> None:
        """The `sequence` must meet what the graph assumes."""
        self.graph = graph
        self.resources = Resources(graph)
        self.needed = self.resources.needed
        self.value = 0.0
        self.multipliers = np.zeros(len(self.needed))
        self._mixture: list[tuple[WalkColumn, float]] = []
        self._cheapest_walk = 0.0  # the least reduced cost of the LP's walks from the start

        self._known_steps = self.resources.steps_of(sequence)
        [self._known_column] = self.resources.columns([(self._known_steps, False)])
        self.ceiling = self._known_column.cost + graph.sunk_cost

        self._random = random_state(0)  # for the kernels
        self._generator = np.random.default_rng(0)
        self._noises = [lane_table((NOISE_ROWS,), np.float64) for _ in NOISES]
        for table, noise in zip(self._noises, NOISES, strict=True):
            table[...] = MULTIPLIER_SCALE * noise * self._generator.random(table.shape)

        levels = max(1, graph.longest_run)
        states = len(graph.heads)
        colour_blocks = blocks(graph.colours)
        self._shape = (levels, states, colour_blocks)  # of the sweeps' table `onwards`
        self._steps = np.zeros((LONGEST_TRACE, 3), np.int64)
        self._seen = np.full((states, WIDTH * colour_blocks), -1, np.int32)

    @property
    def bound(self) -> int:
        """The value, rounded up to a cost that a walk can have."""
        return self.graph.step * math.ceil((self.value - FLOAT_ERROR) / self.graph.step)

    @property
    def runs(self) -> np.ndarray:
        """How many runs of each colour the master LP's last solution takes: often a fraction."""
        usage = np.zeros_like(self.needed)
        for column, weight in self._mixture:
            usage = usage + weight * column.usage
        return usage[self.resources.least_runs]

    def certificate(self) -> JointBound:
        """The bound, with the multipliers that prove it."""
        return self.resources.certificate(self.resources.leaf(self.multipliers), self.bound)

    def run_limits(self, colour: int) -> tuple[int, int]:
        """The least and the most runs that the colour may have in this case."""
        least = self.needed[self.resources.least_runs]
        most = -self.needed[self.resources.most_runs]
        return int(least[colour]), int(most[colour])

    def narrowed(self, colour: int, least: int, most: int) -> "JointDual":
        """The dual of the case with so many runs of the colour. It inherits the multipliers."""
        case = copy.copy(self)
        case.needed = self.needed.copy()
        case.needed[self.resources.least_runs][colour] = least
        case.needed[self.resources.most_runs][colour] = -most
        return case

    def feasible(self, worth: float = 0, master: Master | None = None) -> Task[None]:
        """Seeks the best multipliers under which no cycle is negative.

        It gives up once they cannot give more than `worth`. The cases of a tree share one `master`,
        and so their columns.
        """
        master = master or Master(self.needed)
        master.need(self.needed)
        master.add(self._known_column)
        for column, _ in self._mixture:
            master.add(column)
        onwards = lane_table(self._shape, np.float64)
        # A smaller graph's multipliers are a worse start than none: they lie on many cuts at once.
        centre = INHERITED * self.multipliers / MULTIPLIER_SCALE
        centre_value = -np.inf
        radius = FIRST_RADIUS
        reach = STEP
        for _ in range(MOST_ROUNDS):
            if self.bound >= self.ceiling:
                break
            proposal = self._solve(master, centre, radius)
            if not proposal:
                break
            promised, target, at_edge = proposal
            if not at_edge and promised <= max(worth, self.value) + self._least_gain(promised):
                break
            multipliers = centre + reach * (target - centre)
            found, has_new_columns = yield from self._probe(master, multipliers, target, onwards)
            if found > centre_value:
                centre = multipliers
                centre_value = found
                if at_edge and not has_new_columns:
                    radius *= GROWTH
            if has_new_columns:
                reach = STEP
            elif found == -np.inf or (reach == 1 and not at_edge):
                break  # Another round would find the same.
            else:
                reach = min(1, 2 * reach)
        self._mixture = master.mixture

    def at_full_length(self) -> Task[None]:
        """Bounds again with the same multipliers, but for walks of exactly the line's length."""
        weights = self.resources.weights(self.multipliers)
        layers = lane_table((2, *self._shape), np.float64)
        cars = self.graph.instance.cars
        cars_per_call = 1 + WORK_PER_CALL // self.graph.work
        # The layers hold all cars but the first, which `_keep` adds.
        for first in range(1, cars, cars_per_call):
            last = min(cars, first + cars_per_call)
            with parallel_work(SWEEP_NANOSECONDS * (last - first) * self.graph.work):
                sweeps.lengthen(weights, layers, first, last)
            yield
        self._keep(self.multipliers, weights, layers[(cars - 1) % 2])

    def _solve(self, master: Master, centre: np.ndarray, radius: float) -> _Proposal | None:
        """Solves the master LP in a box around the centre. None if GLOP gives up."""
        resources = self.resources
        # Only the demand must be met exactly, so only its multipliers may be negative.
        is_kind = np.arange(len(centre)) < resources.kinds
        floor = np.where(is_kind, -HIGHEST_MULTIPLIER, 0)
        highest = np.minimum(centre + radius, HIGHEST_MULTIPLIER)
        # A colour's most runs get a multiplier only where branching has limited them.
        most_runs = resources.most_runs
        is_limited = self.needed[most_runs] != resources.needed[most_runs]
        highest[most_runs] = np.where(is_limited, highest[most_runs], 0)
        solution = master.solve(np.maximum(centre - radius, floor), highest)
        if not solution:
            return None
        self._cheapest_walk = solution.cheapest_walk
        is_on_the_box = np.abs(solution.multipliers - centre) > radius - TOLERANCE
        at_edge = (is_on_the_box & solution.held_back).any()
        return _Proposal(
            value=solution.value + self.graph.sunk_cost,
            multipliers=np.maximum(solution.multipliers, floor),
            at_edge=bool(at_edge and radius < HIGHEST_MULTIPLIER),
        )

    def _least_gain(self, promised: float) -> float:
        """The least gain that is worth another round.

        If the LP's promise rounds up to the bound, more precision only helps to compare graphs.
        """
        return ROUGH_GAIN if math.ceil(promised - TOLERANCE) <= self.bound else LEAST_GAIN

    def _probe(
        self, master: Master, multipliers: np.ndarray, target: np.ndarray, onwards: np.ndarray
    ) -> Task[tuple[float, bool]]:
        """The value of these multipliers, and whether the master LP got new columns.

        The value is -inf if the sweeps do not settle, as when a cycle is negative. Only columns
        that cut off the LP's own multipliers, the `target`, are added.
        """
        scaled = self._scaled(multipliers)
        weights = self.resources.weights(scaled)
        count = FIRST_SWEEPS_BY_RUN if self.graph.longest_run else FIRST_SWEEPS
        onwards[...] = 0
        for _ in range(DOUBLINGS):
            is_settled = yield from self._settle(weights, onwards, count)
            has_new_columns = self._add(master, self._traced(weights, onwards), target)
            yield
            if is_settled:
                return self._keep(scaled, weights, onwards), has_new_columns
            if has_new_columns:
                break
            count *= 2
        return -np.inf, has_new_columns

    def _scaled(self, multipliers: np.ndarray) -> np.ndarray:
        """The multipliers in whole numbers of 1 / MULTIPLIER_SCALE, less the cars' `SLACK`."""
        is_kind = np.arange(len(multipliers)) < self.resources.kinds
        return np.round(MULTIPLIER_SCALE * (multipliers - np.where(is_kind, SLACK, 0)))

    def _settle(self, weights: sweeps.Weights, onwards: np.ndarray, count: int) -> Task[bool]:
        """Sweeps up to `count` times, a short while at a time. Returns True once nothing falls."""
        sweeps_per_call = max(1, WORK_PER_CALL // self.graph.work)
        for done in range(0, count, sweeps_per_call):
            some = min(sweeps_per_call, count - done)
            with parallel_work(SWEEP_NANOSECONDS * some * self.graph.work):
                is_settled = sweeps.settle(weights, onwards, some)
            if is_settled:
                return True
            yield
        return False

    def _keep(self, scaled: np.ndarray, weights: sweeps.Weights, onwards: np.ndarray) -> float:
        """The value of these multipliers. They are kept if it is the best so far."""
        no_noise = self._noises[0]
        walk = sweeps.from_the_start(weights, onwards, no_noise, self._random)
        value = (walk + scaled @ self.needed) / MULTIPLIER_SCALE + self.graph.sunk_cost
        if value > self.value:
            self.value = value
            self.multipliers = scaled
        return value

    def _traced(self, weights: sweeps.Weights, onwards: np.ndarray) -> list[WalkColumn]:
        """Columns from greedy walks, which begin at the start or where the known sequence goes."""
        count_work(TRACE_NANOSECONDS * TRACES)
        positions = self._generator.integers(len(self._known_steps), size=TRACES)
        walks = []
        for number, (state, _, colour) in enumerate(self._known_steps[positions].tolist()):
            is_from_the_start = number < TRACES_FROM_THE_START
            origin = sweeps.THE_START if is_from_the_start else (state, colour)
            noise = self._noises[number % len(NOISES)]
            cycle_at, length = sweeps.trace(
                weights, onwards, origin, noise, self._random, self._seen, self._steps
            )
            if cycle_at >= 0:
                walks.append((self._steps[cycle_at:length].copy(), True))
            elif is_from_the_start and length:
                walks.append((self._steps[:length].copy(), False))
        return self.resources.columns(walks)

    def _add(self, master: Master, columns: Iterable[WalkColumn], multipliers: np.ndarray) -> bool:
        """Adds the columns that these multipliers violate. Returns whether any is new."""
        added = False
        for column in columns:
            to_beat = 0 if column.is_cycle else self._cheapest_walk
            if column.cost - column.usage @ multipliers < to_beat - TOLERANCE:
                added |= master.add(column)
        return added
