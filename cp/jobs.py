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

# Up to so many cars, the position model often closes a gap. With more, it starts early on longer
# lines too, and takes time from the other searches.
TINY_LINE = 50
WAIT_PER_CAR = 0.02  # seconds that cheaper searches get first. With more, CP-SAT starts later.
# Up to so many cars times orders, CP-SAT tries to prove the fewest moves. With more, it also spends
# time on mendings where it seldom can.
SMALL_MENDING = 15_000
LONGEST_JOINT_LINE = 20_000  # cars. With more, longer lines spend time on joint graphs too.

# A job waits for a share of the time, but no longer than a limit. With more, it starts later.
JOINT_WAIT_SHARE = 0.25  # The joint graph waits for the leading objective's proof.
LONGEST_JOINT_WAIT = 15  # seconds
BACKLOG_WAIT_SHARE = 0.1  # The chart waits for a good choice of the backlog.
LONGEST_BACKLOG_WAIT = 10  # seconds

# A job's *worth* is a factor on its share of the time. With more, it takes more from the others.
WORTH_IN_GROUPS = 0.1  # of arc repair on a chart of groups, where walks seldom meet
WAITING_WORTH = 0.05  # of the joint graph, while it gives way to the state graph
STALE_WORTH = 0.02  # of the joint graph, once it is stale
STALE_SECONDS = 5  # of work without a better bound. With more, it keeps its full share for longer.

FEWEST_MOVES = Pace(share=1, after=0.3)  # That job does best with a good plan to beat.
WHOLE_LINE_BOUNDS = Pace(share=0.2, after=0.1)  # The cars that can still move matter more.


class GraphJobs:
    """The stages of one state-graph engine, as jobs. The others wait for `opening`."""

    def __init__(self, incumbent: Incumbent, budget: Budget, seed: int) -> None:
        self._incumbent = incumbent
        self._budget = budget
        self._seed = seed
        self._opened: GraphEngine | None = None  # the engine, once it has its first bound
        self._awaits_chart = False

    def opening(self) -> Job:
        """The job for the bounds by counting, and the graph's first bound."""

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
        """The job that posts the chart. With a backlog, it waits until a good one is chosen."""

        def steps() -> Steps:
            assert self._opened
            yield from self._opened.chart()
            self._awaits_chart = False

        self._awaits_chart = True
        incumbent = self._incumbent
        if incumbent.instance.backlog:
            wait = min(BACKLOG_WAIT_SHARE * incumbent.deadline.remaining, LONGEST_BACKLOG_WAIT)
            pace = pace._replace(after=wait)
        job = Job("state graph", incumbent, steps(), searches=False)
        return job.paced(pace).when(lambda: self._opened)

    def softening(self) -> Job:
        """The job that fits the chart's soft multipliers, which the ants need."""
        return self._later(lambda engine: engine.soften(), searches=False)

    def closing(self, *, use_beam: bool = True, bounds_only: bool = False) -> Job:
        """The job that raises the bounds further, and unless `bounds_only`, seeks sequences."""
        return self._later(
            lambda engine: engine.close(bounds_only, use_beam), searches=not bounds_only
        )

    def is_open(self) -> bool:
        """Whether the incumbent has its chart, if it is to get one."""
        return self._opened is not None and not self._awaits_chart

    def _later(self, stage: Callable[["GraphEngine"], Steps], searches: bool) -> Job:
        """A job for a stage that waits until the engine `is_open`."""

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
    jobs = [graph.opening(), graph.closing(bounds_only=True)]
    return [job.paced(WHOLE_LINE_BOUNDS) for job in jobs]


def _joint_job(incumbent: Incumbent, graph: GraphJobs) -> Job:
    """The job for the later objectives' bounds.

    It waits for the first objective's proof, but not for ever.
    """
    deadline = incumbent.deadline
    patience = min(JOINT_WAIT_SHARE * deadline.remaining, LONGEST_JOINT_WAIT)
    first_objective = next(iter(incumbent.instance.ranking.values()))
    bounds: LaterBounds | None = None  # until the job has begun

    def steps() -> Steps:
        nonlocal bounds
        from cp.joint.later_objectives import LaterBounds

        bounds = LaterBounds(incumbent)
        while True:
            yield from bounds.steps()
            yield

    def is_behind_the_graph() -> bool:
        """Whether only the musts are settled, and the state graph may yet settle what follows."""
        drafts = incumbent.drafts
        is_walked = drafts and incumbent.has_whole_chart and not drafts.is_met
        only_musts_are_settled = incumbent.settled == 1 and first_objective.is_must
        return only_musts_are_settled and bool(is_walked or not graph.is_open())

    def is_ready() -> bool:
        if bounds:
            return bool(bounds.waiting())
        return (incumbent.settled > 0 and not is_behind_the_graph()) or deadline.elapsed > patience

    def worth() -> float:
        if is_behind_the_graph():
            return WAITING_WORTH
        # Under rules its bounds come early, and a second annealing then has more use for the core.
        if job.is_stale(STALE_SECONDS) and incumbent.instance.has_rules:
            return STALE_WORTH
        return 1.0

    job = Job("joint graph", incumbent, steps(), searches=False, worth=worth)
    return job.when(is_ready)


def _column_job(incumbent: Incumbent, number: int, rank: int) -> Job:
    """The job that bounds one rule's changes, once the objectives before that rank are proven."""

    def steps() -> Steps:
        from cp.joint.columns import column_steps

        yield from column_steps(incumbent, number)

    job = Job("joint graph", incumbent, steps(), searches=False)
    return job.when(lambda: incumbent.settled >= rank)


def joint_jobs(incumbent: Incumbent, pace: Pace, graph: GraphJobs) -> list[Job]:
    """The jobs on joint graphs: for the later objectives, and for each rule on changes."""
    instance = incumbent.instance
    if instance.cars > LONGEST_JOINT_LINE or instance.backlog or instance.is_empty.any():
        return []
    jobs = []
    if len(instance.objectives) > 1:
        jobs.append(_joint_job(incumbent, graph))
    for number, term in enumerate(instance.applied_rules):
        counts_changes = isinstance(term, Neighbours) and term.counts_changes
        if counts_changes and term.objective in instance.objectives:
            jobs.append(_column_job(incumbent, number, instance.objectives.index(term.objective)))
    return [job.paced(pace) for job in jobs]


def position_job(incumbent: Incumbent, budget: Budget, seed: int, first_seconds: float) -> Job:
    """The job that gives CP-SAT the position model of the whole line."""

    def steps() -> Steps:
        from cp.sat.whole_line import position_steps

        yield from position_steps(incumbent, budget, seed, first_seconds)

    return Job("position model", incumbent, steps())


def fewest_moves_jobs(mended: Mended, seed: int) -> list[Job]:
    """The job in which CP-SAT seeks the fewest moves; or none, if the line is too long."""

    def steps() -> Steps:
        from cp.sat.fewest_moves import fewest_moves_steps

        yield from fewest_moves_steps(mended, seed)

    instance = mended.instance
    if instance.cars * instance.orders > SMALL_MENDING:
        return []
    return [Job("position model", mended, steps()).paced(FEWEST_MOVES)]


def exact_first_plan(instance: Instance, baseline: Baseline) -> tuple[np.ndarray | None, bool]:
    """A plan that keeps the baseline's restrictions, if CP-SAT finds one; and whether none can."""
    from cp.sat.moves import any_valid_plan

    return any_valid_plan(instance, baseline)


def missing_points_job(archive: ParetoArchive, budget: Budget, seed: int) -> Job:
    """The job in which CP-SAT seeks the points that a Pareto front still lacks."""

    def steps() -> Steps:
        from cp.sat.missing_points import missing_points_steps

        yield from missing_points_steps(archive, budget, seed)

    return Job("position model", archive, steps())


def local_repair_job(incumbent: Incumbent, seed: int) -> Job:
    """The job of repair by the position model. It rests while the state graph has every term."""

    def steps() -> Steps:
        from cp.sat.local_repair import repair_steps

        yield from repair_steps(incumbent, seed)

    def is_needed() -> bool:
        return not incumbent.has_complete_chart

    return Job("repair", incumbent, steps()).when(is_needed)


def repair_jobs(incumbent: Incumbent, seed: int, pace: Pace) -> list[Job]:
    """The jobs of repair on the chart's arcs, and by the position model.

    They take turns where the chart is of groups, or there are later objectives.
    """

    def steps() -> Steps:
        from cp.search.repairs import Repairs

        repair = Repairs(incumbent, seed)
        while True:
            repair.step()
            yield

    def worth() -> float:
        return 1.0 if incumbent.has_whole_chart else WORTH_IN_GROUPS

    on_arcs = Job("repair", incumbent, steps(), worth=worth).when(lambda: incumbent.is_on_chart)
    return [on_arcs.paced(pace), local_repair_job(incumbent, seed).paced(pace)]
