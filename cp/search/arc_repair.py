"""Large neighbourhood search on an arc-flow model: CP-SAT chooses how often to take each arc of a
pool.

A step starts from the sequence at hand, or afresh from the master LP's flow and a walk that
connects its cycles. The pool has their arcs and some cheap detours, so it does not grow with the
line.
"""

import numpy as np

from carseq.clocks.counting import count_work
from carseq.jit.walking import arcs_along
from carseq.run.incumbent import Incumbent
from carseq.walks.chart import TRACK_END, ChartArcs, joined, sequence_of
from cp.sat.flow_model import FlowModel
from cp.search.connecting_walk import connecting_walk
from cp.search.detours import Tracks, detours, excursions
from cp.search.pool import Pool, pool_of
from cp.search.rounding import rounded_flow
from cp.search.splicing import spliced

SOURCE = "repair"
FIRST_SECONDS, SECONDS_PER_IDLE_STEP, MOST_SECONDS = 0.4, 0.02, 1.5
FIRST_SIZE, MIN_SIZE, MAX_SIZE = 500.0, 200.0, 5000.0  # in arcs of detours
GROWTH, SHRINKAGE = 1.1, 0.75
FORCED_IN_WALK, FORCED_IN_CONNECTION = (0.02, 0.6), (0.2, 1.0)  # shares of their paths
AFRESH_SHARE = 0.6  # of the steps
FLOW_SHARE = 0.3  # of the others
ANTS_SHARE = 0.5  # of the detours, when ants bring some
TRUST = 10  # how far a path's uses may move in one step
SOLVES_PER_STEP = 3
PATIENCE = 4  # steps without a gain, after which a better order from elsewhere is taken up
STEP_NANOSECONDS, STEP_NANOSECONDS_PER_CAR = 20_000_000, 2000  # around the solves
SETTINGS = {
    "cp_model_presolve": True,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    # A hint that steers the search keeps it at the old walk.
    "hint_conflict_limit": 0,
    "use_optimization_hints": False,
}


class ArcRepair:
    """Works on an incumbent's drafts. It keeps a walk of its own, which has few distinct arcs, for
    as long as that gains."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        assert incumbent.chart and incumbent.drafts
        self._deadline, self._chart = incumbent.deadline, incumbent.chart
        self._drafts, self._random = incumbent.drafts, np.random.default_rng(seed)
        self._sizes, self._steps, self._idle = {True: FIRST_SIZE, False: FIRST_SIZE}, 0, 0
        self._walk, self._cost = self._traced(self._best_kinds)

    @property
    def sequence(self) -> np.ndarray:
        return sequence_of(self._chart.kind_of, self._walk.kind, self._drafts.like)

    @property
    def _best_kinds(self) -> np.ndarray:
        return self._chart.kind_of[self._drafts.best.sequence]

    def step(self, ants: ChartArcs | None = None) -> None:
        """`ants` are whole walks, one after another, whose arcs may join the pool."""
        chart, random, has_flow = self._chart, self._random, len(self._chart.flow_next) > 0
        count_work(STEP_NANOSECONDS + STEP_NANOSECONDS_PER_CAR * len(self._walk.kind))
        if has_flow and not self._steps:
            self._try(rounded_flow(chart, random))
        if self._idle >= PATIENCE:
            self._try(self._best_kinds, ties=False)
        afresh = has_flow and self._cost > 0 and (not self._steps or random.random() < AFRESH_SHARE)
        self._steps, self._idle, size = self._steps + 1, self._idle + 1, self._sizes[afresh]
        if afresh:
            pool = self._pool(
                arcs_along(chart, connecting_walk(chart, random)), True, ants, int(size)
            )
            model = self._afresh(pool)
        else:
            pool = self._pool(self._walk, random.random() < FLOW_SHARE, ants, int(size))
            model = self._near_the_walk(pool)
        size *= GROWTH if self._solve(model, pool) else SHRINKAGE
        self._sizes[afresh] = min(max(size, MIN_SIZE), MAX_SIZE)

    def _pool(self, walk: ChartArcs, with_flow: bool, ants: ChartArcs | None, size: int) -> Pool:
        chart, cars = self._chart, len(walk.kind)
        tracks = Tracks(walk, np.append(np.arange(1, cars), TRACK_END))
        if with_flow:
            following = np.where(chart.flow_next == TRACK_END, TRACK_END, chart.flow_next + cars)
            tracks = Tracks(joined(walk, chart.flow), np.append(tracks.following, following))
        others = [tracks.steps.at(slice(cars, None))]
        advice = chart.as_advice()
        if ants:
            others.append(excursions(advice, tracks, ants, int(ANTS_SHARE * size), self._random))
            size -= int(ANTS_SHARE * size)
        return pool_of(chart, walk, *others, detours(advice, tracks, size, self._random))

    def _afresh(self, pool: Pool) -> FlowModel:
        """Any better walk that keeps part of a connecting walk."""
        target, forced = self._cost - 1, self._forced(pool, FORCED_IN_CONNECTION)
        most = pool.most_uses(self._chart, target)
        return FlowModel(pool.paths, self._chart.demand, target, forced, most)

    def _near_the_walk(self, pool: Pool) -> FlowModel:
        least = np.maximum(self._forced(pool, FORCED_IN_WALK), pool.uses - TRUST)
        most = np.minimum(pool.most_uses(self._chart, self._cost), pool.uses + TRUST)
        model = FlowModel(pool.paths, self._chart.demand, self._cost, least, most)
        return model.hinted(pool.uses)

    def _forced(self, pool: Pool, shares: tuple[float, float]) -> np.ndarray:
        """Which of the known paths must be used. That keeps the answer connected."""
        share = np.exp(self._random.uniform(*np.log(shares)))
        return np.minimum(pool.uses, self._random.random(len(pool.uses)) < share)

    def _solve(self, model: FlowModel, pool: Pool) -> bool:
        """Stray circuits are spliced in. If that costs too much, CP-SAT is asked to avoid them.

        Returns whether the first solve finished in time.
        """
        seconds = min(FIRST_SECONDS + SECONDS_PER_IDLE_STEP * self._idle, MOST_SECONDS)
        deadline, finished = self._deadline.within(seconds), False
        for _ in range(SOLVES_PER_STEP):
            tours, infeasible, optimal = model.solve(deadline, self._random, SETTINGS)
            finished |= optimal or infeasible
            if not tours:
                break
            kinds = pool.steps.kind[tours[0]]
            for stray in tours[1:]:
                kinds = spliced(self._chart, kinds, pool.steps.at(stray), self._random)
            if self._try(kinds) or len(tours) == 1:
                break
        return finished

    def _try(self, kinds: np.ndarray, ties: bool = True) -> bool:
        """Goes on from these kinds if they cost no more, and says whether they cost less."""
        walk, cost = self._traced(kinds)
        gains = cost < self._cost
        if gains or (ties and cost == self._cost):
            self._walk, self._cost = walk, cost
        if gains:
            self._idle = 0
            self._drafts.offer(kinds, SOURCE)
        return gains

    def _traced(self, kinds: np.ndarray) -> tuple[ChartArcs, int]:
        walk = arcs_along(self._chart, kinds)
        return walk, int(self._chart.costs_of(walk).sum())
