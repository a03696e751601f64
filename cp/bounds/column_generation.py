"""Column generation for the Lagrange multipliers of a line of any length.

A sequence is a short walk plus cycles. The master LP mixes those to meet the demand, and its duals
are the multipliers. The LP's value is no bound until they are *dual feasible*: no cycle of the
graph has a negative reduced cost.

A *step* looks for negative cycles, and solves the LP again. A *round* takes some steps in one
*region* of the graph. A large graph is swept only once a round, to *scout* for the states that the
region should have.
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

# Up to so many states, the region is the whole graph. If this is raised, larger graphs take fewer
# steps, and each takes longer.
SMALL_GRAPH = 8000
MAX_ROUNDS = 200  # With more, a slow search goes on for longer before it falls back on zeros.
STEPS_PER_ROUND = 20  # With more, a large graph is scouted less often.
RADIUS = 0.05  # of a step, in conflicts. Wider ones swing, and take longer.
# In conflicts. Past this spread of the multipliers the radius grows, so with more it stays smaller.
USUAL_SPREAD = 3

# Sweeps go on from the last values. With more, the walks see further ahead, and wait longer.
SWEEPS = 4  # of the region, in each step
WHOLE_SWEEPS = 2  # of the whole graph, in each round
# With more of these, a check of dual feasibility is slower to find a negative cycle.
SETTLING_SWEEPS = 8  # before such a cycle is suspected
SWEEPS_PER_SUSPICION = 4  # between two searches for it

WALKS = 40  # in a step. More find better cycles, and take longer.
SCOUTING_WALKS = 500  # in a round. More make the region larger.
CYCLES_PER_STEP = 6  # With more, the master LP grows faster.
# The ranges of the walks' noise, as powers of ten, in conflicts. With more, walks stray further.
NOISE = (-4.0, -1.0)
SCOUTING_NOISE = (-3.0, 0.0)

# In conflicts. A round that lowers the LP's value by less is followed by a check on the whole
# graph, so raising this brings more checks.
STANDSTILL = 0.05
# In conflicts. A bound this near the LP's value is final, so raising this may weaken the bounds.
TOLERANCE = 0.01
LEAST_GAIN = 0.5  # of a new cycle, scaled and per car. Less is lost in rounding the multipliers.
ROUNDING = 0.01  # the error that is allowed for in the LP's value, and in its scaled multipliers
STEP_NANOSECONDS = 700_000  # around a step's kernels and its LP


class FeasibleDuals(NamedTuple):
    """Scaled multipliers under which no cycle is negative, and the scaled bound that they give."""

    multipliers: np.ndarray
    value: int
    after: np.ndarray  # per state: the least reduced cost of a walk from it that may end anywhere
    flow: list[tuple[np.ndarray, float]]  # walks and cycles, and how often the master LP takes each


def column_generation(
    graph: Graph, enough: float = np.inf, centre: np.ndarray | None = None
) -> Task[FeasibleDuals]:
    """The best dual-feasible multipliers, or the first whose bound is above `enough`.

    The search starts from the scaled multipliers `centre`. If it proves nothing, it returns zeros.
    """
    search = _Search(graph, centre)
    whole = _Region(graph, np.arange(graph.states))
    for _ in range(MAX_ROUNDS):
        if graph.states <= SMALL_GRAPH:
            region = whole
        else:
            region = yield from search.scout(whole)
        before = search.solution
        feasible = yield from search.climb(region, enough)
        if search.is_free:
            break
        if not feasible:
            continue
        if region is whole:
            return feasible
        # What is feasible in a region is no bound until it is checked on the whole graph.
        now = search.solution
        if before and now and now.value > before.value - STANDSTILL:
            feasible = yield from search.settle(whole, enough)
            if feasible:
                return feasible
    return FeasibleDuals(np.zeros(graph.kinds, np.int64), 0, no_walks(graph), search.flow)


class _Region:
    """Some of a graph's states as a graph of their own, with values for the latest multipliers."""

    def __init__(self, graph: Graph, states: np.ndarray) -> None:
        self.states = states
        self.graph = graph if len(states) == graph.states else graph.among(states)
        self.values = no_walks(self.graph)

    def look_ahead(self, multipliers: np.ndarray, sweeps: int) -> Task[None]:
        """Updates the values, for walks that never end. Only their differences matter."""
        yield from relax(self.graph, multipliers, self.values, sweeps, may_end=False)
        least = self.values.min()
        if np.isfinite(least):
            self.values -= least

    def in_whole(self, arcs: np.ndarray) -> np.ndarray:
        """The numbers that these arcs of the region have in the whole graph."""
        state, kind = np.divmod(arcs, self.graph.kinds)
        return self.states[state] * self.graph.kinds + kind


class _Search:
    """The master LP with its latest solution, and the ways to find columns for it."""

    def __init__(self, graph: Graph, centre: np.ndarray | None) -> None:
        self.graph = graph
        self.master = Master(graph.demand)
        self.generator = np.random.default_rng(0)
        self.random = random_state(0)  # for the kernels
        self.multipliers = np.zeros(graph.kinds) if centre is None else centre.astype(float)
        self.solution: Solution | None = None
        self.is_in_region = np.arange(graph.states) == 0
        self._add(np.empty(0, np.int64), is_cycle=False)  # The empty walk keeps the LP finite.

    @property
    def is_free(self) -> bool:
        """Whether the demand can be met at no cost, so that no multipliers prove anything."""
        solution = self.solution
        return bool(solution and not solution.at_edge and solution.value < ROUNDING)

    @property
    def flow(self) -> list[tuple[np.ndarray, float]]:
        """The arcs of each walk or cycle in the master LP's solution, and how often it is taken."""
        return [
            (column.arcs, uses) for column, uses in self.master.mixture if column.arcs is not None
        ]

    def scout(self, whole: _Region) -> Task[_Region]:
        """The next region: the states so far, and those that noisy walks on the graph pass."""
        yield from whole.look_ahead(self.multipliers, WHOLE_SWEEPS)
        walks = self._walks(whole, SCOUTING_WALKS, SCOUTING_NOISE)
        self.is_in_region[walks.walked // self.graph.kinds] = True
        region = _Region(self.graph, np.flatnonzero(self.is_in_region))
        region.values[:-1] = whole.values[region.states]
        return region

    def climb(self, region: _Region, enough: float) -> Task[FeasibleDuals | None]:
        """Takes a round's steps towards the region's best multipliers, and returns those if it
        reaches them."""
        for _ in range(STEPS_PER_ROUND):
            count_work(STEP_NANOSECONDS)
            has_new_cycles = yield from self._add_cycles(region)
            solution = self.solution
            if has_new_cycles or not solution or (solution.at_edge and solution.value <= enough):
                self._solve()
            else:
                feasible = yield from self.settle(region, enough)
                if feasible:
                    return feasible
            if self.is_free:
                break
            yield
        return None

    def settle(self, region: _Region, enough: float) -> Task[FeasibleDuals | None]:
        """The region's bound at the present multipliers, if they are dual feasible and good enough.

        Otherwise it adds a column that they violate, moves them on, and returns None.
        """
        graph = region.graph
        multipliers = self.multipliers
        after = no_walks(graph)
        cycles = yield from self._negative_cycles(graph, after)
        if cycles:
            if self._add_all(region, cycles):
                self._solve()
            else:  # The master LP knows these cycles, and is out by a rounding error.
                self.multipliers = multipliers - 1
            return None

        value = int(after[0]) + graph.least_paid(multipliers)
        feasible = FeasibleDuals(multipliers.astype(np.int64), value, after, self.flow)
        solution = self.solution
        if not solution or value / MULTIPLIER_SCALE > min(enough, solution.value - TOLERANCE):
            return feasible
        # The LP promises more, so it may lack the cheapest walk from the start.
        is_new = self._add(region.in_whole(opening(graph, multipliers, after)), is_cycle=False)
        if not is_new and not solution.at_edge:
            return feasible
        self._solve()
        return None

    def _negative_cycles(self, graph: Graph, after: np.ndarray) -> Task[list[np.ndarray]]:
        """Sweeps until it finds some negative cycles. If it returns none, `after` has settled."""
        multipliers = self.multipliers
        policy = np.full(graph.states, NO_KIND, np.int32)
        if (yield from relax(graph, multipliers, after, SETTLING_SWEEPS)):
            return []
        while True:
            last = after[:-1].copy()
            if (yield from relax(graph, multipliers, after, SWEEPS_PER_SUSPICION, policy=policy)):
                return []
            falling = np.flatnonzero(after[:-1] < last)
            starts = self.generator.choice(falling, CYCLES_PER_STEP).tolist()
            followed = [policy_cycle(graph, policy, state) for state in starts]
            cycles = [cycle for cycle in followed if len(cycle)]
            if cycles:
                return cycles

    def _add_cycles(self, region: _Region) -> Task[bool]:
        """Adds the best few cycles that greedy walks find. Returns whether any is new."""
        yield from region.look_ahead(self.multipliers, SWEEPS)
        walks = self._walks(region, WALKS, NOISE)
        # Cycles with the same reduced cost per car are likely to be the same, so one is enough.
        reduced_costs, first_walk = np.unique(-walks.gain, return_index=True)
        to_beat = -LEAST_GAIN if self.solution else np.inf
        best_walks = first_walk[reduced_costs < to_beat][:CYCLES_PER_STEP]
        return self._add_all(region, [walks.cycle(walk) for walk in best_walks])

    def _walks(self, region: _Region, count: int, noise: tuple[float, float]) -> CyclicWalks:
        """So many greedy walks. Half of them start where the master LP's solution goes."""
        starts = self.generator.integers(region.graph.states, size=count)
        used = [arcs for arcs, _ in self.flow if len(arcs)]
        if used:
            states = self.generator.choice(np.concatenate(used), count // 2) // self.graph.kinds
            starts[: count // 2] = np.searchsorted(region.states, states)
        levels = MULTIPLIER_SCALE * 10 ** self.generator.uniform(*noise, count)
        return greedy_walks(
            region.graph, self.multipliers, region.values, starts, levels, self.random
        )

    def _add_all(self, region: _Region, cycles: list[np.ndarray]) -> bool:
        """Adds every one of these cycles of the region. Returns whether any is new."""
        has_new = False
        for cycle in cycles:
            if self._add(region.in_whole(cycle), is_cycle=True):
                has_new = True
        return has_new

    def _add(self, arcs: np.ndarray, is_cycle: bool) -> bool:
        """Adds a column with these arcs of the whole graph. Returns whether it is new."""
        tail, _, kind, cost = self.graph.describe(arcs)
        self.is_in_region[tail] = True
        usage = np.bincount(kind, minlength=self.graph.kinds)
        if not is_cycle:  # A sequence has one opening walk and one backlog, so they share a column.
            usage += self.graph.dearest_backlog(self.multipliers)
        return self.master.add(WalkColumn(float(cost.sum()), usage, is_cycle, arcs))

    def _solve(self) -> None:
        """Moves the multipliers to the master LP's best in a small box around them."""
        centre = self.multipliers / MULTIPLIER_SCALE
        radius = RADIUS * max(1, np.ptp(centre) / USUAL_SPREAD)
        self.solution = self.master.near(centre, radius, may_shift=True)
        if self.solution:
            # They are rounded down, since a lower multiplier makes no cycle negative.
            self.multipliers = np.floor(self.solution.multipliers * MULTIPLIER_SCALE + ROUNDING)
