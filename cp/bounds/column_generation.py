"""Column generation for the Lagrange multipliers of a line of any length.

A sequence is a short walk plus cycles. The master LP mixes those to meet the demand, and its duals
are the multipliers. The LP's value is no bound until they are *dual feasible*: no cycle of the
graph has a negative reduced cost. A large graph is swept only now and then, to find the states that
the search for columns should keep to.
"""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import count_work
from carseq.jit.random import random_state
from carseq.proof import MULTIPLIER_SCALE
from cp.bounds.master import Master, Solution, WalkColumn
from cp.graph.cycles import CyclicWalks, greedy_walks, opening, policy_cycle
from cp.graph.distances import NO_KIND, no_walks, relax
from cp.graph.states import Graph
from cp.graph.walks import Task

SMALL_GRAPH = 8000  # states, up to which every step sweeps them all
RADIUS = 0.05  # of a step, in conflicts; wider ones swing, and take longer
USUAL_SPREAD = 3  # of the multipliers; the radius grows with a wider one
SWEEPS, WHOLE_SWEEPS = 4, 2  # per step and per round, each going on from the last values
SETTLING_SWEEPS = 8  # before a gaining cycle is suspected
SWEEPS_PER_SUSPICION = 4
WALKS, SCOUTING_WALKS = 40, 500
CYCLES_PER_STEP = 6
NOISE, SCOUTING_NOISE = (-4.0, -1.0), (-3.0, 0.0)  # as powers of ten, in conflicts
STEPS_PER_ROUND = 20
MAX_ROUNDS = 200
STANDSTILL = 0.05  # a round that gains less is followed by a full check
TOLERANCE = 0.01
LEAST_GAIN = 0.5  # scaled, and per car: less is lost in rounding the multipliers
ROUNDING = 0.01
STEP_NANOSECONDS = 700_000  # around its kernels and its LP


class FeasibleDuals(NamedTuple):
    """Scaled multipliers under which no cycle is negative, and the scaled bound that they give."""

    multipliers: np.ndarray
    value: int
    after: np.ndarray
    flow: list[tuple[np.ndarray, float]]  # walks and cycles, and how often the master LP takes each


def column_generation(
    graph: Graph, enough: float = np.inf, centre: np.ndarray | None = None
) -> Task[FeasibleDuals]:
    """The best dual-feasible multipliers, or the first whose bound is above `enough`."""
    search = _Search(graph, centre)
    whole = _Region(graph, np.arange(graph.states))
    for _ in range(MAX_ROUNDS):
        region = whole if graph.states <= SMALL_GRAPH else (yield from search.scout(whole))
        before = search.model
        feasible = yield from search.climb(region, enough)
        if search.is_free:
            break
        if feasible and region is whole:
            return feasible
        if feasible and before and search.model and search.model.value > before.value - STANDSTILL:
            feasible = yield from search.settle(whole, enough)
            if feasible:
                return feasible
    return FeasibleDuals(np.zeros(graph.kinds, np.int64), 0, no_walks(graph), search.flow)


class _Region:
    """Some of the states, and their values at the latest multipliers."""

    def __init__(self, graph: Graph, states: np.ndarray) -> None:
        self.states = states
        self.graph = graph if len(states) == graph.states else graph.among(states)
        self.values = no_walks(self.graph)

    def look_ahead(self, multipliers: np.ndarray, sweeps: int) -> Task[None]:
        yield from relax(self.graph, multipliers, self.values, sweeps, may_end=False)
        least = self.values.min()
        if np.isfinite(least):
            self.values -= least

    def in_whole(self, arcs: np.ndarray) -> np.ndarray:
        state, kind = np.divmod(arcs, self.graph.kinds)
        return self.states[state] * self.graph.kinds + kind


class _Search:
    def __init__(self, graph: Graph, centre: np.ndarray | None) -> None:
        self.graph, self.master = graph, Master(graph.demand)
        self.generator, self.random = np.random.default_rng(0), random_state(0)
        self.multipliers = np.zeros(graph.kinds) if centre is None else centre.astype(float)
        self.model: Solution | None = None
        self.working = np.arange(graph.states) == 0
        self._add(np.empty(0, np.int64), is_cycle=False)

    @property
    def is_free(self) -> bool:
        """Whether the demand can be met at no cost, so that no multipliers prove anything."""
        return bool(self.model and not self.model.at_edge and self.model.value < ROUNDING)

    @property
    def flow(self) -> list[tuple[np.ndarray, float]]:
        return [
            (column.arcs, uses) for column, uses in self.master.mixture if column.arcs is not None
        ]

    def scout(self, whole: _Region) -> Task[_Region]:
        yield from whole.look_ahead(self.multipliers, WHOLE_SWEEPS)
        walks = self._walks(whole, SCOUTING_WALKS, SCOUTING_NOISE)
        self.working[walks.walked // self.graph.kinds] = True
        region = _Region(self.graph, np.flatnonzero(self.working))
        region.values[:-1] = whole.values[region.states]
        return region

    def climb(self, region: _Region, enough: float) -> Task[FeasibleDuals | None]:
        """Takes some steps towards the best multipliers for the region, and returns them once they
        are reached.
        """
        for _ in range(STEPS_PER_ROUND):
            count_work(STEP_NANOSECONDS)
            added = yield from self.add_cycles(region, SWEEPS)
            if added or not self.model or (self.model.at_edge and self.model.value <= enough):
                self._solve()
            elif feasible := (yield from self.settle(region, enough)):
                return feasible
            if self.is_free:
                break
            yield
        return None

    def add_cycles(self, region: _Region, sweeps: int) -> Task[int]:
        yield from region.look_ahead(self.multipliers, sweeps)
        walks, added = self._walks(region, WALKS, NOISE), 0
        gains, first = np.unique(-walks.gain, return_index=True)
        wanted = gains < (-LEAST_GAIN if self.model else np.inf)
        for walk in first[wanted][:CYCLES_PER_STEP]:
            added += self._add(region.in_whole(walks.cycle(walk)), is_cycle=True)
        return added

    def settle(self, region: _Region, enough: float) -> Task[FeasibleDuals | None]:
        """The bound at these multipliers, if they are dual feasible and as good as any. Otherwise
        it adds a column that they violate, and returns None.
        """
        graph, multipliers = region.graph, self.multipliers
        after, policy = no_walks(graph), np.full(graph.states, NO_KIND, np.int32)
        settled = yield from relax(graph, multipliers, after, SETTLING_SWEEPS)
        while not settled:
            last = after[:-1].copy()
            if (yield from relax(graph, multipliers, after, SWEEPS_PER_SUSPICION, policy=policy)):
                break
            falling = np.flatnonzero(after[:-1] < last)
            starts = self.generator.choice(falling, CYCLES_PER_STEP).tolist()
            cycles = [c for state in starts if len(c := policy_cycle(graph, policy, state))]
            if cycles:
                if sum(self._add(region.in_whole(cycle), is_cycle=True) for cycle in cycles):
                    self._solve()
                else:  # the master LP knows them, and is out by a rounding error
                    self.multipliers = multipliers - 1
                return None
        value = int(after[0]) + graph.least_paid(multipliers)
        feasible = FeasibleDuals(multipliers.astype(np.int64), value, after, self.flow)
        if not self.model or value / MULTIPLIER_SCALE > min(enough, self.model.value - TOLERANCE):
            return feasible
        is_new = self._add(region.in_whole(opening(graph, multipliers, after)), is_cycle=False)
        if not is_new and not self.model.at_edge:
            return feasible
        self._solve()
        return None

    def _walks(self, region: _Region, count: int, noise: tuple[float, float]) -> CyclicWalks:
        """Half of them start where the master LP's answer goes."""
        starts = self.generator.integers(region.graph.states, size=count)
        used = [arcs for arcs, _ in self.flow if len(arcs)]
        if used:
            states = self.generator.choice(np.concatenate(used), count // 2) // self.graph.kinds
            starts[: count // 2] = np.searchsorted(region.states, states)
        levels = MULTIPLIER_SCALE * 10 ** self.generator.uniform(*noise, count)
        return greedy_walks(
            region.graph, self.multipliers, region.values, starts, levels, self.random
        )

    def _add(self, arcs: np.ndarray, is_cycle: bool) -> bool:
        tail, _, kind, cost = self.graph.describe(arcs)
        self.working[tail] = True
        usage = np.bincount(kind, minlength=self.graph.kinds)
        if not is_cycle:  # A sequence has one opening walk and one backlog, so they share a column.
            usage += self.graph.dearest_backlog(self.multipliers)
        return self.master.add(WalkColumn(float(cost.sum()), usage, is_cycle, arcs))

    def _solve(self) -> None:
        centre = self.multipliers / MULTIPLIER_SCALE
        radius = RADIUS * max(1, np.ptp(centre) / USUAL_SPREAD)
        self.model = self.master.near(centre, radius, may_shift=True)
        if self.model:
            self.multipliers = np.floor(self.model.multipliers * MULTIPLIER_SCALE + ROUNDING)
