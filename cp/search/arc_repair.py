"""Large neighbourhood search on an arc-flow model: CP-SAT chooses how often to take each arc.

A step starts from the walk at hand, or *afresh* from the master LP's flow and a walk that connects
its cycles. Its *pool* has their arcs and some cheap detours, so the model does not grow with the
line.
"""

import numpy as np

from carseq.clocks.counting import count_work
from carseq.jit.walking import arcs_along
from carseq.run.incumbent import Incumbent
from carseq.walks.chart import TRACK_END, ChartArcs, joined, sequence_of
from cp.sat.flow_model import FlowModel
from cp.search.connecting_walk import connecting_walk
from cp.search.detours import Tracks, detours, excursions, tracks_of
from cp.search.pool import Pool, forced_uses, pool_of
from cp.search.rounding import rounded_flow
from cp.search.splicing import spliced

SOURCE = "repair"

# CP-SAT's time in one step. With more, the pools grow larger, and the steps are fewer.
FIRST_SECONDS = 0.4
SECONDS_PER_IDLE_STEP = 0.02  # added for each step since the last gain
MOST_SECONDS = 1.5
SOLVES_PER_STEP = 3  # With more, CP-SAT has more tries to avoid stray circuits.

# The arcs of detours in a pool. With more, a step can gain more, and is slower to solve.
FIRST_SIZE = 500.0
MIN_SIZE = 200.0
MAX_SIZE = 5000.0
# Factors on that size. If either is raised, the pools settle at a larger size.
GROWTH = 1.1  # after a step that CP-SAT finished
SHRINKAGE = 0.75  # after one that it did not

# Ranges for the share of a walk's paths that must stay. With more, the answer is more often
# connected, and differs less.
FORCED_IN_WALK = (0.02, 0.6)
FORCED_IN_CONNECTION = (0.2, 1.0)
TRUST = 10  # how far a path's uses may move in one step. With more, the model is looser.

AFRESH_SHARE = 0.6  # of the steps. With more, the walk at hand is refined less often.
FLOW_SHARE = 0.3  # of the other steps, whose pools have the master LP's flow too, and are larger
ANTS_SHARE = 0.5  # of the detours, when ants bring some. With more, fewer are made here.
# The steps without a gain after which a better sequence from elsewhere is taken up. With more, the
# search keeps to its own walk for longer.
PATIENCE = 4

STEP_NANOSECONDS = 20_000_000  # around the solves
STEP_NANOSECONDS_PER_CAR = 2000
SETTINGS = {
    "cp_model_presolve": True,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    # A hint that steers the search keeps it at the old walk.
    "hint_conflict_limit": 0,
    "use_optimization_hints": False,
}


class ArcRepair:
    """Improves an incumbent's drafts.

    It keeps a walk of its own, which has few distinct arcs, for as long as that gains.
    """

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        assert incumbent.chart and incumbent.drafts
        self._deadline = incumbent.deadline
        self._chart = incumbent.chart
        self._drafts = incumbent.drafts
        self._random = np.random.default_rng(seed)
        self._size_afresh = FIRST_SIZE
        self._size_near_the_walk = FIRST_SIZE
        self._steps = 0
        self._idle = 0  # the steps since the last gain
        self._walk, self._cost = self._traced(self._best_kinds)

    @property
    def sequence(self) -> np.ndarray:
        """The walk at hand, as a sequence."""
        return sequence_of(self._chart.kind_of, self._walk.kind, self._drafts.like)

    def step(self, ants: ChartArcs | None = None) -> None:
        """Makes one pool and solves it. `ants` are whole walks, one after another, whose arcs may
        join the pool."""
        count_work(STEP_NANOSECONDS + STEP_NANOSECONDS_PER_CAR * len(self._walk.kind))
        has_flow = len(self._chart.flow_next) > 0
        is_first = self._steps == 0
        if has_flow and is_first:
            self._try(rounded_flow(self._chart, self._random))
        if self._idle >= PATIENCE:
            self._try(self._best_kinds, takes_ties=False)
        self._steps += 1
        self._idle += 1
        if has_flow and self._cost > 0 and (is_first or self._random.random() < AFRESH_SHARE):
            self._step_afresh(ants)
        else:
            self._step_near_the_walk(ants)

    @property
    def _best_kinds(self) -> np.ndarray:
        return self._chart.kind_of[self._drafts.best.sequence]

    def _step_afresh(self, ants: ChartArcs | None) -> None:
        """Seeks any better walk that keeps part of a connecting walk."""
        chart = self._chart
        connection = arcs_along(chart, connecting_walk(chart, self._random))
        pool = self._pool(connection, ants, int(self._size_afresh), with_flow=True)
        target = self._cost - 1
        least = forced_uses(pool.uses, FORCED_IN_CONNECTION, self._random)
        most = pool.most_uses(chart, target)
        model = FlowModel(pool.paths, chart.demand, target, least, most)
        is_finished = self._solve(model, pool)
        self._size_afresh = _adapted(self._size_afresh, is_finished)

    def _step_near_the_walk(self, ants: ChartArcs | None) -> None:
        """Seeks a walk that is no worse, and takes each path about as often as the one at hand."""
        chart = self._chart
        with_flow = self._random.random() < FLOW_SHARE
        pool = self._pool(self._walk, ants, int(self._size_near_the_walk), with_flow)
        forced = forced_uses(pool.uses, FORCED_IN_WALK, self._random)
        least = np.maximum(forced, pool.uses - TRUST)
        most = np.minimum(pool.most_uses(chart, self._cost), pool.uses + TRUST)
        model = FlowModel(pool.paths, chart.demand, self._cost, least, most).hinted(pool.uses)
        is_finished = self._solve(model, pool)
        self._size_near_the_walk = _adapted(self._size_near_the_walk, is_finished)

    def _pool(self, walk: ChartArcs, ants: ChartArcs | None, size: int, with_flow: bool) -> Pool:
        """The walk's arcs, perhaps those of the master LP's flow, and about `size` of detours."""
        chart = self._chart
        tracks = tracks_of(walk)
        others = []
        if with_flow:
            cars = len(walk.kind)
            following = np.where(chart.flow_next == TRACK_END, TRACK_END, chart.flow_next + cars)
            tracks = Tracks(joined(walk, chart.flow), np.append(tracks.following, following))
            others.append(chart.flow)
        advice = chart.as_advice()
        if ants:
            from_ants = int(ANTS_SHARE * size)
            others.append(excursions(advice, tracks, ants, from_ants, self._random))
            size -= from_ants
        others.append(detours(advice, tracks, size, self._random))
        return pool_of(chart, walk, *others)

    def _solve(self, model: FlowModel, pool: Pool) -> bool:
        """Tries CP-SAT's answers, and returns whether any solve finished in time.

        Stray circuits are spliced in. If that costs too much, CP-SAT is asked to avoid them.
        """
        seconds = min(FIRST_SECONDS + SECONDS_PER_IDLE_STEP * self._idle, MOST_SECONDS)
        deadline = self._deadline.within(seconds)
        is_finished = False
        for _ in range(SOLVES_PER_STEP):
            tours, infeasible, optimal = model.solve(deadline, self._random, SETTINGS)
            if optimal or infeasible:
                is_finished = True
            if not tours:
                break
            main, *strays = tours
            kinds = pool.steps.kind[main]
            for stray in strays:
                kinds = spliced(self._chart, kinds, pool.steps.at(stray), self._random)
            gains = self._try(kinds)
            if gains or not strays:
                break
        return is_finished

    def _try(self, kinds: np.ndarray, takes_ties: bool = True) -> bool:
        """Goes on from these kinds of car if they cost less, or tie. Returns whether they gain."""
        walk, cost = self._traced(kinds)
        gains = cost < self._cost
        if gains or (takes_ties and cost == self._cost):
            self._walk = walk
            self._cost = cost
        if gains:
            self._idle = 0
            self._drafts.offer(kinds, SOURCE)
        return gains

    def _traced(self, kinds: np.ndarray) -> tuple[ChartArcs, int]:
        """The walk that these kinds of car take from the start, and its cost."""
        walk = arcs_along(self._chart, kinds)
        return walk, int(self._chart.costs_of(walk).sum())


def _adapted(size: float, is_finished: bool) -> float:
    """The size of the next pool, which grows while CP-SAT finishes in time."""
    size *= GROWTH if is_finished else SHRINKAGE
    return min(max(size, MIN_SIZE), MAX_SIZE)
