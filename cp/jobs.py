"""The exact side as jobs for the scheduler. Each imports its libraries when it first runs."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from carseq.model import Instance
from carseq.restrictions.baseline import Baseline
from carseq.run.archive import ParetoArchive
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.scheduler import Job, Pace, Steps
from carseq.terms.neighbours import Neighbours
from cp.budget import Budget

if TYPE_CHECKING:
    from cp.graph_engine import GraphEngine
    from cp.joint.later_objectives import LaterBounds

TINY_LINE = 50  # cars, up to which the position model often closes a gap
WAIT_PER_CAR = 0.02  # seconds that cheaper searches get first, on such a line
SMALL_MENDING = 15_000  # cars times orders, up to which it may prove the fewest moves
WORTH_IN_GROUPS = 0.1  # walks seldom meet there, so the position model gains more
JOINT_WAIT_SHARE, LONGEST_JOINT_WAIT = 0.25, 15
STALE_SECONDS, STALE_WORTH = 5, 0.02  # without a better bound; and what its share then shrinks to
WAITING_WORTH = 0.05
BACKLOG_WAIT_SHARE = 0.1  # of the time
LONGEST_BACKLOG_WAIT = 10  # seconds
LONGEST_JOINT_LINE = 20_000  # cars
FEWEST_MOVES = Pace(share=1, after=0.3)  # It does best with a good plan to beat.
WHOLE_LINE_BOUNDS = Pace(share=0.2, after=0.1)  # the cars that can still move matter more


class GraphJobs:
    """The stages of one state-graph engine. The others wait for `opening`."""

    def __init__(self, incumbent: Incumbent, budget: Budget, seed: int) -> None:
        self._incumbent, self._budget, self._seed = incumbent, budget, seed
        self._opened: GraphEngine | None = None
        self._awaits_chart = False

    def opening(self) -> Job:
        def steps() -> Steps:
            from cp.bounds.counting.counted import post_counted_bounds

            post_counted_bounds(self._incumbent)
            yield
            from cp.graph_engine import GraphEngine

            engine = GraphEngine(self._incumbent, self._budget, self._seed)
            yield from engine.open()
            self._opened = engine

        return Job(
            "state graph",
            self._incumbent,
            steps(),
            sources=("counting", "colour runs"),
            searches=False,
        )

    def charting(self, pace: Pace) -> Job:
        """With a backlog it waits for the other searches to choose a good one."""

        def steps() -> Steps:
            assert self._opened
            yield from self._opened.chart()
            self._awaits_chart = False

        incumbent, self._awaits_chart = self._incumbent, True
        if incumbent.instance.backlog:
            wait = min(BACKLOG_WAIT_SHARE * incumbent.deadline.remaining, LONGEST_BACKLOG_WAIT)
            pace = pace._replace(after=wait)
        job = Job("state graph", incumbent, steps(), searches=False)
        return job.paced(pace).when(lambda: self._opened)

    def softening(self) -> Job:
        return self._later(lambda engine: engine.soften(), searches=False)

    def closing(self, *, use_beam: bool = True, bounds_only: bool = False) -> Job:
        return self._later(lambda engine: engine.close(bounds_only, use_beam), not bounds_only)

    def is_open(self) -> bool:
        """Whether the incumbent has its chart, if it is to get one."""
        return self._opened is not None and not self._awaits_chart

    def _later(self, stage: Callable[["GraphEngine"], Steps], searches: bool) -> Job:
        def steps() -> Steps:
            assert self._opened
            yield from stage(self._opened)

        job = Job(
            "state graph",
            self._incumbent,
            steps(),
            sources=("beam", "flow model"),
            searches=searches,
        )
        return job.when(self.is_open)


def whole_line_bounds(incumbent: Incumbent, budget: Budget, seed: int) -> list[Job]:
    """The jobs that only bound a line, beside a run with frozen cars or a mending."""
    graph = GraphJobs(incumbent, budget, seed)
    return [
        job.paced(WHOLE_LINE_BOUNDS) for job in (graph.opening(), graph.closing(bounds_only=True))
    ]


def _joint_job(incumbent: Incumbent, graph: GraphJobs) -> Job:
    """The job for the later objectives' bounds. It waits for the leading one's proof, but not for
    ever.
    """
    deadline, patience = (
        incumbent.deadline,
        min(JOINT_WAIT_SHARE * incumbent.deadline.remaining, LONGEST_JOINT_WAIT),
    )

    begun: list[LaterBounds] = []
    has_musts = next(iter(incumbent.instance.ranking.values())).is_must

    def steps() -> Steps:
        from cp.joint.later_objectives import LaterBounds

        bounds = LaterBounds(incumbent)
        begun.append(bounds)
        while True:
            yield from bounds.steps()
            yield

    def is_behind_the_graph() -> bool:
        drafts = incumbent.drafts
        is_walked = drafts and incumbent.has_whole_chart and not drafts.is_met
        return incumbent.settled == 1 and has_musts and bool(is_walked or not graph.is_open())

    def is_ready() -> bool:
        if begun:
            return bool(begun[0].waiting())
        return (incumbent.settled > 0 and not is_behind_the_graph()) or deadline.elapsed > patience

    def worth() -> float:
        """It gives way while the state graph may yet settle the objective behind the musts. Under
        rules its bounds come early, and a second annealing then has more use for the core."""
        if is_behind_the_graph():
            return WAITING_WORTH
        return STALE_WORTH if job.is_stale(STALE_SECONDS) and incumbent.instance.has_rules else 1.0

    job = Job("joint graph", incumbent, steps(), searches=False, worth=worth)
    return job.when(is_ready)


def _column_job(incumbent: Incumbent, number: int, rank: int) -> Job:
    def steps() -> Steps:
        from cp.joint.columns import column_steps

        yield from column_steps(incumbent, number)

    return Job("joint graph", incumbent, steps(), searches=False).when(
        lambda: incumbent.settled >= rank
    )


def joint_jobs(incumbent: Incumbent, pace: Pace, graph: GraphJobs) -> list[Job]:
    instance = incumbent.instance
    if instance.cars > LONGEST_JOINT_LINE or instance.backlog:
        return []
    columns = (
        _column_job(incumbent, number, instance.objectives.index(term.objective))
        for number, term in enumerate(instance.applied_rules)
        if isinstance(term, Neighbours) and term.counts_changes
        if term.objective in instance.objectives
    )
    later = [_joint_job(incumbent, graph)] if len(instance.objectives) > 1 else []
    return [job.paced(pace) for job in (*later, *columns)]


def position_job(incumbent: Incumbent, budget: Budget, seed: int, first_seconds: float) -> Job:
    def steps() -> Steps:
        from cp.sat.whole_line import position_steps

        yield from position_steps(incumbent, budget, seed, first_seconds)

    return Job("position model", incumbent, steps())


def fewest_moves_jobs(mended: Mended, seed: int) -> list[Job]:
    def steps() -> Steps:
        from cp.sat.fewest_moves import fewest_moves_steps

        yield from fewest_moves_steps(mended, seed)

    instance = mended.instance
    is_small = instance.cars * instance.orders <= SMALL_MENDING
    return [Job("position model", mended, steps()).paced(FEWEST_MOVES)] if is_small else []


def exact_first_plan(instance: Instance, baseline: Baseline) -> tuple[np.ndarray | None, bool]:
    """A plan that keeps the baseline's restrictions, or else whether there is none."""
    from cp.sat.moves import any_valid_plan

    return any_valid_plan(instance, baseline)


def missing_points_job(archive: ParetoArchive, budget: Budget, seed: int) -> Job:
    def steps() -> Steps:
        from cp.sat.missing_points import missing_points_steps

        yield from missing_points_steps(archive, budget, seed)

    return Job("position model", archive, steps())


def local_repair_job(incumbent: Incumbent, seed: int) -> Job:
    """Repair by the position model. It rests while the whole state graph can do all the work."""

    def steps() -> Steps:
        from cp.sat.local_repair import repair_steps

        yield from repair_steps(incumbent, seed)

    def is_needed() -> bool:
        return not incumbent.has_complete_chart

    return Job("repair", incumbent, steps()).when(is_needed)


def repair_jobs(incumbent: Incumbent, seed: int, pace: Pace) -> list[Job]:
    """Both sorts of repair. They take turns where the chart is of groups, or there are later
    objectives.
    """

    def steps() -> Steps:
        from cp.search.repairs import Repairs

        repair = Repairs(incumbent, seed)
        while True:
            repair.step()
            yield

    on_arcs = Job("repair", incumbent, steps()).when(lambda: incumbent.is_on_chart)
    on_arcs.worth = lambda: 1.0 if incumbent.has_whole_chart else WORTH_IN_GROUPS
    return [on_arcs.paced(pace), local_repair_job(incumbent, seed).paced(pace)]
